"""The term loans' section of the report."""

from typing import Any

from lossbook_pipeline.books.loans import IS_CURRENT
from lossbook_pipeline.books.loans.report import (
    history_charts,
    history_section,
    model_charts,
    trends,
)
from lossbook_pipeline.report.backtest_charts import reserves_in_hindsight
from lossbook_pipeline.report.exploration import COMMON_SERIES, History, keyed
from lossbook_pipeline.report.names import SECTORS
from lossbook_pipeline.report.section import Section
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

_SERIES = COMMON_SERIES | {
    "House prices since approval, %": "house_price_since_approval_pct",
    "Industry GDP growth, %": "industry_gdp_growth_pct",
    "Real GDP growth, %": "real_gdp_growth_pct",
    "S&P 500 return, %": "sp500_return_pct",
    "Federal funds rate, %": "fed_funds_pct",
    "TED spread, points": "ted_spread_pct",
    "Baa spread, points": "baa_spread_pct",
    "Consumer confidence, index": "consumer_confidence",
}
_QUERIES = {
    "paper_portfolios": """
        select program, experiment, horizon_months, loans, list(value order by rowid) as shares
        from results.paper_portfolios
        where level = 0.99 or if(attachment is null, 'expected_loss', 'hit_probability') = measure
        group by all order by all
    """,
    "has_histories": "from results.arrears limit 1",
    "cox": "select * from results.coefficients where model = 'cox' order by rowid",
    "champions": """
        select family, split, string_agg(distinct model, ', ' order by model) as models
        from results.champions where is_chosen group by all
    """,
    "by_program": """
        select
            family, program,
            map(list(metric), list({'value': value, 'low': ci_low, 'high': ci_high})) as by_name
        from results.metrics where (model, split) = ('champion', 'all') and program is not null
        group by all order by all
    """,
    "calibration_tests": """
        select * from results.calibration_tests where split = 'next_year' order by rowid
    """,
    "stability": """
        select program, feature, arg_max(psi, split) as latest, max(psi) as highest
        from results.stability group by program, feature
        order by program, feature != 'score', highest desc
    """,
    "feature_checks": "select * from results.feature_checks order by program, auc desc",
    "feature_selection": "select * from results.feature_selection order by program, "
    "importance desc",
    "lgd_cases": "select * from results.lgd_cases order by program, not is_in_use, lgd_case",
    "statuses": """
        select program, replace(status, '_', ' ') as status, count(*) as loans,
            sum(approved_amount) as approved, sum(charge_off_amount) as charged_off
        from marts.loans group by all order by all
    """,
}


def _history(settings: Settings) -> History:
    years = f"select *, months_observed / 12 as years from marts.loan_years where {IS_CURRENT}"
    return History(
        f"from ({years}) join marts.loans using (loan_id, vintage)",
        ("amount approved", "approved_amount"),
        {"sector": "naics_sector"} | keyed("extra_features", settings.loans.extra_features),
        _SERIES | keyed("extra_series", settings.macro.extra_series),
        {"sector": SECTORS},
        years,
    )


def _charts(warehouse: Warehouse) -> dict[str, Any]:
    papers = [model_charts.roc_of_the_papers(warehouse)]
    for program in warehouse.read("select distinct program from marts.loans order by 1")["program"]:
        papers.append(model_charts.l1_path(warehouse, program))
        for feature in ("unemployment_pct", "house_price_since_approval_pct"):
            papers.append(model_charts.survival_curves(warehouse, program, feature))
    tests = (
        model_charts.calibration_by_year,
        model_charts.calibration_by_grade,
        model_charts.roc_out_of_time,
    )
    share = warehouse.value("select min(sampled_share) from results.backtest")
    history = (
        history_charts.loans_by_vintage,
        history_charts.vintage_curves,
        history_charts.economy_by_year,
        history_charts.loss_severity,
    )
    return {
        "paper_charts": papers,
        "hindsight": [reserves_in_hindsight(warehouse, "pd", m) for m in (12, 36, 60)],
        "calibration_charts": [
            *(chart and chart.of_sample(share) for chart in (draw(warehouse) for draw in tests)),
            model_charts.risk_drivers(warehouse),
            model_charts.expected_loss_by_vintage(warehouse),
        ],
        "history": [draw(warehouse) for draw in history],
    }


SECTION = Section(
    "Term loans",
    "term_loans.html",
    _QUERIES,
    _charts,
    _history,
    trends.ARREARS,
    trends.LOSSES,
    history_section.charts,
)
