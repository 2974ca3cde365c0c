"""Luo and Murphy's Table 8: eight models of EADF and AUF, on repeated stratified 60:40 splits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import GammaRegressor
from sklearn.metrics import r2_score, root_mean_squared_error
from sklearn.model_selection import StratifiedShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor
from xgboost import XGBRegressor

from lossbook.arrays import Floats, Integers, column
from lossbook.ead.models import MIN_DEFAULTS
from lossbook.errors import FitError
from lossbook.estimators import Features, LeastSquares, Model, ScikitModel, Tobit
from lossbook.parallel import spread

FEATURES = Features(
    numeric=(
        *("log_size", "utilisation", "is_not_fully_drawn", "usable_reserves", "is_homebuilder"),
        *("bank_pd", "years_on_book", "loan_to_value"),
        *("house_price_change", "cre_price_change", "bbb_spread_change"),
    ),
    categorical=("bank", "property_type", "recourse"),
)
_STRATA = 5
# The log and gamma models need an outcome above 0: it is moved up from its floor, and by this.
_ABOVE_ZERO = 0.05


@dataclass(frozen=True, eq=False)
class _PositiveFit:
    fit: Any
    shift: float
    smearing: float | None

    def predict(self, rows: pl.DataFrame) -> Floats:
        values = self.fit.predict(rows)
        mean = values if self.smearing is None else np.exp(values) * self.smearing
        return np.asarray(mean - self.shift)


@dataclass(frozen=True, eq=False)
class _Positive:
    """A log model's prediction is its mean, by Duan's smearing, so that all share one scale."""

    estimator: Model[Any]
    outcome: str
    is_logged: bool

    def fit(self, rows: pl.DataFrame, weights: Floats | None = None) -> _PositiveFit:
        shift = _ABOVE_ZERO - min(column(rows, self.outcome).min(), 0)
        shifted = column(rows, self.outcome) + shift
        values = np.log(shifted) if self.is_logged else shifted
        fit = self.estimator.fit(rows.with_columns(pl.Series(self.outcome, values)), weights)
        smearing = np.exp(values - fit.predict(rows)).mean() if self.is_logged else None
        return _PositiveFit(fit, shift, smearing)


def table_8_models(outcome: str, seed: int = 1) -> dict[str, Model[Any]]:
    def scikit(estimator: Any) -> ScikitModel:
        return ScikitModel(estimator, FEATURES, outcome)

    def forest(features: float) -> ScikitModel:
        options = {"min_samples_leaf": 3, "max_features": features, "random_state": seed}
        return scikit(RandomForestRegressor(100, **options))

    linear = LeastSquares(FEATURES, outcome)
    gamma = make_pipeline(StandardScaler(), GammaRegressor(alpha=1e-6, solver="newton-cholesky"))
    boosting = XGBRegressor(
        n_estimators=150, max_depth=3, learning_rate=0.04, n_jobs=1, random_state=seed
    )
    return {
        "linear": linear,
        "log": _Positive(linear, outcome, is_logged=True),
        "gamma": _Positive(scikit(gamma), outcome, is_logged=False),
        "tobit": Tobit(FEATURES, outcome, -1.0 if outcome == "auf" else 0.0, 1.0, prior_sd=10.0),
        "tree": scikit(DecisionTreeRegressor(max_depth=4, min_samples_leaf=20, random_state=seed)),
        "bagging": forest(1.0),
        "forest": forest(1 / 3),
        "boosting": scikit(boosting),
    }


def resampled_fit(
    models: Mapping[str, Model[Any]],
    defaults: pl.DataFrame,
    outcome: str,
    resamples: int = 100,
    seed: int = 1,
) -> tuple[pl.DataFrame, dict[str, str]]:
    """`model, split, metric, value, ci_low, ci_high`, and why any model failed on any split.

    The value is the median over the splits, and the interval holds 95% of them. The strata are
    fifths of the outcome.
    """
    if defaults.height < 2 * MIN_DEFAULTS:
        return pl.DataFrame(), dict.fromkeys(models, f"there are only {defaults.height} defaults")
    strata = (defaults[outcome].rank("ordinal").to_numpy() - 1) * _STRATA // defaults.height
    splitter = StratifiedShuffleSplit(resamples, train_size=0.6, random_state=seed)
    splits = spread(
        partial(_score_split, models, defaults, outcome), splitter.split(strata, strata)
    )
    scores = [score for of_split, _ in splits for score in of_split]
    failed = {name: reason for _, reasons in splits for name, reason in reasons.items()}
    schema = {"model": pl.String, "split": pl.String, "metric": pl.String, "value": pl.Float64}
    value = pl.col("value")
    table = (
        pl.DataFrame(scores, schema, orient="row")
        .filter(~pl.col("model").is_in(list(failed)))
        .group_by("model", "split", "metric", maintain_order=True)
        .agg(value.median(), ci_low=value.quantile(0.025), ci_high=value.quantile(0.975))
    )
    return table, failed


def _score_split(
    models: Mapping[str, Model[Any]],
    defaults: pl.DataFrame,
    outcome: str,
    indices: tuple[Integers, Integers],
) -> tuple[list[tuple[str, str, str, float]], dict[str, str]]:
    parts = dict(zip(("train", "test"), (defaults[each] for each in indices), strict=True))
    scores, failed = [], {}
    for name, model in models.items():
        try:
            fit = model.fit(parts["train"])
        except FitError as error:
            failed[name] = str(error)
            continue
        for split, rows in parts.items():
            pair = column(rows, outcome), fit.predict(rows)
            scores.append((name, split, "r2", r2_score(*pair)))
            scores.append((name, split, "rmse", root_mean_squared_error(*pair)))
    return scores, failed
