"""What a loan owes by its own terms: level payments, a balloon, or interest only."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from lossbook.arrays import Floats, column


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
    share = np.expm1(-force * left) / np.expm1(-force * term)
    return np.where(is_free, left / term, share) if is_free.any() else np.asarray(share)


def run_off(lines: pl.DataFrame, quarters: int) -> Floats:
    """Quarters + 1 by lines: the balance today and at each quarter's end, which is 0 from maturity.

    See `balance_after` for the columns of `lines`.
    """
    ahead = 3 * np.arange(quarters + 1)[:, None]
    is_running = (column(lines, "months_left") > ahead) | (ahead == 0)
    return np.asarray(balance_after(lines, ahead) * is_running)


def balance_after(lines: pl.DataFrame, payments: ArrayLike) -> Floats:
    """What each line owes after so many more monthly payments, but for a last one at maturity.

    The lines need `exposure`, `interest_rate_pct` and `months_left`, and by default are level
    until maturity. One that `is_revolver`, or has `amortisation_months` of 0, repays nothing.
    Otherwise a `payment` sets the pace, or else the `amortisation_months` that are left after
    `months_on_book`, which counts the month of approval.
    """
    left, rate = column(lines, "months_left"), column(lines, "interest_rate_pct")
    owed, payment = column(lines, "exposure"), _optional(lines, "payment")
    paid = np.minimum(np.asarray(payments, dtype=np.float64), (left - 1).clip(min=0))
    amortisation = _optional(lines, "amortisation_months")
    paid_so_far = np.fmax(_optional(lines, "months_on_book") - 1, 0)
    balance = owed * scheduled_share(paid, np.fmax(amortisation - paid_so_far, left.clip(1)), rate)
    if (payment > 0).any():
        # The principal in each payment grows at the loan's rate. It is never below 0.
        principal, growth = (payment - owed * rate / 1200).clip(min=0), rate / 1200
        total = np.expm1(paid * np.log1p(growth))
        repaid = principal * np.divide(total, growth, paid + 0 * total, where=growth != 0)
        balance = np.where(payment > 0, (owed - repaid).clip(min=0), balance)
    return np.where((amortisation == 0) | (_optional(lines, "is_revolver") == 1), owed, balance)


def _optional(lines: pl.DataFrame, name: str) -> Floats:
    return column(lines, name) if name in lines else np.full(lines.height, np.nan)
