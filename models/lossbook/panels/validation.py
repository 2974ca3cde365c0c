"""The one-year PD as it would have been forecast at past year-ends, beside what followed."""

from collections.abc import Iterable, Iterator
from functools import partial

import polars as pl

from lossbook.errors import FitError
from lossbook.panels.hazards import fit_hazards
from lossbook.panels.panel import Panel
from lossbook.parallel import spread
from lossbook.scenarios import Outlook
from lossbook.validation.rivals import naive_pds


def past_forecasts(
    panel: Panel, years: Iterable[int], reversion_years: int = 3, seed: int = 1
) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each year with `line, predicted, actual, age_years`, fitted on what was known at its end.

    The economy follows the baseline, and not its real path. A line whose reports stop for no known
    reason within the next year is left out. A year with too little before it is skipped.
    """
    years = list(years)
    forecasts = spread(partial(_past_forecast, panel, reversion_years, seed), years)
    return ((year, rows) for year, rows in zip(years, forecasts, strict=True) if rows.height)


def _past_forecast(panel: Panel, reversion_years: int, seed: int, year: int) -> pl.DataFrame:
    periods = 12 // panel.months
    cut = (year + 1) * periods - 1
    known = panel.known_by(cut)
    try:
        hazards = fit_hazards(known, reversion_years, seed)
    except FitError:
        return pl.DataFrame()
    live = known.starting(known.reports.filter(period=cut))
    live = live.join(_outcomes(panel, cut), "line", maintain_order="left")
    if live.is_empty():
        return live
    chances = hazards.default_chances(live, hazards.macro_path(live, Outlook(), periods))
    return live.select("line", "actual", predicted=chances.sum(axis=0), age_years=_age(live))


def naive_rivals(panel: Panel, year: int, tested: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """A year of `past_forecasts`, with what each simple rule `predicted`."""
    periods = 12 // panel.months
    cut = (year + 1) * periods - 1
    known, years = panel.known_by(cut), []
    for start in range(cut - periods, known.reports["period"].sort()[0] - 1, -periods):
        rows = known.reports.filter(period=start).join(
            _outcomes(known, start), "line", maintain_order="left"
        )
        years.append(
            rows.select("actual", age_years=_age(rows), calendar_year=start // periods + 1)
        )
    return naive_pds(pl.concat(years), tested) if years else {}


def _outcomes(panel: Panel, cut: int) -> pl.DataFrame:
    ends = cut + 12 // panel.months
    has_outcome = pl.col("is_default") | pl.col("is_exit") | (pl.col("last") >= ends)
    return panel.spells.filter(pl.col("last") > cut, has_outcome).select(
        "line", actual=pl.col("is_default") & (pl.col("last") <= ends)
    )


def _age(reports: pl.DataFrame) -> pl.Expr:
    return pl.col("years_on_book") if "years_on_book" in reports else pl.lit(None, pl.Float64)
