"""Filling a template. Every value is escaped, and one that is missing is an error."""

import re
from functools import cache, partial

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from lossbook_pipeline.formatting import amount, percent
from lossbook_pipeline.portfolio.headline import horizon_label
from lossbook_pipeline.report.names import title, words
from lossbook_pipeline.workspace import PACKAGE

_CODE = re.compile(r"(`[^`]+`|[\w./:-]*\w_\w(?:[\w./:-]*\w)?)")


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(**values)


def sentence(text: str) -> Markup:
    """A message, in which commands, files and the names of settings are set as code."""
    parts = _CODE.split(text)
    return Markup("").join(
        Markup("<code>{}</code>").format(part.strip("`")) if at % 2 else part
        for at, part in enumerate(parts)
    )


@cache
def source(name: str) -> Markup:
    """Of a style sheet or a script, to stand in a page."""
    return Markup((PACKAGE / "report" / "templates" / name).read_text("utf-8"))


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
        "words": words,
        "title": title,
        "sentence": sentence,
        "split_column": lambda column: column.rsplit(".", 1),
    }
    environment.globals["source"] = source
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
