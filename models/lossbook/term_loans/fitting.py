"""The specifications of the term-loan models, and their fit to a book."""

from dataclasses import dataclass, replace

import polars as pl

from lossbook.arrays import column
from lossbook.errors import TooFewEventsError
from lossbook.estimators import Curve, Features, LogitFit, fit_logit
from lossbook.lgd import FractionalLogit, LgdFit
from lossbook.pd import HazardFit, LogitHazard
from lossbook.scenarios import MACRO_COLUMNS, Reversion
from lossbook.term_loans.book import LoanBook

_SEASONING = Curve("age_years", (0, 1, 2, 3, 5, 8, 12, 30))
_LOSS_SEASONING = Curve("age_years", (0, 4, 8, 30))
_REPAYMENT = Curve("months_on_book", (0, 24, 48, 72, 96, 120, 156, 192, 360))
# Beyond this, losses outrun the schedule so far that the terms on the tape cannot be the real ones.
_MAX_SCHEDULE_OVERRUN = 1.25


@dataclass(frozen=True)
class LoanModels:
    """All that a forecast needs.

    `prepayment` is None where too few payoffs are dated. `live_share`, the chance that a loan in
    the risk set is still outstanding, is None where no repaid loan is left in that set.
    """

    default: HazardFit
    prepayment: HazardFit | None
    live_share: LogitFit | None
    lgd: LgdFit
    economy: Reversion


def fit_models(book: LoanBook) -> LoanModels:
    """Fit every model on the book's whole history. Raises `FitError` where it is too thin."""
    years = book.hazard_rows()
    hazard = default_hazard(book)
    default = hazard.fit(years)
    try:
        prepayment = replace(hazard, event="is_prepayment").fit(years.filter(~pl.col("is_default")))
    except TooFewEventsError:
        prepayment = None
    return LoanModels(
        default=default,
        prepayment=prepayment,
        live_share=_fit_live_share(book),
        lgd=fit_lgd(book, book.loss_rows()),
        economy=Reversion.fit(book.years, book.assumptions.reversion_years),
    )


def default_hazard(book: LoanBook) -> LogitHazard:
    """The yearly default hazard's specification."""
    return LogitHazard(_features(book, _SEASONING, MACRO_COLUMNS), period_share="year_share")


def fit_lgd(book: LoanBook, defaults: pl.DataFrame) -> LgdFit:
    """Fit the LGD on `defaults`, some or all of the book's loss rows."""
    denominator: str = book.assumptions.lgd_denominator
    if denominator == "auto":
        loss = defaults["charge_off_amount"]
        within = loss.clip(upper_bound=defaults["scheduled_balance"])
        is_scheduled = float(loss.sum()) <= _MAX_SCHEDULE_OVERRUN * float(within.sum())
        denominator = "scheduled_balance" if is_scheduled else "approved_amount"
    features = _features(
        book, _LOSS_SEASONING, ("unemployment_pct", "house_price_since_approval_pct")
    )
    return FractionalLogit(features, "charge_off_amount", denominator).fit(defaults)


def _size_and_term(book: LoanBook) -> tuple[str, ...]:
    term = ("log_term_months",) if book.assumptions.is_term_a_feature else ()
    return ("log_approved_amount", *term)


def _features(book: LoanBook, seasoning: Curve, macro: tuple[str, ...]) -> Features:
    numbers = [name for name in book.extra_features if book.loans[name].dtype.is_numeric()]
    labels = [name for name in book.extra_features if name not in numbers]
    return Features(
        numeric=(
            *_size_and_term(book),
            "log_third_party_ratio",
            *macro,
            *book.extra_series,
            *numbers,
        ),
        categorical=(
            "business_type",
            "naics_sector",
            "is_cdc_out_of_state",
            "is_revolver",
            *labels,
        ),
        curves=(seasoning,),
    )


def _fit_live_share(book: LoanBook) -> LogitFit | None:
    """Statuses at the as-of date are current-status data on the time to repayment."""
    at_risk = book.start_rows()
    is_live = column(at_risk, "is_live")
    if is_live.all() or not is_live.any():
        return None
    features = Features(numeric=_size_and_term(book), curves=(_REPAYMENT,))
    return fit_logit(at_risk, is_live, features, prior_sd=1.0)
