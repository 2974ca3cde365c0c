"""Estimators of a loss ratio from 0 to 1."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from scipy.interpolate import CubicSpline
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from xgboost import XGBRegressor

from lossbook.arrays import Floats, column
from lossbook.estimators import Features, Logit, LogitFit, ScikitModel, Tobit
from lossbook.estimators.verbs import checked_weights
from lossbook.lgd.model import RATIO


def fractional_logit(features: Features, prior_sd: float | None = 1.0) -> Logit:
    """Papke and Wooldridge (1996), with robust errors, as in Bykov et al., section 4."""
    return Logit(features, RATIO, prior_sd, robust=True)


def linear(features: Features) -> ScikitModel:
    """Least squares."""
    return ScikitModel(make_pipeline(StandardScaler(), LinearRegression()), features, RATIO)


def natural_splines(features: Features) -> ScikitModel:
    """Least squares on a natural cubic spline of each number."""
    steps = (_NaturalSplines(), StandardScaler(), LinearRegression())
    return ScikitModel(make_pipeline(*steps), features, RATIO)


def bagging(features: Features, seed: int = 1) -> ScikitModel:
    """The mean of 60 trees on bootstrap samples, each split seeing every feature."""
    trees = RandomForestRegressor(60, min_samples_leaf=5, max_features=1.0, random_state=seed)
    return ScikitModel(trees, features, RATIO)


def boosting(features: Features, seed: int = 1) -> ScikitModel:
    """Gradient-boosted trees under squared error."""
    trees = XGBRegressor(
        n_estimators=300,
        max_depth=4,
        learning_rate=0.04,
        min_child_weight=10,
        n_jobs=1,
        random_state=seed,
    )
    return ScikitModel(trees, features, RATIO)


def tobit(features: Features) -> Tobit:
    """A normal outcome, censored at 0 and 1."""
    return Tobit(features, RATIO, lower=0.0, upper=1.0, prior_sd=1.0)


@dataclass(frozen=True)
class TwoStageFit:
    """`any_loss` is None where no training default was free of loss."""

    any_loss: LogitFit | None
    severity: LogitFit

    def predict(self, defaults: pl.DataFrame) -> Floats:
        chance = self.any_loss.predict(defaults) if self.any_loss else 1.0
        return chance * self.severity.predict(defaults)


@dataclass(frozen=True)
class TwoStage:
    """For a mass at zero: a logit for any loss at all, times a fractional logit for its size."""

    features: Features
    prior_sd: float | None = 1.0
    signs: Mapping[str, int] = field(default_factory=dict, hash=False)

    def fit(self, defaults: pl.DataFrame, weights: Floats | None = None) -> TwoStageFit:
        weights, has_loss = checked_weights(defaults, weights), column(defaults, RATIO) > 0
        losses = defaults.filter(has_loss).with_columns(pl.col(RATIO).clip(upper_bound=1 - 1e-9))
        model = replace(fractional_logit(self.features, self.prior_sd), signs=self.signs)
        severity = model.fit(losses, weights[has_loss])
        if has_loss.all():
            return TwoStageFit(None, severity)
        flagged = defaults.with_columns(pl.Series(RATIO, has_loss.astype(np.float64)))
        return TwoStageFit(model.fit(flagged, weights), severity)


class _NaturalSplines(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Knots at quartiles, and straight lines beyond the outer ones. Dummies pass unchanged."""

    def fit(self, x: Floats, y: object = None) -> "_NaturalSplines":
        shares = np.linspace(0, 1, 5)
        self.knots_ = [np.unique(np.quantile(values, shares, method="nearest")) for values in x.T]
        return self

    def transform(self, x: Floats) -> Floats:
        columns = []
        for values, knots in zip(x.T, self.knots_, strict=True):
            if len(knots) < 3:
                columns.append(values)
                continue
            basis = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
            inside = values.clip(knots[0], knots[-1])
            columns.append(basis(inside) + basis(inside, 1) * (values - inside)[:, None])
        return np.column_stack(columns)
