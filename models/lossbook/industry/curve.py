"""How a type of loan's losses follow the economy: log-linear in four measures of strain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.optimize import minimize

from lossbook.arrays import Floats, column

UNEMPLOYMENT, RISE = "unemployment_pct", "unemployment_change_pct"
HOUSES, PROPERTY = "house_price_growth_pct", "cre_price_growth_pct"
SERIES = (UNEMPLOYMENT, RISE, HOUSES, PROPERTY)
# Prices that outgrow their mean by more than this make a loan no safer.
_MOST_BOOM = 3.0
_MOST_LOCAL_EXCESS = 3.0
# Past the worst strain on record, its effect is halved at this much more.
_REACH = 0.5
# The standard deviation of a year's log loss rate about the curve.
_YEAR_SD = 0.35


@dataclass(frozen=True)
class Normal:
    """The long-run means that strain is measured from."""

    unemployment_pct: float
    house_price_growth_pct: float
    cre_price_growth_pct: float

    def strains(self, economy: Mapping[str, Floats]) -> Floats:
        """SERIES on the first axis, each larger when worse, and 0 where it is unknown.

        Commercial property with no prices of its own is taken to follow houses.
        """
        houses = self.house_price_growth_pct - economy[HOUSES]
        own = self.cre_price_growth_pct - economy[PROPERTY]
        prices = np.stack([houses, np.where(np.isnan(own), houses, own)]).clip(min=-_MOST_BOOM)
        jobs = economy[UNEMPLOYMENT] - self.unemployment_pct, economy[RISE].clip(min=0)
        return np.asarray(np.nan_to_num(np.concatenate([jobs, prices]), copy=False))


@dataclass(frozen=True)
class Curve:
    """A yearly net charge-off rate of `normal_rate` · exp(index), fitted on indexes in `span`."""

    normal: Normal
    normal_rate: float
    slopes: tuple[float, ...]
    span: tuple[float, float]

    def index(self, strains: Floats) -> Floats:
        raw, (low, high) = np.tensordot(self.slopes, strains, 1), self.span
        return np.asarray(raw.clip(low, high) + _REACH * np.log1p((raw - high).clip(0) / _REACH))

    def index_of(self, rows: pl.DataFrame) -> Floats:
        return self.index(self.normal.strains({name: column(rows, name) for name in SERIES}))

    @classmethod
    def fit(
        cls,
        normal: Normal,
        strains: Floats,
        rates: Floats,
        years: float,
        prior: tuple[Sequence[float], Sequence[float]],
    ) -> "Curve":
        """By Poisson quasi-likelihood, on rates that cover so many `years`. No slope is below 0.

        `prior` has each slope's mean and standard deviation. A deviation of 0 leaves it out.
        """
        (means, sds), mean = map(np.array, prior), rates.mean()
        weight = years / len(rates) / _YEAR_SD**2

        def misfit(beta: Floats) -> float:
            score = beta[0] + beta[1:] @ strains
            apart = (beta[1:] - means) / sds.clip(min=1e-9)
            return float(
                weight * (np.exp(score.clip(max=20)) - rates / mean * score).sum()
                + apart @ apart / 2
            )

        bounds = [(None, None), *((0, None if sd else 0) for sd in sds)]
        beta = minimize(misfit, np.append(0, means), bounds=bounds, tol=1e-12).x
        index = beta[1:] @ strains
        span = float(index.min()), float(index.max())
        return cls(normal, float(mean * np.exp(beta[0])), tuple(beta[1:].tolist()), span)


def quarterly_economy(levels: pl.DataFrame) -> pl.DataFrame:
    """`quarter_end` and SERIES, from consecutive quarters of unemployment and price indexes."""
    prices = {HOUSES: "house_price_index", PROPERTY: "cre_price_index"}
    known = {
        name: pl.col(name).cast(pl.Float64).fill_nan(None) if name in levels else pl.lit(np.nan)
        for name in (UNEMPLOYMENT, *prices.values())
    }
    return levels.with_columns(**known).select(
        "quarter_end",
        UNEMPLOYMENT,
        pl.col(UNEMPLOYMENT).diff(4).alias(RISE),
        **{name: 100 * pl.col(index).log().diff(4) for name, index in prices.items()},
    )


def as_felt(local: Floats, national: Floats) -> Floats:
    """Unemployment. Some places always have more, so only half of their excess counts."""
    excess = np.nan_to_num(local - national).clip(-_MOST_LOCAL_EXCESS, _MOST_LOCAL_EXCESS)
    return np.where(np.isnan(national), local, national + excess / 2)
