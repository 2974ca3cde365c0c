"""What the economy's course during a year does to that year's defaults.

The PD model sees only what was published when a year began, so on its own it would give every
scenario the same first year. This second logit is fitted on top of it. A scenario's log odds move
by its score under the scenario less its score under the baseline, which leaves the baseline as
it was validated.
"""

from collections.abc import Mapping
from dataclasses import replace

from scipy.special import logit

from lossbook.arrays import Floats
from lossbook.estimators import Features, Logit, LogitFit
from lossbook.estimators.damping import DAMPING
from lossbook.estimators.signs import risk_signs
from lossbook.pd import BoostedFit, HazardFit
from lossbook.scenarios import MACRO_COLUMNS
from lossbook.term_loans.book import LoanBook

_UNEMPLOYMENT, _HOUSE_PRICES = "same_year_unemployment_change_pct", "same_year_price_growth_pct"
_SIGNS = {_UNEMPLOYMENT: 1, _HOUSE_PRICES: -1}


def fit_same_year(book: LoanBook, default: HazardFit | BoostedFit) -> LogitFit | None:
    """None where neither series has a clear effect in the direction that it should have."""
    if book.state_years is None:
        return None
    rows = (
        book.rows_with_every_default()
        .join(book.loans.select("loan_id", "state"), "loan_id", maintain_order="left")
        .join(book.state_years, ["state", "period_start"], maintain_order="left")
    )
    if not rows["is_default"].any():
        return None
    lagged = [name for name in MACRO_COLUMNS if name in default.design.features()]
    features = Features((*lagged, *_SIGNS))
    model = Logit(features, "is_default", 1.0, signs=_SIGNS, must_be_clear=tuple(_SIGNS))
    fit = model.fit(rows, offset=logit(default.predict(rows)))
    return _never_reversing(fit, default) if _SIGNS.keys() & fit.design.features() else None


def _never_reversing(effect: LogitFit, default: HazardFit | BoostedFit) -> LogitFit:
    """It may take back a lagged effect of the PD model, but never more than all of it."""
    own = {}
    if isinstance(default, HazardFit):
        own = dict(zip(default.design.labels(), default.logit.estimates, strict=True))
    signs = risk_signs(MACRO_COLUMNS)
    estimates = (
        signs[name] * max(signs[name] * slope, -DAMPING * abs(own.get(name, 0.0)))
        if name in signs
        else slope
        for name, slope in zip(effect.design.labels(), effect.estimates, strict=True)
    )
    return replace(effect, estimates=tuple(estimates))


def late_series(effect: LogitFit | None) -> list[str]:
    """The series that have no same-year effect, in words."""
    used = effect.design.features() if effect else []
    words = {_UNEMPLOYMENT: "unemployment", _HOUSE_PRICES: "house prices"}
    return [word for name, word in words.items() if name not in used]


def same_year_shift(
    effect: LogitFit, lagged: Mapping[str, Floats], gaps: Mapping[str, Floats]
) -> Floats | float:
    """For each quarter, from the `gaps` to the baseline in the year to its end, and before."""
    during = {
        _UNEMPLOYMENT: gaps["unemployment_change_pct"][1:],
        _HOUSE_PRICES: gaps["house_price_growth_pct"][1:],
    }
    return effect.shift({**lagged, **during})
