"""The models, their averages, and their thresholds, all from one training window."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import logit

from lossbook.arrays import Floats, one_blas_thread
from lossbook.ews import learners
from lossbook.ews.lasso import Lasso, Rule, log_losses, relative_usefulness
from lossbook.ews.learners import Predictor, Rows
from lossbook.ews.training import Learner, Scale, Training
from lossbook.ews.transform import Kind
from lossbook.ews.usefulness import PREFERENCES, budget_threshold, optimal_threshold

AVERAGED = ("lasso", "forest", "xgboost")
IN_USE = "weighted_average"
MODELS = ("logit", *AVERAGED, "simple_average", IN_USE)
# Minus a capital ratio, which is no probability, but ranks banks with no model at all.
BENCHMARK = "capital_alone"

# From the indicators' values to a model's probabilities.
Chances = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Options:
    """docs/methods/early-warning.md describes each. `capital` names the benchmark's indicator."""

    transform: Kind = "normal_scores"
    penalty: Rule = "usefulness"
    preference: float = 0.97
    false_alarm_budget: float = 0.01
    oversamples: bool = False
    capital: str | None = None
    seed: int = 1


@dataclass(frozen=True, eq=False)
class WarningSystem:
    """`thresholds` has `model, preference, threshold`, with no preference for the budget's one."""

    scale: Scale
    predictors: dict[str, tuple[Predictor, int]]
    weights: dict[str, float]
    thresholds: pl.DataFrame
    capital: str | None

    def predict(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A column for each model."""
        return pl.DataFrame(self._scores(self.scale.values(frame)))

    def threshold(self, preference: float | None) -> float:
        """That of the model in use."""
        rows = self.thresholds.filter(pl.col("preference").eq_missing(preference), model=IN_USE)
        return float(rows["threshold"].item())

    def drivers(self, frame: pl.DataFrame) -> pl.DataFrame:
        """By indicator: how far each row's log odds would fall if that alone were at its median."""
        return median_effects(self.scale, self.chances, self.scale.values(frame))

    def chances(self, values: Floats) -> Floats:
        """Those of the model in use."""
        return self._scores(values)[IN_USE]

    @one_blas_thread()
    def _scores(self, values: Floats) -> dict[str, Floats]:
        rows = self.scale.rows(values)
        own = {name: predict(rows)[:, at] for name, (predict, at) in self.predictors.items()}
        return _with_others(own, self.weights, rows, self.scale, self.capital)


def median_effects(scale: Scale, chances: Chances, values: Floats) -> pl.DataFrame:
    """What `WarningSystem.drivers` gives, for any model."""
    now, drops = logit(chances(values)), {}
    for index, name in enumerate(scale.indicators):
        usual = values.copy()
        usual[:, index] = np.nan
        drops[name] = now - logit(chances(usual))
    return pl.DataFrame(drops)


@one_blas_thread()
def fit_system(window: pl.DataFrame, indicators: Sequence[str], options: Options) -> WarningSystem:
    """Penalty, rounds, weights and thresholds come from the window's out-of-fold predictions."""
    seed, preference = options.seed, options.preference
    training = Training.of(window, indicators, options.transform, options.oversamples, seed)
    lasso = Lasso.fit(training, options.penalty, preference)
    actual, weights = training.actual[lasso.held], training.weights[lasso.held]
    predictors = {"lasso": (lasso.predictor, lasso.chosen)}
    held_out = {"lasso": lasso.out_of_fold}
    others: dict[str, Learner] = {
        "logit": learners.plain_logit,
        "forest": lambda rows, actual, _: learners.forest(rows, actual, seed),
        "xgboost": lambda rows, actual, weights: learners.boosting(rows, actual, weights, seed),
    }
    for name, learner in others.items():
        _, chances, _ = training.out_of_fold(learner)
        best = int(log_losses(actual, chances, weights).argmin())
        predictors[name], held_out[name] = (training.fit(learner)[1], best), chances[:, best]

    useful = np.array(
        [relative_usefulness(actual, held_out[m], weights, preference) for m in AVERAGED]
    )
    useful = useful.clip(min=0) if useful.max() > 1e-9 else np.ones(len(AVERAGED))
    shares = dict(zip(AVERAGED, (useful / useful.sum()).tolist(), strict=True))
    capital = options.capital if options.capital in training.scale.indicators else None
    scores = _with_others(held_out, shares, training.rows[lasso.held], training.scale, capital)
    thresholds: list[tuple[str, float | None, float]] = []
    for name, each in scores.items():
        for mu in sorted({*PREFERENCES, preference}):
            thresholds.append((name, mu, optimal_threshold(actual, each, weights, mu)))
        budget = options.false_alarm_budget
        thresholds.append((name, None, budget_threshold(actual, each, weights, budget)))
    table = pl.DataFrame(thresholds, ["model", "preference", "threshold"], orient="row")
    return WarningSystem(training.scale, predictors, shares, table, capital)


def _with_others(
    own: dict[str, Floats], shares: dict[str, float], rows: Rows, scale: Scale, capital: str | None
) -> dict[str, Floats]:
    scores = own | {
        "simple_average": np.mean([own[name] for name in AVERAGED], axis=0),
        IN_USE: np.sum([share * own[name] for name, share in shares.items()], axis=0),
    }
    ordered = {name: scores[name].clip(1e-12, 1 - 1e-12) for name in MODELS}
    return ordered | ({BENCHMARK: -rows.raw[:, scale.indicators.index(capital)]} if capital else {})
