"""Filling a template. Every value is escaped, and one that is missing is an error."""

from functools import cache, partial

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from lossbook_pipeline.formatting import amount, percent
from lossbook_pipeline.portfolio.headline import horizon_label
from lossbook_pipeline.workspace import PACKAGE


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(sorted(PACKAGE.glob("*/**/templates"))),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "amount": amount,
        "finer": partial(amount, decimals=2),
        "percent": percent,
        "horizon": horizon_label,
        "count": "{:,.0f}".format,
        "split_column": lambda column: column.rsplit(".", 1),
    }
    return environment
