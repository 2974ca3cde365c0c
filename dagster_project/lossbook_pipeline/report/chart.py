"""A chart, and the look that all of them share."""

import base64
import textwrap
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial, wraps
from html import escape
from typing import Any, ParamSpec

import altair as alt
import vl_convert
from polars.exceptions import PanicException

from lossbook_pipeline.report.drawings import drawing
from lossbook_pipeline.report.legibility import legible
from lossbook_pipeline.store.warehouse import Warehouse

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d55e00", "#555555"
PALETTE = ["#222222", BLUE, ORANGE, "#009e73", "#56b4e9", "#cc79a7", RED, "#999999", "#f0e442"]
# From dark to light, so that filled shapes stay apart with no colour at all.
SHADES = ["#08306b", "#2b7bba", "#89bedc", "#dbe9f6"]
_WIDTH, _HEIGHT, _ROW_HEIGHT = 400, 230, 13
_TITLE_LETTERS = 64
_MONEY_LABELS = "datum.value ? replace(replace(datum.label, 'G', ' bn'), 'M', ' m') : 0"

# No chart may keep the figures from being published. A panic is no Exception.
_FAILURES = (Exception, PanicException)
_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class Chart:
    """One that could not be made has a `notice`, which is shown in its place."""

    title: str
    spec: dict[str, Any]
    notice: str = ""

    def of_sample(self, share: float | None) -> "Chart":
        """It says so, if it was drawn from less than all the loans."""
        if self.notice or not share or share >= 1:
            return self
        said = {"subtitle": f"From a random {share:.0%} of the loans"}
        return replace(self, spec=self.spec | {"title": self.spec["title"] | said})

    def html(self) -> str:
        """Vega escapes the text in an SVG."""
        try:
            if not (notice := self.notice):
                named = f'role="group" tabindex="0" aria-label="{escape(self.title)}"'
                return f"<figure {named}>{self.svg()}</figure>"
        except _FAILURES as error:
            notice = _notice(self.title, error)
        return f'<p class="undrawn">{escape(notice)}</p>'

    def markdown(self) -> str:
        """For the web UI. Names from users' files are not Markdown, so a notice is set as code."""
        try:
            if not (notice := self.notice):
                image = drawing(["png", self.spec], lambda: base64.b64encode(self.png()).decode())
                return f"![{self.title}](data:image/png;base64,{image})"
        except _FAILURES as error:
            notice = _notice(self.title, error)
        return f"`{notice.replace('`', '')}`"

    def svg(self) -> str:
        return drawing(
            self.spec, partial(vl_convert.vegalite_to_svg, self.spec, allowed_base_urls=[])
        )

    def png(self, scale: float = 1.5) -> bytes:
        return vl_convert.vegalite_to_png(self.spec, scale=scale, allowed_base_urls=[])


def or_notice(
    subject: str,
) -> Callable[[Callable[_Arguments, Chart | None]], Callable[_Arguments, Chart | None]]:
    """For every function that makes a chart: a failure gives a notice that names `subject`."""

    def decorate(make: Callable[_Arguments, Chart | None]) -> Callable[_Arguments, Chart | None]:
        @wraps(make)
        def guarded(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Chart | None:
            try:
                return make(*arguments, **options)
            except _FAILURES as error:
                return Chart(subject, {}, _notice(subject, error))

        return guarded

    return decorate


def _notice(title: str, error: BaseException) -> str:
    cause = f"{type(error).__name__}: {error}".splitlines()[0][:100]
    return f"{title}: this chart could not be drawn ({cause}). No figure depends on it."


def start_drawing() -> None:
    """The first drawing starts a JavaScript engine. If it cannot, each chart will say so."""
    with suppress(*_FAILURES):
        vl_convert.vegalite_to_svg({"mark": "point"}, allowed_base_urls=[])


def small(warehouse: Warehouse, title: str, chart: Any) -> Chart:
    """Three fit across the board's page."""
    return styled(warehouse, title, chart.properties(width=290, height=150))


def finish(warehouse: Warehouse, title: str, chart: Any, rows: int = 0) -> Chart:
    """It grows taller if it has many labelled `rows`."""
    height = max(_HEIGHT, _ROW_HEIGHT * rows)
    return styled(warehouse, title, chart.properties(width=_WIDTH, height=height))


def styled(warehouse: Warehouse, title: str, chart: Any) -> Chart:
    title += " (synthetic data)" if warehouse.is_synthetic else ""
    lines = textwrap.wrap(title, _TITLE_LETTERS, break_long_words=False, break_on_hyphens=False)
    whole = (
        chart.properties(title=alt.Title(lines if lines[1:] else title, anchor="start"))
        .configure(font="Liberation Sans, Arial, sans-serif")
        .configure_axis(
            labelFontSize=11,
            titleFontSize=12,
            titleFontWeight="normal",
            gridColor="#eee",
            titlePadding=9,
            labelSeparation=8,
        )
        .configure_legend(
            orient="bottom", labelFontSize=11, titleFontWeight="normal", columnPadding=20
        )
        .configure_view(stroke=None)
    )
    # Checking it against Vega-Lite's schema takes as long as making it, so the tests do that.
    return Chart(title, legible(whole.to_dict(validate=False)))


def year_axis(field: str, title: str) -> alt.X:
    return alt.X(
        f"{field}:Q",
        title=title,
        scale=alt.Scale(zero=False, nice=False),
        axis=alt.Axis(format="d", tickMinStep=1, grid=False),
    )


def money_axis(ticks: int = 6) -> alt.Axis:
    return alt.Axis(format="~s", labelExpr=_MONEY_LABELS, tickCount=ticks)


def bands(field: str, title: str) -> alt.X:
    return alt.X(
        f"{field}:O",
        title=title,
        axis=alt.Axis(labelAngle=0, labelOverlap="parity", labelSeparation=10),
    )
