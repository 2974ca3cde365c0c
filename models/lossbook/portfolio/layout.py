"""Sorting loans into the kernel's bands, in whichever of three ways will cost least."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from lossbook.arrays import Floats, Integers
from lossbook.portfolio.kernel import BAND_COST, band_edges


class Layout(NamedTuple):
    """Bands keep to one sector and region, except in the kind of label numbered `loose`.

    A loose label makes the bands fewer, and their bounds less tight.
    """

    cost: float
    order: Integers
    edges: Integers
    loose: int | None


def cheapest_layout(
    pd: Floats, loss: Floats, labels: tuple[Integers, Integers], shares: tuple[float, float]
) -> Layout:
    """Of the loans with an expected `loss`. `shares` are the two kinds' correlations."""
    kept = np.flatnonzero(loss > 0)
    by_pd = kept[np.lexsort((*(each[kept] for each in labels), loss[kept], pd[kept]))]
    counts = [int(each.max(initial=0)) + 1 for each in labels]
    layouts = []
    for loose in (None, *(kind for kind in (0, 1) if counts[kind] > 1)):
        group = labels[0] * counts[1] + labels[1] if loose is None else labels[1 - loose]
        order = by_pd[np.argsort(group[by_pd], kind="stable")]
        edges = band_edges(pd[order], group[order])
        threshold = ndtri(pd[order[edges[1:] - 1]])
        if loose is not None:
            # Blom's approximation to the mean of the largest of so many normal draws.
            worst = ndtri((counts[loose] - 0.375) / (counts[loose] + 0.25))
            threshold = (threshold + math.sqrt(shares[loose]) * worst) / math.sqrt(
                1 - shares[loose]
            )
        cost = math.fsum(np.diff(edges) * ndtr(threshold)) + BAND_COST * len(threshold)
        layouts.append(Layout(cost, order, edges, loose))
    return min(layouts, key=lambda layout: layout.cost)
