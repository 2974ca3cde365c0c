"""The logistic LASSO, with its penalty chosen by blocked cross-validation, and its refit."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import polars as pl
from scipy.special import xlogy

from lossbook.arrays import Floats
from lossbook.estimators import Features, fit_logit
from lossbook.ews import learners
from lossbook.ews.training import Training
from lossbook.ews.usefulness import Confusion, optimal_threshold

Rule = Literal["usefulness", "one_standard_error"]


def relative_usefulness(
    actual: Floats, scores: Floats, weights: Floats, preference: float
) -> float:
    """At the best threshold for these rows."""
    is_signal = scores > optimal_threshold(actual, scores, weights, preference)
    return float(
        Confusion.of(actual, is_signal, weights).measures(preference)["relative_usefulness"]
    )


def log_losses(actual: Floats, chances: Floats, weights: Floats) -> Floats:
    """For each column of `chances`."""
    held, outcome = chances.clip(1e-9, 1 - 1e-9), actual[:, None]
    return np.asarray(-weights @ (xlogy(outcome, held) + xlogy(1 - outcome, 1 - held)))


@dataclass(frozen=True, eq=False)
class Lasso:
    """`validation` has `penalty, squared_error, standard_error, relative_usefulness`.

    `out_of_fold` has the chosen penalty's probabilities for the rows `held`.
    """

    training: Training
    path: learners.LinearPath
    predictor: learners.Predictor
    validation: pl.DataFrame
    chosen: int
    held: Any
    out_of_fold: Floats

    @classmethod
    def fit(cls, training: Training, rule: Rule, preference: float) -> "Lasso":
        copied = training.weights * np.where(training.actual == 1, training.copies, 1)
        penalties = learners.penalties(training.rows, training.actual, copied)
        learner = partial(learners.lasso, path=penalties)
        held, chances, fold = training.out_of_fold(learner)
        actual, weights = training.actual[held], training.weights[held]
        squares = weights[:, None] * (chances - actual[:, None]) ** 2
        by_fold = np.array(
            [squares[fold == k].sum(0) / weights[fold == k].sum() for k in set(fold)]
        )
        mean = by_fold.mean(axis=0)
        error = by_fold.std(axis=0) / np.sqrt(max(len(by_fold) - 1, 1))
        useful = np.array(
            [relative_usefulness(actual, each, weights, preference) for each in chances.T]
        )
        if rule == "usefulness":
            chosen = np.argmax(useful)
        else:
            chosen = np.argmax(mean <= mean.min() + error[mean.argmin()])
        path, predictor = training.fit(learner)
        assert isinstance(path, learners.LinearPath)
        columns = {"squared_error": mean, "standard_error": error, "relative_usefulness": useful}
        validation = pl.DataFrame({"penalty": penalties} | columns)
        return cls(training, path, predictor, validation, int(chosen), held, chances[:, chosen])

    def paths(self) -> pl.DataFrame:
        """`validation`, with a row for each indicator's `estimate` at each penalty."""
        return pl.concat(
            self.validation.with_columns(
                indicator=pl.lit(name),
                estimate=slopes,
                is_chosen=pl.int_range(pl.len()) == self.chosen,
            )
            for name, slopes in zip(self.training.scale.indicators, self.path.slopes.T, strict=True)
        )

    def coefficients(self) -> pl.DataFrame:
        """Of the indicators kept, per unit of their transform."""
        intercept = self.path.intercepts[self.chosen] - np.log(self.training.copies)
        terms = ["intercept", *self.training.scale.indicators]
        table = pl.DataFrame(
            {"term": terms, "estimate": [intercept, *self.path.slopes[self.chosen]]}
        )
        return table.filter(pl.col("estimate") != 0)

    def refit(self) -> pl.DataFrame:
        """A logit on those indicators and period dummies, with errors clustered by `bank_id`.

        A period without a crisis has no finite dummy and tells nothing, so its rows are left out.
        So is a market series, which the dummies absorb.
        """
        training, kept = self.training, self.coefficients()["term"].to_list()
        scaled = pl.DataFrame(training.rows.scaled, list(training.scale.indicators), orient="row")
        period = training.frame["period_start"]
        periods = period.filter(training.actual == 1).unique().sort()
        dummies = {f"period {each}": period == each for each in periods[1:]}
        is_used = period.is_in(periods.implode()).to_numpy()
        fit = fit_logit(
            scaled.with_columns(**dummies).filter(is_used),
            training.actual[is_used],
            Features((*dummies, *(name for name in kept if name != "intercept"))),
            weights=training.weights[is_used],
            prior_sd=30.0,
            clusters=training.frame["bank_id"].filter(is_used),
        )
        return fit.coefficients().filter(pl.col("term").is_in(kept)).drop_nulls("standard_error")
