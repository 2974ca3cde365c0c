"""Estimators that several model families share."""

from lossbook.estimators.design import Curve, Features
from lossbook.estimators.logit import LogitFit, fit_logit

__all__ = ["Curve", "Features", "LogitFit", "fit_logit"]
