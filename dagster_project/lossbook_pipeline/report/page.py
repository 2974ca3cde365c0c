"""Fills the report's template from the warehouse."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from lossbook_pipeline.formatting import amount, percent
from lossbook_pipeline.headline import SYNTHETIC_LABEL, Headline, horizon_label
from lossbook_pipeline.report import charts
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.warehouse import Warehouse

_QUERIES = {
    "findings": "select * from audit.findings order by step != 'models', step, position",
    "files": "select * from audit.input_files order by status = 'used', file_name",
    "exclusions": """
        select reason, count(*) as row_count, count(distinct file_name) as files,
            first(file_name || ', row ' || row_number || ': ' || detail
                order by file_name, row_number) as example
        from audit.excluded_rows group by reason order by row_count desc, reason
    """,
    "tranches": "select * from results.tranches order by horizon_months, attachment",
    "coefficients": "select * from results.coefficients order by rowid",
    "statuses": """
        select program, replace(status, '_', ' ') as status, count(*) as loans,
            sum(approved_amount) as approved, sum(charge_off_amount) as charged_off
        from marts.loans group by all order by all
    """,
    "metrics": """
        select family, split, map(list(metric), list(value)) as by_name
        from results.metrics where model = 'champion' group by all order by family, split
    """,
}


def render_report(warehouse: Warehouse) -> str:
    """One HTML file with no script and no outside reference."""
    environment = Environment(
        loader=PackageLoader("lossbook_pipeline", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "amount": amount,
        "percent": percent,
        "horizon": horizon_label,
        "count": "{:,.0f}".format,
    }
    headline = Headline.read(warehouse.connection)
    run = _rows(warehouse, "select * from audit.runs order by published_at desc")[0]
    return environment.get_template("report.html").render(
        headline=headline,
        synthetic_label=SYNTHETIC_LABEL,
        run=run,
        settings=Settings.model_validate_json(run["settings"]),
        loss_charts=[charts.loss_distribution(warehouse, months) for months in headline.horizons],
        vintage_loss_chart=charts.expected_loss_by_vintage(warehouse),
        calibration_chart=charts.calibration(warehouse),
        history_charts=[
            draw(warehouse)
            for draw in (
                charts.loans_by_vintage,
                charts.vintage_curves,
                charts.default_rate_by_year,
                charts.economy_by_year,
                charts.loss_severity,
            )
        ],
        **{name: _rows(warehouse, query) for name, query in _QUERIES.items()},
    )


def _rows(warehouse: Warehouse, query: str) -> list[dict[str, Any]]:
    cursor = warehouse.connection.execute(query)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]
