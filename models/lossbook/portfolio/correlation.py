"""Asset correlation from default history, and its equivalent over a horizon of several periods."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri

from lossbook.arrays import Floats, Integers, column, one_blas_thread
from lossbook.errors import TooFewEventsError
from lossbook.portfolio.dependence import Dependence
from lossbook.portfolio.distribution import Estimate
from lossbook.portfolio.pool import Pool, label_codes

MIN_YEARS, _MIN_DEFAULTS, _MIN_DEFAULTS_FOR_GROUPS = 5, 50, 200
_BIN = 0.02
_SHIFTS = np.linspace(-3, 3, 1201)
_LOADINGS = np.linspace(0.0025, 0.6975, 140)
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(80)
_HIGHEST = 0.9
# The industry is not the book, so all its years count for this many of the book's own.
_INDUSTRY_YEARS = 10


@dataclass(frozen=True)
class Correlations:
    """Posterior means with 95% intervals. A part that the history cannot show is None."""

    common: Estimate
    sector: Estimate | None
    region: Estimate | None
    years: int
    defaults: int

    def dependence(self) -> Dependence:
        sector, region = (each.value if each else 0.0 for each in (self.sector, self.region))
        return Dependence(self.common.value, sector, region)


@dataclass(frozen=True)
class Prior:
    """The industry's `correlation` and `lgd_tie`, and how much of a cycle the book has seen."""

    correlation: float
    lgd_tie: float
    economy_weight: float

    def own_weight(self, own: Correlations | None) -> float:
        """Calm years can raise the correlation, but hardly lower it."""
        if own is None:
            return 0.0
        is_lower = own.common.value < self.correlation
        return own.years / (own.years + _INDUSTRY_YEARS) * (self.economy_weight if is_lower else 1)

    def dependence(self, own: Correlations | None) -> Dependence:
        found, weight = own.dependence() if own else Dependence(), self.own_weight(own)
        common = weight * found.correlation + (1 - weight) * self.correlation
        return replace(found, correlation=common)


@one_blas_thread()
def estimate_correlations(history: pl.DataFrame) -> Correlations:
    """From `year, pd, is_default` of each loan and year, and any `sector` and `region`.

    Only what `pd` misses counts, so a PD that follows the economy gives the correlation net of
    it. Each year has one normal factor, which is integrated out of the exact likelihood. The
    prior is flat in √R, so a short history gives a cautious figure and never 0. Sectors and
    regions are measured against their own year's total.
    """
    years, defaults = history["year"].n_unique(), int(history["is_default"].sum())
    if years < MIN_YEARS or defaults < _MIN_DEFAULTS:
        raise TooFewEventsError(
            f"an asset correlation needs {MIN_YEARS} years of forecasts and {_MIN_DEFAULTS} "
            f"defaults in them, and there are {years} and {defaults:,}"
        )
    threshold = ndtri(column(history, "pd").clip(1e-9, 1 - 1e-9))
    outcome, year = (
        column(history, "is_default"),
        label_codes("year", history["year"], len(history)),
    )
    common, year_shift = _posterior(threshold, outcome, year)
    parts: dict[str, Estimate | None] = {"sector": None, "region": None}
    for name in parts:
        if (
            name in history
            and history[name].n_unique() > 1
            and defaults >= _MIN_DEFAULTS_FOR_GROUPS
        ):
            group = label_codes(name, history[name], len(history)) * years + year
            part, _ = _posterior(threshold + year_shift[year], outcome, group)
            rest = 1 - common.value
            parts[name] = Estimate(rest * part.value, rest * part.low, rest * part.high)
    return Correlations(common, parts["sector"], parts["region"], years, defaults)


def _posterior(threshold: Floats, outcome: Floats, group: Integers) -> tuple[Estimate, Floats]:
    """The correlation within groups, and the shift of the thresholds that fits each group best."""
    levels, level = np.unique(np.round(threshold / _BIN), return_inverse=True)
    shape = (group.max() + 1, len(levels))
    cell = np.ravel_multi_index((group, level), shape)
    rows, defaults = (
        np.bincount(cell, weights, shape[0] * shape[1]).reshape(shape)
        for weights in (None, outcome)
    )
    shifted = _BIN * levels[:, None] + _SHIFTS
    fit = defaults @ log_ndtr(shifted) + (rows - defaults) @ log_ndtr(-shifted)
    likelihood = np.exp(fit - fit.max(axis=1, keepdims=True))

    # Vasicek's model also stretches the thresholds, which for like PDs is one more shift.
    spread = _LOADINGS / np.sqrt(1 - _LOADINGS**2)
    centre = np.average(threshold, weights=np.exp(-(threshold**2) / 2)) * (np.hypot(1, spread) - 1)
    edges = np.concatenate([[-np.inf], (_SHIFTS[1:] + _SHIFTS[:-1]) / 2, [np.inf]])
    prior = np.diff(ndtr((edges[:, None] - centre) / spread), axis=0)
    evidence = np.log((likelihood @ prior).clip(min=1e-300)).sum(axis=0)
    return _summary(evidence), _SHIFTS[fit.argmax(1)]


def _summary(evidence: Floats) -> Estimate:
    posterior = np.exp(evidence - evidence.max())
    posterior /= posterior.sum()
    low, high = np.interp([0.025, 0.975], posterior.cumsum() - posterior / 2, _LOADINGS**2)
    mean = float(posterior @ _LOADINGS**2)
    return Estimate(mean, min(float(low), mean), max(float(high), mean))


def over_horizon(yearly: Dependence, pool: Pool, further_variance: float = 0.0) -> Dependence:
    """The dependence that gives a pool's whole loss the spread that yearly correlations imply.

    A year's factor is taken to last through all the periods, as a forecast's error does. The loss
    is also multiplied by an independent risk with mean 1 and `further_variance`.
    """
    losses = pool.expected_losses
    by_period, whole = _binned(pool.pd, losses), _binned(pool.pd.sum(0), losses.sum(0))

    def matched(correlation: float) -> float:
        wanted = _mean_square(*by_period, correlation) * (1 + further_variance)
        if wanted <= 1 + 1e-12 or not losses.any():
            return correlation
        if wanted >= _mean_square(*whole, _HIGHEST):
            return _HIGHEST
        return float(brentq(lambda each: _mean_square(*whole, each) - wanted, 0, _HIGHEST))

    if len(losses) == 1 and not further_variance:
        return yearly
    common, within = matched(yearly.correlation), yearly.sector + yearly.region
    ratio = max(matched(yearly.total) - common, 0) / within if within else 0
    return replace(
        yearly, correlation=common, sector=ratio * yearly.sector, region=ratio * yearly.region
    )


def _binned(pd: Floats, losses: Floats) -> tuple[Floats, Floats]:
    steps = np.round(ndtri(pd.ravel().clip(1e-12, 1 - 1e-12)) / _BIN)
    lowest = steps.min(initial=0)
    sums = np.bincount((steps - lowest).astype(np.int64), losses.ravel())
    levels = np.flatnonzero(sums)
    return _BIN * (levels + lowest), sums[levels] / max(losses.sum(), 1e-300)


def _mean_square(threshold: Floats, share: Floats, correlation: float) -> float:
    """E[L²] / E[L]² for a large pool."""
    conditional = ndtr((threshold + correlation**0.5 * _NODES[:, None]) / (1 - correlation) ** 0.5)
    return float(np.average((conditional @ (share / ndtr(threshold))) ** 2, weights=_NODE_WEIGHTS))
