"""Estimators that several model families share, and the verbs that all models have."""

from lossbook.estimators.design import Curve, Features
from lossbook.estimators.least_squares import LeastSquares, LeastSquaresFit
from lossbook.estimators.linear import LinearFit
from lossbook.estimators.logit import Logit, LogitFit, fit_logit
from lossbook.estimators.random_effects import RandomEffects, RandomEffectsFit
from lossbook.estimators.scikit import ScikitModel
from lossbook.estimators.tobit import Tobit, TobitFit
from lossbook.estimators.verbs import Fit, Model

__all__ = [
    "Curve",
    "Features",
    "Fit",
    "LeastSquares",
    "LeastSquaresFit",
    "LinearFit",
    "Logit",
    "LogitFit",
    "Model",
    "RandomEffects",
    "RandomEffectsFit",
    "ScikitModel",
    "Tobit",
    "TobitFit",
    "fit_logit",
]
