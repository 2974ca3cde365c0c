"""The one-year PD as it would have been forecast at past year-ends, beside what followed."""

from collections.abc import Iterable, Iterator
from functools import partial

import polars as pl

from lossbook.errors import FitError
from lossbook.panels.hazards import fit_hazards
from lossbook.panels.panel import Panel
from lossbook.parallel import spread
from lossbook.scenarios import Outlook


def past_forecasts(
    panel: Panel, years: Iterable[int], reversion_years: int = 3, seed: int = 1
) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each year with `line, predicted, actual`, from a fit on what was known at its end.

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
    has_outcome = pl.col("is_default") | pl.col("is_exit") | (pl.col("last") >= cut + periods)
    outcomes = panel.spells.filter(pl.col("last") > cut, has_outcome).select(
        "line", actual=pl.col("is_default") & (pl.col("last") <= cut + periods)
    )
    live = known.starting(known.reports.filter(period=cut))
    live = live.join(outcomes, "line", maintain_order="left")
    if live.is_empty():
        return live
    chances = hazards.default_chances(live, hazards.macro_path(live, Outlook(), periods))
    return live.select("line", "actual", predicted=chances.sum(axis=0))
