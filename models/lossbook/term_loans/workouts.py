"""What comes of a default: whether it is charged off, and how much of that comes back."""

import numpy as np
import polars as pl
from scipy.stats import beta

from lossbook.arrays import Floats, column
from lossbook.lgd import BetaLgd

# Where few workouts have lasted so long, the curve is drawn toward so many usual charge-offs.
_USUAL_WORKOUTS = 5


def resolution_curve(defaults: pl.DataFrame) -> tuple[float, ...]:
    """By months in default so far, the loss to expect over that of a usual charge-off.

    Each default has the `months` that it lasted, and its `loss` on that scale: 0 if it was cured
    or repaid, and null if it is still open. An open one is censored: it hands its weight on to
    those that lasted longer (Kaplan and Meier, 1958). What none can take counts as charged off.
    """
    months, loss = column(defaults, "months").clip(min=0).astype(int), column(defaults, "loss")
    is_resolved = np.isfinite(loss)
    at_risk = np.bincount(months)[::-1].cumsum()[::-1]
    ending = np.bincount(months, is_resolved) / at_risk
    lost = np.bincount(months, np.nan_to_num(loss)) / at_risk
    curve = [1.0]
    for month in reversed(range(len(at_risk))):
        curve.append(lost[month] + (1 - ending[month]) * curve[-1])
    # A new default can end in its first month. One that is open at a month's end has passed it.
    found, counts = np.array(curve[::-1]), np.append(at_risk, 0)
    return tuple(((counts * found + _USUAL_WORKOUTS) / (counts + _USUAL_WORKOUTS)).tolist())


def months_to_charge_off(defaults: pl.DataFrame) -> float:
    """The mean time from a default to its charge-off, for the rows of `resolution_curve`.

    Open workouts are censored as there, since the resolved ones alone are the quick ones.
    """
    months, loss = column(defaults, "months").clip(min=0).astype(int), column(defaults, "loss")
    at_risk = np.bincount(months)[::-1].cumsum()[::-1]
    still_open = np.cumprod(np.append(1, 1 - np.bincount(months, np.isfinite(loss)) / at_risk))
    lost = still_open * np.append(np.bincount(months, np.nan_to_num(loss)) / at_risk, 1)
    return float(lost @ np.arange(len(lost)) / lost.sum()) if lost.any() else 0.0


def further_loss(lgd: Floats, taken: Floats, spread: BetaLgd) -> Floats:
    """E[L - taken | L > taken]: the share yet to be lost, once a share has been charged off."""
    first, second = spread.shapes(lgd)
    beyond = beta.sf(taken, first, second)
    total = lgd * beta.sf(taken, first + 1, second)
    return np.asarray((np.divide(total, beyond, taken.copy(), where=beyond > 0) - taken).clip(0))
