"""Arrears and net charge-offs over the years, of a segment or of the whole book."""

import math
from functools import cached_property

import altair as alt
import polars as pl

from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.report.chart import BLUE, RED, Chart, bands, or_notice, small, year_axis
from lossbook_pipeline.report.published import Published, Segment

_YEARS_SHOWN = 20
# A chart of less than this share of today's loans says how much it covers.
_NEARLY_ALL = 0.995


class Trends:
    """The rows of each book's `Section.arrears` and `Section.losses`, in the lender's currency.

    They are read by the first chart that wants them, so that a failure costs only the charts.
    """

    def __init__(self, run: Published) -> None:
        self.run = run

    @cached_property
    def arrears(self) -> pl.DataFrame:
        return self._gathered("arrears")

    @cached_property
    def losses(self) -> pl.DataFrame:
        return self._gathered("losses")

    def _gathered(self, kind: str) -> pl.DataFrame:
        amounts = pl.col("^(balance|late|defaulted|balance_years|lost)$")
        parts = [
            self.run.warehouse.read(query).with_columns(amounts * rate, book=pl.lit(name))
            for name, rate in self.run.rates.items()
            for book in lending_books()
            if name.split(" (")[0] == book.name and (query := getattr(book.part("section"), kind))
        ]
        return pl.concat(parts, how="vertical_relaxed") if parts else pl.DataFrame()

    def charts(self, segment: Segment | None = None) -> list[Chart | None]:
        return [_arrears(self, segment), _charge_offs(self, segment)]

    def of(self, rows: pl.DataFrame, segment: Segment | None) -> tuple[pl.DataFrame, str]:
        """The segment's recent rows; and for the whole book, words on what they leave out."""
        if rows.is_empty():
            return rows, ""
        rows = rows.filter(pl.col("year") > self.run.booked.as_of.year - _YEARS_SHOWN)
        if segment:
            return rows.filter(book=segment.book, program=segment.program), ""
        booked, keys = self.run.booked, ["book", "program"]
        sizes = booked.segments.group_by(keys).agg(
            size=(pl.col("balance") * pl.col("exchange_rate")).sum()
        )
        covered = sizes.join(rows, keys, "semi")["size"].sum()
        share = float(covered) / (booked.total("balance") or 1)
        # A year that only a small segment's files reach says little of the whole book.
        reach = rows.join(sizes, keys).group_by("year").agg(pl.sum("size"))
        rows = rows.join(reach.filter(pl.col("size") >= covered / 2), "year", "semi")
        return rows, "" if share > _NEARLY_ALL else f"; {share:.0%} of today's loans have a record"


@or_notice("Arrears")
def _arrears(trends: Trends, segment: Segment | None) -> Chart | None:
    rows, part = trends.of(trends.arrears, segment)
    if rows.is_empty() or rows["year"].n_unique() < 2:
        return None
    shares = {"In default": pl.sum("defaulted") / pl.sum("balance")}
    if rows["has_days"].any():
        known = [pl.col(name).filter("has_days").sum() for name in ("late", "balance")]
        shares["30 days late or worse"] = known[0] / known[1]
    rates = (
        rows.group_by("year")
        .agg(**shares)
        .unpivot(index="year")
        .drop_nans()
        .sort("variable", "year")
    )
    told = [
        f"{math.ceil(year) - 1} Q{round(4 * year - 1) % 4 + 1}; {name}: {share:.2%}"
        for year, name, share in rates.rows()
    ]
    lines = (
        alt.Chart(rates.with_columns(pl.col("value").round(6), told=pl.Series(told)))
        .mark_line()
        .encode(
            year_axis("year", f"Year{part}"),
            alt.Y("value:Q", title="Share of the balance", axis=alt.Axis(format="~%", tickCount=4)),
            alt.Color("variable:N", title=None, scale=alt.Scale(range=[BLUE, RED])),
            alt.Description("told:N"),
        )
    )
    return small(trends.run.warehouse, "Arrears", lines)


@or_notice("Net charge-offs")
def _charge_offs(trends: Trends, segment: Segment | None) -> Chart | None:
    rows, part = trends.of(trends.losses, segment)
    if rows.is_empty() or rows["year"].n_unique() < 2:
        return None
    rate = (pl.sum("lost") / pl.sum("balance_years")).round(6)
    rates = rows.filter(pl.col("balance_years") > 0).group_by("year").agg(rate=rate).sort("year")
    if not rates["rate"].abs().sum():
        return None
    bars = (
        alt.Chart(rates)
        .mark_bar(color=BLUE)
        .encode(
            bands("year", f"Year{part}"),
            alt.Y(
                "rate:Q", title="Of the balance, a year", axis=alt.Axis(format="~%", tickCount=4)
            ),
        )
    )
    is_guaranteed = trends.run.warehouse.count("results.guarantees") > 0
    return small(
        trends.run.warehouse, "Net charge-offs" + ", before guarantees" * is_guaranteed, bars
    )
