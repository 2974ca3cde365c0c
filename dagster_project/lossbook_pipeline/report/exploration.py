"""Each book's raw default rate, by place, segment, size, year and the state of the economy."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import altair as alt
import polars as pl

from lossbook_pipeline.formatting import amount
from lossbook_pipeline.report import state_map
from lossbook_pipeline.report.chart import BLUE, GREY, Chart, bands, finish, or_notice, styled
from lossbook_pipeline.report.drawings import drawing
from lossbook_pipeline.store.sql_text import literal
from lossbook_pipeline.store.warehouse import Warehouse

# A group with less time at risk than this has no rate worth drawing.
LEAST_YEARS = 100
_MOST_LEVELS, _SIZE_BANDS, _MACRO_BANDS = 25, 6, 10
_RATE = "Defaults a year, of those at risk"
COMMON_SERIES = {
    "Unemployment, %": "unemployment_pct",
    "Unemployment's yearly change, points": "unemployment_change_pct",
    "House-price growth, %": "house_price_growth_pct",
}


@dataclass(frozen=True)
class History:
    """`rows` is SQL with `state, period_start, is_default, years`. The others label SQL.

    `level_names` has words for the codes of a segment. `periods` are the same rows, if they are
    quicker to read with only what the `series` need.
    """

    rows: str
    size: tuple[str, str]
    segments: dict[str, str]
    series: dict[str, str]
    level_names: dict[str, dict[str, str]] = field(default_factory=dict)
    periods: str | None = None


def keyed(column: str, names: Iterable[str]) -> dict[str, str]:
    return {name: f"{column}[{literal(name)}]" for name in names}


def charts(warehouse: Warehouse, history: History) -> list[Chart | None]:
    """The last is as wide as the page. They are made again only when the marts have changed."""
    if warehouse.run is None or not warehouse.is_of_marts(history.rows):
        return _charts(warehouse, history)
    described = drawing(
        [warehouse.run.marts, warehouse.is_synthetic, repr(history)],
        lambda: json.dumps([each and vars(each) for each in _charts(warehouse, history)]),
    )
    return [each and Chart(**each) for each in json.loads(described)]


def _charts(warehouse: Warehouse, history: History) -> list[Chart | None]:
    periods = replace(history, rows=history.periods or history.rows)
    return [
        _by_state(warehouse, history),
        _by_year(warehouse, periods),
        _by_size(warehouse, history),
        *(_by_segment(warehouse, history, name) for name in history.segments),
        _by_economy(warehouse, periods),
    ]


def _rates(warehouse: Warehouse, history: History, group: str) -> pl.DataFrame:
    return warehouse.read(
        f"""
        select {group} as bucket, count_if(is_default)::double as defaults, sum(years) as years
        from ({history.rows}) where bucket is not null group by bucket order by bucket
        """
    ).with_columns(rate=pl.col("defaults") / pl.col("years"))


def _in_bands(rates: pl.DataFrame, count: int) -> pl.DataFrame:
    """Neighbouring buckets joined into bands with about equal time at risk."""
    bucket, years = pl.col("bucket"), pl.col("years")
    band = ((years.cum_sum() - years / 2) / years.sum() * count).floor().alias("band")
    return rates.group_by(band, maintain_order=True).agg(
        low=bucket.min(),
        high=bucket.max(),
        middle=(bucket * years).sum() / years.sum(),
        rate=pl.col("defaults").sum() / years.sum(),
    )


@or_notice("Default rate by state")
def _by_state(warehouse: Warehouse, history: History) -> Chart | None:
    rates = _rates(warehouse, history, "state").filter(pl.col("years") >= LEAST_YEARS)
    return state_map.chart(warehouse, rates)


@or_notice("Default rate by year")
def _by_year(warehouse: Warehouse, history: History) -> Chart | None:
    rates = _rates(warehouse, history, "year(period_start)").filter(pl.col("years") >= LEAST_YEARS)
    if rates.is_empty():
        return None
    bars = alt.Chart(rates).mark_bar(color=BLUE)
    rate = alt.Y("rate:Q", title=_RATE, axis=alt.Axis(format="~%"))
    return finish(
        warehouse, "Default rate by year", bars.encode(bands("bucket", "Calendar year"), rate)
    )


@or_notice("Default rate by size")
def _by_size(warehouse: Warehouse, history: History) -> Chart | None:
    name, size = history.size
    two_digits = f"round({size}, 1 - floor(log(greatest({size}, 1)))::int)"
    rates = _in_bands(_rates(warehouse, history, two_digits), _SIZE_BANDS)
    labels = [f"{amount(low)} to {amount(high)}" for low, high in rates["low", "high"].rows()]
    return _bars(warehouse, name, rates.with_columns(bucket=pl.Series(labels, dtype=pl.String)))


@or_notice("Default rate by segment")
def _by_segment(warehouse: Warehouse, history: History, name: str) -> Chart | None:
    rates = _rates(warehouse, history, f"{history.segments[name]}::varchar")
    if labels := history.level_names.get(name):
        rates = rates.with_columns(pl.col("bucket").replace(labels))
    levels, rates = rates.height, rates.filter(pl.col("years") >= LEAST_YEARS)
    if rates.height > _MOST_LEVELS:
        rates = rates.sort("years", descending=True, maintain_order=True).head(_MOST_LEVELS)
        name += f", the {_MOST_LEVELS} largest of {levels:,}"
    return _bars(warehouse, name, rates.sort("rate", descending=True, maintain_order=True))


def _bars(warehouse: Warehouse, name: str, rates: pl.DataFrame) -> Chart | None:
    if rates.height < 2:
        return None
    base = alt.Chart(rates).encode(
        alt.X("rate:Q", title=_RATE, axis=alt.Axis(format="~%", tickCount=5)),
        alt.Y("bucket:N", title=None, sort=None, axis=alt.Axis(labelOverlap=False)),
    )
    figures = base.mark_text(align="left", dx=3, fontSize=10, color=GREY)
    bars = base.mark_bar(color=BLUE) + figures.encode(alt.Text("rate:Q", format=".2%"))
    return finish(warehouse, f"Default rate by {name}", bars, rates.height)


@or_notice("Default rate against each series")
def _by_economy(warehouse: Warehouse, history: History) -> Chart | None:
    panels = []
    for label, series in history.series.items():
        rates = _rates(warehouse, history, f"round({series}, 2)")
        if rates.height > 1 and rates["years"].sum() >= LEAST_YEARS * _MACRO_BANDS:
            panels.append(_in_bands(rates, _MACRO_BANDS).with_columns(series=pl.lit(label)))
    if not panels:
        return None
    lines = (
        alt.Chart(pl.concat(panels), width=200, height=120)
        .mark_line(color=BLUE, point=alt.OverlayMarkDef(color=BLUE))
        .encode(
            alt.X("middle:Q", title=None, scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=4)),
            alt.Y("rate:Q", title="Defaults a year", axis=alt.Axis(format="~%", tickCount=4)),
        )
        .facet(
            alt.Facet(
                "series:N",
                title=None,
                sort=list(history.series),
                header=alt.Header(labelOrient="bottom", labelFontSize=12, labelPadding=4),
            ),
            columns=4,
        )
        .resolve_scale(x="independent")
    )
    return styled(
        warehouse, "Default rate against each series, in tenths of the time at risk", lines
    )
