"""The mean of several LGDs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats
from lossbook.estimators import LogitFit
from lossbook.lgd.distribution import BetaLgd
from lossbook.lgd.estimators import TwoStageFit
from lossbook.lgd.model import LgdFit


@dataclass(frozen=True)
class MeanFit:
    """The mean of its members' LGDs."""

    members: tuple[LogitFit | TwoStageFit, ...]

    def predict(self, defaults: pl.DataFrame) -> Floats:
        return np.asarray(np.mean([each.predict(defaults) for each in self.members], axis=0))


def combine(members: Sequence[LgdFit[LogitFit | TwoStageFit]]) -> LgdFit[MeanFit]:
    """With equal weights. The members must have been fitted on the same losses."""
    first = members[0]
    spread = np.mean([1 / (1 + each.distribution.concentration) for each in members])
    mean = MeanFit(tuple(each.estimator for each in members))
    return LgdFit(mean, first.denominator, first.overrun, BetaLgd(float(1 / spread - 1)))


def severities(fit: LogitFit | TwoStageFit | MeanFit) -> list[LogitFit]:
    """The logits that give the size of a loss."""
    members = fit.members if isinstance(fit, MeanFit) else (fit,)
    return [each.severity if isinstance(each, TwoStageFit) else each for each in members]
