"""What the treatment of zero amounts, and a downturn, do to LGD and expected loss."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import polars as pl

from lossbook.arrays import column
from lossbook.errors import FitError
from lossbook.term_loans.book import LoanBook, ZeroAmounts, has_known_loss
from lossbook.term_loans.fitting import fit_lgd
from lossbook.term_loans.forecast import forecast
from lossbook.term_loans.models import LoanModels

_LGD = "lgd_lifetime"


def lgd_cases(
    book: LoanBook,
    models: LoanModels,
    lgd_model: str,
    members: Sequence[str],
    in_use: pl.DataFrame,
) -> pl.DataFrame:
    """`lgd_case, is_in_use, charge_offs, loss_rate, expected_loss_lifetime`, one row a case.

    `loss_rate` is the past losses that the case counts, over their approvals. `members` are those
    of a combination. The case in use has the LGD of `models`, and the others are fitted now.
    `in_use` has the live loans' figures, whose LGDs each case moves by as much as the models'.
    """
    losses, cases = book.loss_rows(), []
    has_zeros = (losses["charge_off_amount"] == 0).any()
    own = forecast(book, models)[_LGD] if has_zeros else 0.0
    for treatment in get_args(ZeroAmounts) if has_zeros else [book.assumptions.zero_amounts]:
        assumptions = replace(book.assumptions, zero_amounts=treatment)
        is_in_use = treatment == book.assumptions.zero_amounts
        try:
            other = replace(book, assumptions=assumptions)
            fit = models.lgd if is_in_use else fit_lgd(other, losses, lgd_model, members)
        except FitError:
            continue
        loans = in_use
        if not is_in_use:
            moved = forecast(book, replace(models, lgd=fit))[_LGD] - own
            loans = in_use.with_columns(pl.col(_LGD) + moved)
        known = losses.filter(has_known_loss(losses, assumptions))
        cases.append(_case(f"zero_amounts = {treatment}", is_in_use, known, loans, _LGD))
        if is_in_use and models.downturn:
            worst = known.filter(pl.col("period_start").dt.year().is_in(models.downturn.years))
            cases.append(_case("downturn", False, worst, loans, "downturn_lgd_lifetime"))
    return pl.DataFrame(cases)


def _case(
    name: str, is_in_use: bool, losses: pl.DataFrame, loans: pl.DataFrame, lgd: str
) -> dict[str, object]:
    at_default = column(loans, "pd_lifetime") * column(loans, "ead_lifetime")
    return {
        "lgd_case": name,
        "is_in_use": is_in_use,
        "charge_offs": losses.height,
        "loss_rate": column(losses, "charge_off_amount").sum()
        / column(losses, "approved_amount").sum(),
        "expected_loss_lifetime": float(at_default @ column(loans, lgd)),
    }
