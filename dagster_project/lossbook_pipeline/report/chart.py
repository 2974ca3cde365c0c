"""A chart, and the look that all of them share."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import altair as alt
import vl_convert

from lossbook_pipeline.report.drawings import drawing
from lossbook_pipeline.store.warehouse import Warehouse

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d55e00", "#555555"
PALETTE = ["#222222", BLUE, ORANGE, "#009e73", "#56b4e9", "#cc79a7", RED, "#999999", "#f0e442"]
_WIDTH, _HEIGHT = 400, 230
_MONEY_LABELS = "datum.value ? replace(replace(datum.label, 'G', ' bn'), 'M', ' m') : 0"


@dataclass(frozen=True)
class Chart:
    title: str
    spec: dict[str, Any]

    def svg(self) -> str:
        return drawing(
            self.spec, partial(vl_convert.vegalite_to_svg, self.spec, allowed_base_urls=[])
        )

    def png(self) -> bytes:
        return vl_convert.vegalite_to_png(self.spec, scale=1.5, allowed_base_urls=[])


def start_drawing() -> None:
    """The first drawing starts a JavaScript engine."""
    vl_convert.vegalite_to_svg({"mark": "point"}, allowed_base_urls=[])


def finish(warehouse: Warehouse, title: str, chart: Any) -> Chart:
    return styled(warehouse, title, chart.properties(width=_WIDTH, height=_HEIGHT))


def styled(warehouse: Warehouse, title: str, chart: Any) -> Chart:
    title += " (synthetic data)" if warehouse.is_synthetic else ""
    whole = (
        chart.properties(title=alt.Title(title, anchor="start"))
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
    return Chart(title, whole.to_dict(validate=False))


def year_axis(field: str, title: str) -> alt.X:
    return alt.X(
        f"{field}:Q",
        title=title,
        scale=alt.Scale(zero=False, nice=False),
        axis=alt.Axis(format="d", tickMinStep=1, grid=False),
    )


def money_axis() -> alt.Axis:
    return alt.Axis(format="~s", labelExpr=_MONEY_LABELS, tickCount=6)


def bands(field: str, title: str) -> alt.X:
    return alt.X(
        f"{field}:O",
        title=title,
        axis=alt.Axis(labelAngle=0, labelOverlap="parity", labelSeparation=10),
    )
