"""Putting loans in order: into the kernel's bands, and onto their streams of random numbers."""

from typing import NamedTuple

import numpy as np
import polars as pl

from lossbook.arrays import Floats, Integers
from lossbook.portfolio.kernel import BAND_COST, band_edges
from lossbook.portfolio.pool import Pool


class Layout(NamedTuple):
    """`cost` is about the number of candidates a path.

    Bands keep to one sector and one region, so no kind of label is `loose`.
    """

    cost: float
    order: Integers
    edges: Integers
    loose: int | None


def cheapest_layout(
    pd: Floats,
    loss: Floats,
    labels: tuple[Integers, Integers],
    shares: tuple[float, float],
    streams: Integers | None = None,
) -> Layout:
    """Of the loans with an expected `loss`. `shares` are the two kinds' correlations.

    Loans whose PDs agree to seven digits are in the order of their `streams`, or else as given.
    """
    sector, region = (each * (share > 0) for each, share in zip(labels, shares, strict=True))
    group = sector * (region.max(initial=0) + 1) + region
    kept = np.flatnonzero(loss > 0)
    if streams is not None:
        kept = kept.take(_sorted_by(streams[kept]))
    # One key holds both, so that a large pool is gathered out of order as seldom as can be.
    keys = (group << 31 | pd.astype(np.float32).view(np.int32)).take(kept)
    ranked = _sorted_by(keys)
    order, keys = kept.take(ranked), keys.take(ranked)
    rounded = (keys & 2**31 - 1).astype(np.int32).view(np.float32).astype(np.float64)
    edges = band_edges(rounded, keys >> 31)
    cost = (np.diff(edges) * rounded[edges[1:] - 1] + BAND_COST).sum()
    return Layout(float(cost), order, edges, None)


def loan_streams(pool: Pool) -> Integers:
    """A number for each loan that does not depend on the order in which they are listed.

    Exposure decides first, since a scenario is less likely to change it than the PD or the LGD.
    """
    order = _sorted_by(pool.ead[0], pool.sector, pool.region, pool.pd.sum(axis=0), pool.lgd[0])
    streams = np.empty_like(order)
    streams[order] = np.arange(len(order))
    return streams


def _sorted_by(*keys: Floats | Integers) -> Integers:
    """As `np.lexsort` with the first key leading, in a fraction of its time."""
    first = np.argsort(keys[0])
    # With no tie in the first key, any sort gives the one order, and numpy's is the quickest.
    if np.diff(keys[0].take(first)).all():
        return first
    frame = pl.DataFrame({str(n): np.ascontiguousarray(each) for n, each in enumerate(keys)})
    order = frame.select(pl.arg_sort_by(frame.columns, maintain_order=True)).to_series()
    return order.to_numpy().astype(np.int64)
