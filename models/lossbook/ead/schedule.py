"""The balance of a level-payment loan."""

import numpy as np
from numpy.typing import ArrayLike

from lossbook.arrays import Floats


def scheduled_share(months_paid: ArrayLike, term_months: ArrayLike, rate_pct: ArrayLike) -> Floats:
    """The share of the principal still owed after `months_paid` level monthly payments.

    With monthly rate r = rate_pct / 1200, it is (1 - (1+r)^-(n-m)) / (1 - (1+r)^-n), and
    (n - m) / n at a rate of 0.
    """
    term = np.asarray(term_months, dtype=np.float64)
    left = term - np.clip(np.asarray(months_paid, dtype=np.float64), 0, term)
    force = np.log1p(np.asarray(rate_pct, dtype=np.float64) / 1200)
    is_free = np.abs(force) < 1e-12
    force = np.where(is_free, 1.0, force)
    return np.where(is_free, left / term, np.expm1(-force * left) / np.expm1(-force * term))
