"""Damping an effect outside the range of values that it was fitted on.

A tape's and a panel's effects are `halved` there, and a history's are `tapered`. Stored models of
each kind are scored by their own rule.
"""

import numpy as np

from lossbook.arrays import Floats
from lossbook.compiling import compiled

# A fitted range leaves out this share of rows at each end, so that one odd county cannot set it.
OUTER_SHARE = 0.005
# A `halved` feature has this part of its effect outside that range.
DAMPING = 0.5
_LARGEST = float(np.finfo(np.float64).max)


def fitted_range(values: Floats, upper_share: float = OUTER_SHARE) -> tuple[float, float]:
    """Of the known values."""
    low, high = np.nanquantile(values, [OUTER_SHARE, 1 - upper_share]).tolist()
    return low, high


def halved(values: Floats, low: float, high: float) -> Floats:
    return DAMPING * values + (1 - DAMPING) * values.clip(low, high)


@compiled(nogil=True)
def tapered(
    values: Floats, low: float, high: float, below: float, above: float, centre: float
) -> Floats:
    """In place, less `centre`, and with 0 for a missing value.

    Outside the range the slope falls steadily, to half at `below` or `above` that far out. Where
    that distance is 0, the value stays at the range's end.
    """
    for at, raw in enumerate(values):
        value = min(max(raw, low), high) - centre
        if above and raw > high:
            value += above * np.log1p((raw - high) / above)
        elif below and raw < low:
            value -= below * np.log1p((low - raw) / below)
        values[at] = 0 if np.isnan(raw) else min(max(value, -_LARGEST), _LARGEST)
    return values
