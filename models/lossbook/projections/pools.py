"""Projections as pools for the simulator, with and without the economy's own uncertainty."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.parallel import spread
from lossbook.portfolio import Pool
from lossbook.portfolio.pool import label_codes
from lossbook.projections.projection import Forecaster, Segment, in_blocks
from lossbook.scenarios import Outlook

_SAMPLED_LINES = 250


def pools_of(
    segments: Sequence[Segment], outlook: Outlook, horizons: Sequence[int]
) -> dict[int, Pool]:
    """All the segments' lines, in their order, over each of so many months.

    A pool's periods are years, and the last may be shorter. They keep every quarter's expected
    loss, and the simulator's time does not grow with the quarters.
    """
    spans = {
        months: list(pairwise([*range(0, months // 3, 4), months // 3])) for months in horizons
    }
    periods = list(dict.fromkeys(span for each in spans.values() for span in each))
    blocks = [replace(each, lines=lines) for each in segments for lines in in_blocks(each.lines)]
    parts, balances = zip(*spread(partial(_by_period, outlook, periods), blocks), strict=True)
    lines = pl.concat(
        each.lines.select("exposure", pl.col("sector", "state").cast(pl.String))
        for each in segments
    )
    sector, region = (label_codes(name, lines[name], lines.height) for name in ("sector", "state"))
    exposure, pools = math.fsum(column(lines, "exposure")), {}
    for months, own in spans.items():
        chosen = [periods.index(span) for span in own]
        pd, lgd, ead = np.concatenate([part.take(chosen, axis=1) for part in parts], axis=2)
        years, balance = np.diff(own)[:, 0] / 4, np.sum(balances, axis=0)[chosen]
        pools[months] = Pool(pd, lgd, ead, years, exposure, balance, sector, region)
    return pools


def _by_period(
    outlook: Outlook, periods: Sequence[tuple[int, int]], block: Segment
) -> tuple[Floats, Floats]:
    """PD, LGD and EAD by each span of quarters and line; and the expected balance at its end."""
    (ahead,) = block.projections(outlook, math.ceil(max(last for _, last in periods) / 4))
    balances = [(ahead.survival[last - 1] * ahead.balance[last - 1]).sum() for _, last in periods]
    return np.stack([ahead.within(slice(*span)) for span in periods], axis=1), np.array(balances)


def with_uncertain_economy(
    baseline: Pool, segments: Sequence[Segment], shocks: Floats, sensitivities: pl.DataFrame
) -> tuple[Pool, float]:
    """The mean of the segments' pool over the paths of `TimeSeries.shocks`, which cover its years.

    Also the variance of its expected loss across those paths, as a share of the mean.
    """
    edges, expected = np.cumsum([each.lines.height for each in segments]), baseline.expected_losses
    scales, losses = [], np.zeros(shocks.shape[2])
    for segment, own in zip(segments, np.split(expected, edges[:-1], axis=1), strict=True):
        yearly = partial(_yearly_losses, segment.forecaster)
        ratio = loss_ratios(segment.lines, own, yearly, shocks, sensitivities)
        scales.append(np.broadcast_to(ratio.mean(axis=1, keepdims=True), own.shape))
        losses += (ratio * own.sum(axis=1, keepdims=True)).sum(axis=0)
    variance = float(np.var(losses / losses.mean())) if np.ptp(losses) else 0.0
    return replace(baseline, pd=scaled_chances(baseline.pd, np.hstack(scales))), variance


def loss_ratios(
    lines: pl.DataFrame,
    expected: Floats,
    yearly_losses: Callable[[pl.DataFrame, Outlook, int], Floats],
    shocks: Floats,
    sensitivities: pl.DataFrame,
) -> Floats:
    """Years by paths: the loss on each path over the baseline's, which is `expected` by line.

    Loss is convex in the economy, so the mean is above 1. The paths run through the models on a
    sample of lines, drawn in proportion to expected loss.
    """
    years, paths, by_line = len(expected), shocks.shape[2], expected.sum(axis=0)
    if not by_line.any():
        return np.ones((years, paths))
    order = np.argsort(lines["state"].rank("dense").to_numpy(), kind="stable")
    steps = (np.arange(_SAMPLED_LINES) + 0.5) / _SAMPLED_LINES
    chosen = order[np.searchsorted(by_line[order].cumsum(), steps * by_line.sum())]
    # What a year's own surprises do to it is in the asset correlation, and must not count twice.
    outlook = Outlook(None, np.repeat(shocks, len(chosen), axis=2), sensitivities, is_lagged=True)
    shocked = yearly_losses(lines[np.tile(chosen, paths)], outlook, years)
    sampled = (shocked.reshape(years, paths, -1) / by_line[chosen]).sum(axis=2)
    usual = (expected[:, chosen] / by_line[chosen]).sum(axis=1, keepdims=True)
    ratio = np.divide(sampled, usual, out=np.ones_like(sampled), where=usual > 0)
    ratio[0] = 1
    return np.asarray(ratio)


def scaled_chances(pd: Floats, scale: Floats) -> Floats:
    """Periods by lines. No line's chances add up to more than 1."""
    return np.diff((pd * scale).cumsum(axis=0).clip(max=1), axis=0, prepend=0)


def _yearly_losses(models: Forecaster, lines: pl.DataFrame, outlook: Outlook, years: int) -> Floats:
    losses = models.project(lines, outlook, 4 * years).expected_losses
    return np.asarray(losses.reshape(years, 4, -1).sum(axis=1))
