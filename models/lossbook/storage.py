"""Every engine's fitted models as JSON. Loading them runs no code from it."""

import json
from dataclasses import fields
from typing import Any, cast

import numpy as np
from pydantic import TypeAdapter
from xgboost import XGBRegressor

from lossbook.ead.mixture import MixtureFit
from lossbook.ead.models import Assumption, ConversionFit, DirectFit
from lossbook.estimators import LogitFit, RandomEffectsFit, TobitFit
from lossbook.estimators.design import CategoryTerm, Curve, Design, NumericTerm
from lossbook.estimators.least_squares import LeastSquaresFit
from lossbook.estimators.scikit import ScikitFit
from lossbook.estimators.screening import Screen
from lossbook.histories import HistoryModels
from lossbook.lgd import Downturn, LgdFit
from lossbook.lgd.distribution import BetaLgd
from lossbook.panels.forecaster import PanelModels
from lossbook.panels.hazards import PanelHazards, SingleOutcome, Span
from lossbook.panels.paydown import Paydown
from lossbook.pd import HazardFit
from lossbook.scenarios import Reversion
from lossbook.term_loans import LoanModels

Models = LoanModels | HistoryModels | PanelModels

# A history's models share a table with a tape's. A release that knows a tape's alone finds their
# number too high, and says that it needs upgrading.
FORMAT_VERSIONS: dict[type, int] = {LoanModels: 3, HistoryModels: 102, PanelModels: 2}
_TYPED: dict[type, TypeAdapter[Any]] = {
    kind: TypeAdapter(kind) for kind in (LoanModels, HistoryModels)
}
# Several parts of a panel's models have the same fields, so each is stored with its name.
_KINDS: dict[str, type] = {
    kind.__name__: kind
    for kind in (
        *(PanelModels, PanelHazards, SingleOutcome, Span, Reversion, HazardFit, Paydown),
        *(Assumption, ConversionFit, DirectFit, MixtureFit, LgdFit, BetaLgd, Downturn),
        *(LogitFit, LeastSquaresFit, TobitFit, RandomEffectsFit, ScikitFit),
        *(Design, Curve, NumericTerm, CategoryTerm, Screen),
    )
}
_KIND, _TREES, _HISTORY = "kind", "xgboost", "history"


def models_to_json(models: Models) -> str:
    kind = type(models)
    label = {_KIND: _HISTORY} if kind is HistoryModels else {}
    parts = _TYPED[kind].dump_python(models, by_alias=True) if kind in _TYPED else models
    stored = {"format_version": FORMAT_VERSIONS[kind], **label, "models": parts}
    return json.dumps(stored, default=_plain)


def models_from_json(text: str) -> Models:
    """Of this format or any earlier one. Raises `ValueError` for a later one."""
    stored = json.loads(text)
    version, parts = stored["format_version"], stored["models"]
    kind = HistoryModels if _KIND in stored else PanelModels if _KIND in parts else LoanModels
    if version > FORMAT_VERSIONS[kind]:
        raise ValueError(
            f"these models have format {version}, and this Lossbook knows formats up to "
            f"{FORMAT_VERSIONS[kind]}. Upgrade Lossbook"
        )
    if version == 101:
        # Its unconfirmed holidays were guessed from the date, and not stated by the lender.
        states = parts["moves"]["states"]
        states["holidays"] = [each for each in states["holidays"] if each["is_confirmed"]]
    return cast(Models, _TYPED[kind].validate_python(parts) if kind in _TYPED else _built(parts))


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, XGBRegressor):
        return {_KIND: _TREES, "trees": value.get_booster().save_raw("json").decode()}
    if (name := type(value).__name__) not in _KINDS:
        raise TypeError(f"a {name} cannot be stored")
    return {_KIND: name} | {each.name: getattr(value, each.name) for each in fields(value)}


def _built(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_built, value))
    if not isinstance(value, dict):
        return value
    parts = {name: _built(part) for name, part in value.items()}
    kind = parts.pop(_KIND, None)
    if kind == _TREES:
        trees = XGBRegressor(n_jobs=1)
        trees.load_model(bytearray(parts["trees"].encode()))
        return trees
    return _KINDS[kind](**parts) if kind else parts
