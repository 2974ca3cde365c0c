"""What most raises each line's risk."""

import numpy as np
import polars as pl
from scipy.special import logit

from lossbook.arrays import Floats
from lossbook.histories.models import HistoryModels
from lossbook.histories.states import BUCKETS, CURED, FORBORNE, FORBORNE_LATE

_FEATURES = {
    CURED: "months_since_default",
    **dict.fromkeys((FORBORNE, FORBORNE_LATE), "in_forbearance"),
    **dict.fromkeys(BUCKETS.values(), "days_past_due"),
}


def feature_effects(lines: pl.DataFrame, models: HistoryModels) -> pl.DataFrame:
    """Each feature's part of the log odds, against the history's average.

    A state's effect is on the odds of default within a year, and a feature's on those of a sound
    loan's worsening.
    """
    moves, states = models.moves, models.moves.starting_states(lines)
    by_state = np.eye(len(moves.states.names))[states] * _state_effects(models)
    effects = np.hstack([moves.covariates.matrix(lines) * moves.slopes()[0], by_state])
    names = moves.covariates.features()
    sound = "risk_rating" if moves.states.ratings else "days_past_due"
    names += [_FEATURES.get(name, sound) for name in moves.states.names]
    is_of = {name: np.array(names) == name for name in names}
    return pl.DataFrame({name: effects[:, own].sum(axis=1) for name, own in is_of.items()})


def _state_effects(models: HistoryModels) -> Floats:
    matrix = models.moves.matrix()
    chance = np.zeros(len(matrix))
    for _ in range(12 // models.step):
        chance = matrix[:, -2] + matrix[:, :-2] @ chance
    return np.asarray(logit(chance) - logit(np.average(chance, weights=models.moves.periods)))
