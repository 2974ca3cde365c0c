"""The mixture and its rivals."""

from dataclasses import replace
from functools import partial
from typing import Any

from xgboost import XGBRegressor

from lossbook.cards.history import AMOUNTS, BEHAVIOUR, EVENTS
from lossbook.cards.macro import RisingWithMacro
from lossbook.ead.mixture import Mixture
from lossbook.ead.models import CARRIED_FORWARD, RATIO, Conversion, Direct
from lossbook.estimators import Features, LeastSquares, Logit, Model, ScikitModel
from lossbook.validation.ead_contest import Models


def ead_models(extra: Features = Features(), min_balance: float = 200.0, seed: int = 1) -> Models:  # noqa: B008
    """`extra` are the application and macro variables, which every fitted model takes."""

    def features(*own: str) -> Features:
        return extra.plus("months_on_book", *own)

    ratios = features(*BEHAVIOUR)
    amounts = features(*AMOUNTS, "arrears_months", "share_in_arrears", "share_repaid")
    trees = XGBRegressor(
        n_estimators=150,
        max_depth=4,
        learning_rate=0.025,
        min_child_weight=20,
        subsample=0.7,
        colsample_bytree=0.7,
        n_jobs=1,
        random_state=seed,
    )
    boosted = ScikitModel(trees, features(*BEHAVIOUR, "balance", "payment", "events"), RATIO)
    return {
        "carried_forward": CARRIED_FORWARD,
        "mixture": Mixture(extra.plus(*BEHAVIOUR, *EVENTS), amounts, min_balance),
        "eadf_linear": Conversion("eadf", LeastSquares(ratios, RATIO)),
        "leq_fractional_logit": Conversion(
            "leq", Logit(ratios, RATIO, prior_sd=1.0, robust=True), between=(0, 1)
        ),
        "log_ccf_linear": Conversion(
            "ccf", LeastSquares(ratios, RATIO), trimmed_above=0.8, is_logged=True
        ),
        "direct_linear": Direct(LeastSquares(amounts, "exposure")),
        "boosting": Conversion("auf", boosted, is_weighted_by_limit=True),
    }


def forecast_models(
    extra: Features, macro: tuple[str, ...], min_balance: float, seed: int
) -> Models:
    """`ead_models` with those of the `macro` covariates that a worse economy raises the EAD by."""

    def build(name: str, used: tuple[str, ...]) -> Model[Any]:
        return ead_models(replace(extra.plus(*used), damped=used), min_balance, seed)[name]

    return {name: RisingWithMacro(partial(build, name), macro) for name in ead_models()}
