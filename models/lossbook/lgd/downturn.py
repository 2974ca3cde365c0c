"""Downturn LGD, from the years with the highest default rates."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats

_WORST_SHARE, _MIN_LOSSES, _MIN_YEARS = 0.2, 10, 3


@dataclass(frozen=True)
class Downturn:
    """Exposure-weighted LGD over all years, and over the downturn `years`."""

    years: tuple[int, ...]
    long_run_lgd: float
    observed_lgd: float

    def apply(self, lgd: Floats) -> Floats:
        """Raise each LGD by what the downturn added. It never falls, nor passes 1."""
        return np.minimum(lgd + max(self.observed_lgd - self.long_run_lgd, 0.0), 1.0)


def downturn(losses: pl.DataFrame, default_rates: pl.DataFrame) -> Downturn | None:
    """From `year, loss, exposure` for each default, and `year, default_rate` for each year.

    The downturn is the worst fifth of the years that have ten known losses. With fewer than three
    such years there is none to find.
    """
    counted = losses.group_by("year").len().filter(pl.col("len") >= _MIN_LOSSES)
    years = default_rates.join(counted, "year").sort("default_rate", "year", descending=True)
    if years.height < _MIN_YEARS:
        return None
    worst = sorted(years["year"][: math.ceil(_WORST_SHARE * years.height)])
    exposure = losses["exposure"].to_numpy()
    within = np.minimum(losses["loss"].to_numpy(), exposure)
    is_worst = losses["year"].is_in(worst).to_numpy()
    return Downturn(
        tuple(worst),
        float(within.sum() / exposure.sum()),
        float(within[is_worst].sum() / exposure[is_worst].sum()),
    )
