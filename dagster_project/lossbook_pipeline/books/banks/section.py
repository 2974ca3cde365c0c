"""What the report's section on the banks is filled from."""

from typing import Any

from lossbook_pipeline.books.banks import charts as bank_charts
from lossbook_pipeline.report.section import Section
from lossbook_pipeline.store.warehouse import Warehouse

_QUERIES = {
    "watch_list": """
        from results.bank_watch_list order by rank, bank_id limit (
            select greatest(15, least(50, count(*))) from results.bank_watch_list
            where is_on_watch or is_signal
        )
    """,
    "year_ahead_list": """
        from results.bank_watch_list where year_ahead_rank is not null
        order by year_ahead_rank, bank_id limit (
            select greatest(15, least(50, count(*))) from results.bank_watch_list
            where is_on_year_ahead_watch
        )
    """,
    "already_in_crisis": """
        select coalesce(bank_name, bank_id) as name from results.bank_watch_list
        where is_in_crisis_when_due order by rank, bank_id
    """,
    "bank_correlations": """
        select
            indicator, is_reversed, list(correlation order by rowid) as correlation,
            list(standardised_correlation order by rowid) as standardised_correlation
        from results.bank_correlations group by all order by min(rowid)
    """,
    "bank_signals": """
        select
            model, preference, is_challenger,
            map(list(metric), list({'value': value, 'low': ci_low, 'high': ci_high})) as by_name
        from results.bank_signals group by all order by min(rowid)
    """,
    "bank_indicators": "from results.bank_indicators order by rowid",
    "bank_weights": """
        select distinct model, weight from results.bank_thresholds
        where weight is not null
            and window_start = (select max(window_start) from results.bank_thresholds)
        order by model
    """,
}


def _parts(warehouse: Warehouse) -> dict[str, Any]:
    months = warehouse.value("select coalesce(max(period_months), 1) from marts.bank_periods")
    ahead = warehouse.value("select coalesce(max(horizon_months), 1) from results.bank_watch_list")
    unit = "quarter" if months == 3 else "month"
    return {
        "bank_period": unit,
        "watch_charts": [
            bank_charts.trend(warehouse, is_distance=False),
            bank_charts.trend(warehouse, is_distance=True),
        ],
        "warning_charts": [
            bank_charts.curve(warehouse, "roc"),
            bank_charts.curve(warehouse, "precision"),
            bank_charts.run_up(warehouse, unit),
            bank_charts.lasso_path(warehouse, ahead // months),
        ],
    }


SECTION = Section("Bank early warning", "early_warning.html", _QUERIES, _parts)
