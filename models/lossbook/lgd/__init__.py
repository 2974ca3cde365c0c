"""Loss given default. `Lgd` ties an estimator of a ratio to the exposure that it is a ratio of."""

from lossbook.lgd.distribution import BetaLgd
from lossbook.lgd.downturn import Downturn, downturn
from lossbook.lgd.estimators import (
    TwoStage,
    TwoStageFit,
    bagging,
    boosting,
    fractional_logit,
    linear,
    natural_splines,
    tobit,
)
from lossbook.lgd.model import Lgd, LgdFit
from lossbook.lgd.zeros import in_run_of_zeros

__all__ = [
    "BetaLgd",
    "Downturn",
    "Lgd",
    "LgdFit",
    "TwoStage",
    "TwoStageFit",
    "bagging",
    "boosting",
    "downturn",
    "fractional_logit",
    "in_run_of_zeros",
    "linear",
    "natural_splines",
    "tobit",
]
