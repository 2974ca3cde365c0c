"""Filling a template. Every value is escaped, and one that is missing is an error."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from lossbook_pipeline.formatting import amount, percent
from lossbook_pipeline.headline import horizon_label


def render(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("lossbook_pipeline.report"),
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
        "split_column": lambda column: column.rsplit(".", 1),
    }
    return environment.get_template(template).render(**values)
