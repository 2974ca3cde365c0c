"""The one-year PD as it would have been forecast at past year-ends, beside what followed."""

from collections.abc import Iterable, Iterator

import polars as pl

from lossbook.errors import FitError
from lossbook.panels.hazards import fit_hazards
from lossbook.panels.panel import Panel
from lossbook.scenarios import Outlook


def past_forecasts(
    panel: Panel, years: Iterable[int], reversion_years: int = 3, seed: int = 1
) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each year with `line, predicted, actual`, from a fit on what was known at its end.

    The economy follows the baseline, and not its real path. A line whose reports stop for no known
    reason within the next year is left out. A year with too little before it is skipped.
    """
    periods = 12 // panel.months
    for year in years:
        cut = (year + 1) * periods - 1
        known = panel.known_by(cut)
        try:
            hazards = fit_hazards(known, reversion_years, seed)
        except FitError:
            continue
        has_outcome = pl.col("is_default") | pl.col("is_exit") | (pl.col("last") >= cut + periods)
        outcomes = panel.spells.filter(pl.col("last") > cut, has_outcome).select(
            "line", actual=pl.col("is_default") & (pl.col("last") <= cut + periods)
        )
        live = known.starting(known.reports.filter(period=cut))
        live = live.join(outcomes, "line", maintain_order="left")
        if live.height:
            chances = hazards.default_chances(live, hazards.macro_path(live, Outlook(), periods))
            yield year, live.select("line", "actual", predicted=chances.sum(axis=0))
