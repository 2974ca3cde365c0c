"""The shipped knowledge with a lender's own files of its peers' charge-off rates."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.errors import TooFewEventsError
from lossbook.industry.curve import SERIES, Curve, Normal
from lossbook.industry.knowledge import Knowledge

# The shipped level counts for so many newer quarters.
_SHIPPED_QUARTERS = 20
LEAST_PEER_QUARTERS = 8
_SLOPE_SDS = np.array([0.1, 0.15, 0.04, 0.02])


def with_newer(known: Knowledge, peers: pl.DataFrame) -> Knowledge:
    """`peers` have `quarter_end`, all US banks' yearly `rate`, and SERIES."""
    rows = peers.filter(pl.col("quarter_end") > date(known.year, 12, 1))
    expected = known.curve.normal_rate * np.exp(known.curve.index_of(rows))
    start = _SHIPPED_QUARTERS * known.mean_rate
    actual = max(column(rows, "rate").sum() / known.all_banks, 0)
    times = (start + actual) / (start + expected.sum())
    curve = replace(known.curve, normal_rate=times * known.curve.normal_rate)
    return replace(known, curve=curve, default_rate=times * known.default_rate)


def of_other_peers(known: Knowledge, peers: pl.DataFrame, normal: Normal) -> Knowledge:
    """With the level and the response of those `peers`. The US slopes are only a start."""
    rates = column(peers, "rate")
    if len(rates) < LEAST_PEER_QUARTERS or rates.mean() <= 0:
        raise TooFewEventsError(f"it needs {LEAST_PEER_QUARTERS} quarters with some charge-offs")
    strains = normal.strains({name: column(peers, name) for name in SERIES})
    prior = known.curve.slopes, _SLOPE_SDS.tolist()
    curve = Curve.fit(normal, strains, rates, len(rates) / 4, prior)
    low, high = zip(curve.span, known.curve.span, strict=True)
    return replace(
        known,
        curve=replace(curve, span=(min(low), max(high))),
        mean_rate=float(rates.mean()),
        default_rate=curve.normal_rate / known.traits.lgd,
        all_banks=1.0,
        steepness=1.0,
        charge_off_ratios=None,
        coverage=None,
        severe_loss=None,
    )
