"""The rule for signs: an effect that points the wrong way is left out, the clearest first."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from lossbook.estimators.design import TAPE, Features
from lossbook.estimators.linear import LinearFit

FitT = TypeVar("FitT", bound=LinearFit)
_Fit = TypeVar("_Fit")
_Effect = TypeVar("_Effect")

# By macro series: 1 if its rise can only raise risk, and -1 if it can only lower it.
RISK_SIGNS = {
    "unemployment_pct": 1,
    "unemployment_change_pct": 1,
    "unemployment_since_approval_pct": 1,
    "house_price_growth_pct": -1,
    "house_price_since_approval_pct": -1,
    "cre_price_growth_pct": -1,
    "bbb_spread_change_pct": 1,
}
# A lender's own features are known by their names.
IS_A_SCORE = re.compile(r"(?i)fico|vantage|beacon|(credit|bureau)[ _]?score")
IS_AN_LTV = re.compile(r"(?i)(^|[ _c:])ltv|loan[ _]to[ _]value")
# Where many loans share one value of a series, the usual two standard errors are too few.
CLEAR_Z = 3


def risk_signs(names: Iterable[str]) -> dict[str, int]:
    """Of those that are macro series, or a tape's credit scores or loan-to-values."""
    signs = {name: RISK_SIGNS.get(name) or _of_own_feature(name) for name in names}
    return {name: sign for name, sign in signs.items() if sign}


def _of_own_feature(name: str) -> int:
    is_own = name.startswith(TAPE)
    return is_own * (bool(IS_AN_LTV.search(name)) - bool(IS_A_SCORE.search(name)))


def without_wrong_effects(
    fit: Callable[[list[_Effect]], _Fit], margins: Callable[[_Fit], Mapping[_Effect, float]]
) -> tuple[_Fit, list[_Effect]]:
    """Refit without the effect that has the lowest margin, until no margin is below 0.

    `fit` is given the effects to leave out. Returns the last fit, and those effects in their order.
    """
    left_out: list[_Effect] = []
    while True:
        found = fit(left_out)
        wrong = {name: by for name, by in margins(found).items() if by < 0 and name not in left_out}
        if not wrong:
            return found, left_out
        left_out.append(min(wrong, key=wrong.__getitem__))


def with_signs(
    fit: Callable[[Features], FitT],
    features: Features,
    signs: Mapping[str, int],
    must_be_clear: Collection[str] = (),
) -> FitT:
    """A linear fit whose effects have their `signs`: by CLEAR_Z errors, if they `must_be_clear`.

    The unclear ones go first, so that a series which tells nothing cannot push out another.
    """

    def margins(found: FitT) -> dict[str, float]:
        z = {name: signs[name] * each for name, each in found.z_scores().items() if name in signs}
        unclear = {k: z[k] - CLEAR_Z for k in z if k in must_be_clear and z[k] < CLEAR_Z}
        return unclear or z

    found, left_out = without_wrong_effects(
        lambda names: fit(features.only(set(features.names()) - set(names))), margins
    )
    notes = (
        f"{name} is left out: its effect "
        + ("is not clear" if name in must_be_clear else "has the wrong sign")
        for name in reversed(left_out)
    )
    return replace(found, notes=(*found.notes, *notes))
