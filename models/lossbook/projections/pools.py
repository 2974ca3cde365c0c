"""Projections as pools for the simulator, with and without the economy's own uncertainty."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.parallel import spread
from lossbook.portfolio import Pool
from lossbook.portfolio.pool import label_codes
from lossbook.projections.projection import Forecaster, Projection, Segment, over_blocks, years_left
from lossbook.scenarios import Outlook

# The segments share so many by their expected losses, and each has at least the second figure.
_SAMPLED_LINES, _LEAST_LINES = 250, 8
# So many lines times paths are projected at a time, which stay in the processor's cache.
_BLOCK_ROWS = 8_000


class Periods(NamedTuple):
    """Some lines' `figures`: PD, LGD and EAD by period and line. And their `balance` by period."""

    figures: Floats
    balance: Floats

    @classmethod
    def of(cls, horizons: Sequence[int], _: Forecaster, ahead: Projection) -> "Periods":
        """Every period of the horizons, which the projection must cover."""
        spans = _every_span(horizons)
        owed = [(ahead.survival[last - 1] * ahead.balance[last - 1]).sum() for _, last in spans]
        return cls(np.stack([ahead.within(slice(*span)) for span in spans], axis=1), np.array(owed))

    @classmethod
    def joined(cls, blocks: Sequence["Periods"]) -> "Periods":
        figures, balances = zip(*blocks, strict=True)
        return cls(np.concatenate(figures, axis=2), np.sum(balances, axis=0))


def pools_of(
    segments: Sequence[Segment], outlook: Outlook, horizons: Sequence[int]
) -> dict[int, Pool]:
    """All the segments' lines, in their order, over each of so many months.

    A pool's periods are years, and the last may be shorter. They keep every quarter's expected
    loss, and the simulator's time does not grow with the quarters.
    """
    return as_pools(segments, [periods_of(each, outlook, horizons) for each in segments], horizons)


def periods_of(segment: Segment, outlook: Outlook, horizons: Sequence[int]) -> Periods:
    """Projected to the end, as reserves are: a default's LGD holds all that a cure loses later."""
    years = max(years_left(segment.lines), math.ceil(max(horizons) / 12))
    return Periods.joined(*over_blocks(partial(Periods.of, horizons), segment, [outlook], years))


def as_pools(
    segments: Sequence[Segment], periods: Sequence[Periods], horizons: Sequence[int]
) -> dict[int, Pool]:
    """`pools_of`, from each segment's `periods` for the same horizons."""
    lines = pl.concat(
        each.lines.select("exposure", pl.col("sector", "state").cast(pl.String))
        for each in segments
    )
    sector, region = (label_codes(name, lines[name], lines.height) for name in ("sector", "state"))
    exposure, pools = math.fsum(column(lines, "exposure")), {}
    whole = periods[0] if len(periods) == 1 else Periods.joined(periods)
    for months in horizons:
        chosen = [_every_span(horizons).index(span) for span in _spans(months)]
        pd, lgd, ead = whole.figures.take(chosen, axis=1)
        years, balance = np.diff(_spans(months))[:, 0] / 4, whole.balance[chosen]
        pools[months] = Pool(pd, lgd, ead, years, exposure, balance, sector, region)
    return pools


def _spans(months: int) -> list[tuple[int, int]]:
    """The quarters that each period runs from and to."""
    return list(pairwise([*range(0, months // 3, 4), months // 3]))


def _every_span(horizons: Sequence[int]) -> list[tuple[int, int]]:
    return list(dict.fromkeys(span for months in horizons for span in _spans(months)))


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
        count = max(round(_SAMPLED_LINES * own.sum() / (expected.sum() or 1)), _LEAST_LINES)
        ratio = loss_ratios(segment.lines, own, yearly, shocks, sensitivities, count)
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
    count: int = _SAMPLED_LINES,
) -> Floats:
    """Years by paths: the loss on each path over the baseline's, which is `expected` by line.

    Loss is convex in the economy, so the mean is above 1. The paths run through the models on a
    sample of `count` lines, drawn in proportion to expected loss.
    """
    years, paths, by_line = len(expected), shocks.shape[2], expected.sum(axis=0)
    if not by_line.any():
        return np.ones((years, paths))
    order = np.argsort(lines["state"].rank("dense").to_numpy(), kind="stable")
    steps = (np.arange(count) + 0.5) / count
    drawn = order[np.searchsorted(by_line[order].cumsum(), steps * by_line.sum())]
    chosen, times = np.unique(drawn, return_counts=True)
    on_paths = partial(_on_paths, yearly_losses, lines[chosen], years, sensitivities)
    step, weight = _BLOCK_ROWS // len(chosen), times / by_line[chosen]
    blocks = np.split(shocks, range(step, paths, step), axis=2)
    sampled = (np.hstack(spread(on_paths, blocks)) * weight).sum(axis=2)
    usual = (expected[:, chosen] * weight).sum(axis=1, keepdims=True)
    ratio = np.divide(sampled, usual, out=np.ones_like(sampled), where=usual > 0)
    ratio[0] = 1
    return np.asarray(ratio)


def _on_paths(
    yearly_losses: Callable[[pl.DataFrame, Outlook, int], Floats],
    lines: pl.DataFrame,
    years: int,
    sensitivities: pl.DataFrame,
    shocks: Floats,
) -> Floats:
    """Losses by year, path and line."""
    # What a year's own surprises do to it is in the asset correlation, and must not count twice.
    outlook = Outlook(None, np.repeat(shocks, lines.height, axis=2), sensitivities, is_lagged=True)
    repeated = lines[np.tile(np.arange(lines.height), shocks.shape[2])]
    return yearly_losses(repeated, outlook, years).reshape(years, -1, lines.height)


def scaled_chances(pd: Floats, scale: Floats) -> Floats:
    """Periods by lines. No line's chances add up to more than 1."""
    return np.diff((pd * scale).cumsum(axis=0).clip(max=1), axis=0, prepend=0)


def _yearly_losses(models: Forecaster, lines: pl.DataFrame, outlook: Outlook, years: int) -> Floats:
    losses = models.project(lines, outlook, 4 * years).expected_losses
    return np.asarray(losses.reshape(years, 4, -1).sum(axis=1))
