"""Every model that can forecast a term-loan book, by name. All use only projectable series."""

from dataclasses import dataclass, replace
from typing import Any, Generic

import polars as pl

from lossbook import lgd
from lossbook.arrays import Floats
from lossbook.estimators import Curve, Features, Model
from lossbook.estimators.drift import Drift
from lossbook.estimators.signs import risk_signs
from lossbook.estimators.verbs import FitT_co
from lossbook.pd import BoostedHazard, LogitHazard
from lossbook.scenarios import MACRO_COLUMNS
from lossbook.term_loans.book import Assumptions, LoanBook, has_known_loss

_SEASONING = Curve("age_years", (0, 1, 2, 3, 5, 8, 12, 30))
_LOSS_SEASONING = Curve("age_years", (0, 4, 8, 30))
_HOUSE_PRICES = "house_price_since_approval_pct"
_PD_MACRO = {
    "logit_hazard_since_approval": (_HOUSE_PRICES, "unemployment_since_approval_pct"),
    "logit_hazard_house_prices": (_HOUSE_PRICES,),
    "logit_hazard": (
        "unemployment_pct",
        "unemployment_change_pct",
        "house_price_growth_pct",
        _HOUSE_PRICES,
    ),
    "logit_hazard_no_macro": (),
}
# Beyond this, losses outrun the schedule so far that the terms on the tape cannot be the real ones.
_MAX_SCHEDULE_OVERRUN = 1.25


def loan_features(book: LoanBook) -> Features:
    """What was known of each loan at its approval."""
    term = ("log_term_months",) if book.assumptions.is_term_a_feature else ()
    numbers = [name for name in book.extra_features if book.loans[name].dtype.is_numeric()]
    labels = [name for name in book.extra_features if name not in numbers]
    return Features(
        numeric=("log_approved_amount", *term, "log_third_party_ratio", *numbers),
        categorical=(
            "business_type",
            "naics_sector",
            "is_cdc_out_of_state",
            "is_revolver",
            *labels,
        ),
    )


def _period_features(book: LoanBook, seasoning: Curve, macro: tuple[str, ...]) -> Features:
    loan = loan_features(book).plus(*macro, *(book.extra_series if macro else ()))
    return Features(loan.numeric, loan.categorical, (seasoning,), damped=macro)


def logit_hazard(book: LoanBook, name: str = "logit_hazard") -> LogitHazard:
    features = _period_features(book, _SEASONING, _PD_MACRO[name])
    return LogitHazard(features, period_share="year_share", signs=risk_signs(features.numeric))


def pd_models(book: LoanBook) -> dict[str, LogitHazard | BoostedHazard]:
    """Yearly default hazards, to fit on the book's `hazard_rows`."""
    trees = _period_features(book, _SEASONING, MACRO_COLUMNS).for_trees()
    boosted = BoostedHazard(
        trees,
        monotone=risk_signs(trees.numeric),
        period_share="year_share",
        max_non_events=100_000,
        seed=book.assumptions.seed,
    )
    logits = {name: logit_hazard(book, name) for name in _PD_MACRO}
    drifting = replace(
        logits["logit_hazard_no_macro"], drift=Drift(book.assumptions.reversion_years)
    )
    return {**logits, "logit_hazard_drift": drifting, "xgboost": boosted}


@dataclass(frozen=True)
class LoanLgd(Generic[FitT_co]):
    """An LGD that settles, from its training rows alone, its denominator and which zeros count."""

    estimator: Model[FitT_co]
    assumptions: Assumptions

    def fit(self, defaults: pl.DataFrame, weights: Floats | None = None) -> lgd.LgdFit[FitT_co]:
        is_known = has_known_loss(defaults, self.assumptions)
        known = defaults.filter(is_known)
        denominator: str = self.assumptions.lgd_denominator
        if denominator == "auto":
            loss = known["charge_off_amount"]
            within = loss.clip(upper_bound=known["scheduled_balance"])
            is_scheduled = float(loss.sum()) <= _MAX_SCHEDULE_OVERRUN * float(within.sum())
            denominator = "scheduled_balance" if is_scheduled else "approved_amount"
        model = lgd.Lgd(self.estimator, "charge_off_amount", denominator)
        return model.fit(known, None if weights is None else weights[is_known.to_numpy()])


def lgd_models(book: LoanBook) -> dict[str, LoanLgd[Any]]:
    """LGD models, to fit on the book's `loss_rows`."""
    collateral = ("collateral_cover",) if book.is_secured else ()
    macro = "unemployment_pct", _HOUSE_PRICES
    features = _period_features(book, _LOSS_SEASONING, macro).plus(*collateral)
    seed, signs = book.assumptions.seed, risk_signs(features.numeric)
    plain = lgd.fractional_logit(_period_features(book, _LOSS_SEASONING, ()).plus(*collateral))
    # By the year of default, the last years would hold the quick workouts alone.
    drift = Drift(book.assumptions.reversion_years, dated_by="charge_off_date")
    estimators: dict[str, Model[Any]] = {
        "fractional_logit": replace(lgd.fractional_logit(features), signs=signs),
        "fractional_logit_no_macro": plain,
        "fractional_logit_drift": replace(plain, drift=drift),
        "two_stage": lgd.TwoStage(features, signs=signs),
        "linear": lgd.linear(features),
        "natural_splines": lgd.natural_splines(features.for_trees()),
        "bagging": lgd.bagging(features.for_trees(), seed),
        "boosting": lgd.boosting(features.for_trees(), seed),
        "tobit": lgd.tobit(features),
    }
    return {name: LoanLgd(estimator, book.assumptions) for name, estimator in estimators.items()}
