"""What is left of a revolving balance by the time that its account defaults.

Every payment goes first to the interest on that balance and then to the balance, and none to later
purchases: first in, first out. FASB allows that for a card (TRG Memos 5 and 6B, 2017).
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.optimize import isotonic_regression

from lossbook.arrays import Floats, column
from lossbook.ead.models import MIN_DEFAULTS
from lossbook.errors import TooFewEventsError

LONGEST_MONTHS = 120
# Accounts are told apart by the share of the balance that their latest payment repaid.
_BAND_EDGES = (0.1, 0.5)
# With less than this share left, a balance has run off.
_RUN_OFF_SHARE = 0.01
# A pace can be carried on only from so many months before default.
_LEAST_MONTHS = 3


@dataclass(frozen=True)
class Paydown:
    """For each band between `edges`, the share left at a default 0, 1, 2 and more months ahead."""

    edges: tuple[float, ...]
    curves: tuple[tuple[float, ...], ...]

    def shares_left(self, lines: pl.DataFrame, months: int) -> Floats:
        """Months + 1 by lines, which have `share_repaid`."""
        curves = np.column_stack([_extended(curve, months) for curve in self.curves])
        return curves[:, _bands(column(lines, "share_repaid"), self.edges)]

    @property
    def months(self) -> int:
        """Until the slowest band has run off, and at most LONGEST_MONTHS."""
        left = np.max([_extended(curve, LONGEST_MONTHS - 1) for curve in self.curves], axis=0)
        return int((left >= _RUN_OFF_SHARE).sum())


def fit_paydown(months: pl.DataFrame) -> Paydown:
    """From the statements of accounts that defaulted, since they pay far less than the others.

    `months` have `line, period, is_default, balance, payment, share_repaid, interest_rate_pct`.
    Each balance is followed through the payments up to the default, unless one of them is unknown.
    A band with too few defaults takes the curve of all.
    """
    defaults = months.filter("is_default").select("line", default="period").with_row_index("row")
    rows = months.join(defaults, "line").with_columns(before=pl.col("default") - pl.col("period"))
    rows = rows.filter(pl.col("before").is_between(0, LONGEST_MONTHS))
    row, before = rows["row"].to_numpy(), rows["before"].to_numpy()

    def by_month(name: str) -> Floats:
        values = np.full((before.max(initial=0) + 1, defaults.height), np.nan)
        values[before, row] = column(rows, name)
        return values

    balance, band = by_month("balance"), _bands(by_month("share_repaid"), _BAND_EDGES)
    left = _left_at_default(balance, by_month("payment"), by_month("interest_rate_pct"))
    is_known = (balance > 0) & ~np.isnan(left)
    if not (pooled := _curve(balance, left, is_known)):
        raise TooFewEventsError(
            f"under {MIN_DEFAULTS} defaults have their last {_LEAST_MONTHS} payments in the files"
        )
    own = (_curve(balance, left, is_known & (band == each)) for each in range(len(_BAND_EDGES) + 1))
    return Paydown(_BAND_EDGES, tuple(curve or pooled for curve in own))


def _left_at_default(balance: Floats, payment: Floats, rate_pct: Floats) -> Floats:
    """Arrays are months before default by accounts. Unpaid interest never adds to what is left."""
    owed, left = balance.copy(), balance.copy()
    for month in reversed(range(len(balance) - 1)):
        earlier = slice(month + 1, None)
        owed[earlier] = owed[earlier] * (1 + rate_pct[month] / 1200) - payment[month].clip(min=0)
        left[earlier] = np.minimum(left[earlier], owed[earlier])
    return left.clip(min=0)


def _curve(balance: Floats, left: Floats, is_used: np.ndarray) -> tuple[float, ...]:
    """As far ahead as there are enough defaults; empty if that is not far enough."""
    seen = np.flatnonzero(is_used.sum(axis=1)[1:] >= MIN_DEFAULTS) + 1
    if seen.max(initial=0) < _LEAST_MONTHS:
        return ()
    unpaid, owed = (np.where(is_used, each, 0).sum(axis=1)[seen] for each in (left, balance))
    # Each month has its own sample, so noise could make a balance seem to grow.
    shares = isotonic_regression(unpaid / owed, weights=owed, increasing=False).x
    return tuple(np.interp(np.arange(seen[-1] + 1), [0, *seen], [1, *shares]).tolist())


def _extended(curve: tuple[float, ...], months: int) -> Floats:
    """Past its end, a curve falls at the monthly rate of its second half."""
    end = len(curve) - 1
    kept = (curve[end] / curve[end // 2]) ** (1 / (end - end // 2)) if curve[end] else 0.0
    return np.concatenate([curve, curve[end] * kept ** np.arange(1, months + 1)])[: months + 1]


def _bands(share_repaid: Floats, edges: tuple[float, ...]) -> np.ndarray:
    """An unknown payment counts among the smallest."""
    return np.digitize(np.nan_to_num(share_repaid), edges)
