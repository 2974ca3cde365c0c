"""Projections as pools for the simulator, with and without the economy's own uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats
from lossbook.portfolio import Pool
from lossbook.portfolio.pool import label_codes
from lossbook.scenarios import Outlook
from lossbook.term_loans.fitting import LoanModels
from lossbook.term_loans.projection import Projection, project

_SAMPLED_LOANS = 250


def pool_of(projections: Sequence[Projection], months: int, sector: str = "naics_sector") -> Pool:
    """The loans of all the projections, in their order, over so many months."""
    years = math.ceil(months / 12)
    ends = np.minimum(12 * np.arange(years + 1), months)
    balance = np.zeros(years)
    for each in projections:
        share = each.share_within(months)[:years]
        before = np.vstack([np.ones(each.loans.height), each.survival[: years - 1]])
        survival = before + share * (each.survival[:years] - before)
        balance += [(survival[year] * each.balance(end)).sum() for year, end in enumerate(ends[1:])]
    labels = pl.concat(
        each.loans.select(sector=pl.col(sector).cast(pl.String), region="state")
        for each in projections
    )
    return Pool(
        pd=np.hstack([(each.pd * each.share_within(months))[:years] for each in projections]),
        lgd=np.hstack([each.lgd[:years] for each in projections]),
        ead=np.hstack([each.ead[:years] for each in projections]),
        period_years=np.diff(ends) / 12,
        exposure=math.fsum(np.hstack([each.balance() for each in projections])),
        balance=balance,
        sector=label_codes("sector", labels["sector"], labels.height),
        region=label_codes("region", labels["region"], labels.height),
    )


def across_economies(
    baseline: Projection, models: LoanModels, shocks: Floats, sensitivities: pl.DataFrame
) -> tuple[Projection, Floats]:
    """The mean projection over the paths of `TimeSeries.shocks`, and each path's loss by year.

    Loss is convex in the economy, so the mean is above the baseline. The paths run through the
    models on a sample of loans, drawn in proportion to expected loss, and each year's PDs are
    scaled by what they show.
    """
    expected, (years, paths) = baseline.expected_losses, (len(baseline.pd), shocks.shape[2])
    by_loan = expected.sum(axis=0)
    if not by_loan.any():
        return baseline, np.zeros((years, paths))
    order = np.argsort(baseline.loans["state"].rank("dense").to_numpy(), kind="stable")
    steps = (np.arange(_SAMPLED_LOANS) + 0.5) / _SAMPLED_LOANS
    chosen = order[np.searchsorted(by_loan[order].cumsum(), steps * by_loan.sum())]
    outlook = Outlook(None, np.repeat(shocks, len(chosen), axis=2), sensitivities)
    # What a year's own surprises do to it is in the asset correlation, and must not count twice.
    lagged = replace(models, same_year=None)
    shocked = project(baseline.loans[np.tile(chosen, paths)], lagged, outlook, years)
    sampled = (shocked.expected_losses.reshape(years, paths, -1) / by_loan[chosen]).sum(axis=2)
    usual = (expected[:, chosen] / by_loan[chosen]).sum(axis=1, keepdims=True)
    ratio = np.divide(sampled, usual, out=np.ones_like(sampled), where=usual > 0)
    # The first year's covariates are already known.
    ratio[0] = 1
    cumulative = (baseline.pd * ratio.mean(axis=1, keepdims=True)).cumsum(axis=0).clip(max=1)
    mean = replace(baseline, pd=np.diff(cumulative, axis=0, prepend=0))
    return mean, ratio * expected.sum(axis=1, keepdims=True)


def relative_variance(losses: Floats, months: int) -> float:
    """Of the loss within so many months, over the paths of `across_economies`."""
    total = (months / 12 - np.arange(len(losses))).clip(0, 1) @ losses
    return float(np.var(total / total.mean())) if np.ptp(total) else 0.0
