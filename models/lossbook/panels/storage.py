"""A panel's fitted models as JSON. Loading them runs no code from it."""

import json
from dataclasses import fields
from typing import Any

import numpy as np
from xgboost import XGBRegressor

from lossbook.ead.mixture import MixtureFit
from lossbook.ead.models import Assumption, ConversionFit, DirectFit
from lossbook.estimators import LogitFit, RandomEffectsFit, TobitFit
from lossbook.estimators.design import CategoryTerm, Curve, Design, NumericTerm
from lossbook.estimators.least_squares import LeastSquaresFit
from lossbook.estimators.scikit import ScikitFit
from lossbook.estimators.screening import Screen
from lossbook.lgd import Downturn, LgdFit
from lossbook.lgd.distribution import BetaLgd
from lossbook.panels.forecaster import PanelModels
from lossbook.panels.hazards import PanelHazards, SingleOutcome, Span
from lossbook.panels.paydown import Paydown
from lossbook.pd import HazardFit
from lossbook.scenarios import Reversion

FORMAT_VERSION = 2
# Several of these have the same fields, so each is stored with its name.
_KINDS: dict[str, type] = {
    kind.__name__: kind
    for kind in (
        *(PanelModels, PanelHazards, SingleOutcome, Span, Reversion, HazardFit, Paydown),
        *(Assumption, ConversionFit, DirectFit, MixtureFit, LgdFit, BetaLgd, Downturn),
        *(LogitFit, LeastSquaresFit, TobitFit, RandomEffectsFit, ScikitFit),
        *(Design, Curve, NumericTerm, CategoryTerm, Screen),
    )
}
_KIND, _TREES = "kind", "xgboost"


def models_to_json(models: PanelModels) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, "models": models}, default=_plain)


def models_from_json(text: str) -> PanelModels:
    stored = json.loads(text)
    if stored["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"these models have format {stored['format_version']}, and this Lossbook knows "
            f"formats up to {FORMAT_VERSION}. Upgrade Lossbook"
        )
    models: PanelModels = _built(stored["models"])
    return models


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
