"""The papers' LGD models: Bykov et al., Figure 7, and Bereket et al., Table 6."""

from typing import Any

import numpy as np
import polars as pl

from lossbook import lgd
from lossbook.errors import FitError
from lossbook.estimators import Features, Model
from lossbook.pd import LogitHazard
from lossbook.term_loans.papers.sample import PAPER_MACRO, PaperSample, split
from lossbook.term_loans.papers.trials import Trial, Trials

# Each denominator, and what it adds to a model's name. The first is Bykov et al.'s, the approval
# plus third-party dollars, and the second is Bereket et al.'s.
DENOMINATORS = {
    "project_amount": "",
    "approved_amount": "_on_approval",
    "scheduled_balance": "_on_exposure",
}
_FOLDS = 5


def loss_trials(sample: PaperSample, skip: tuple[str, ...] = ()) -> Trials:
    """Every LGD model on a 75/25 split. As in the papers, a zero amount is no loss."""
    trials = Trials(skip)
    losses = sample.resolved(sample.book.loss_rows()).with_columns(
        charge_off_time=pl.col("charge_off_date").cast(pl.Int32) / 365.25
    )
    estimators = _estimators(sample)
    try:
        losses = losses.join(out_of_fold_pd(sample), "loan_id", maintain_order="left")
    except FitError as error:
        trials.failed["fractional_logit_pd"] = str(error)
        del estimators["fractional_logit_pd"]
    for denominator, suffix in DENOMINATORS.items():
        ratio = (pl.col("charge_off_amount") / pl.col(denominator)).clip(upper_bound=1)
        rows = losses.filter(pl.col(denominator) > 0).with_columns(actual=ratio)
        train, test = split(rows, 0.75)
        models = {
            name + suffix: lgd.Lgd(
                estimator, "charge_off_amount", denominator, is_exposure_weighted=False
            )
            for name, estimator in estimators.items()
        }
        trials.run(Trial(name, model, train, test, "actual") for name, model in models.items())
    return trials


def out_of_fold_pd(sample: PaperSample) -> pl.DataFrame:
    """`loan_id, pd_5y`, each from a classifier that never saw that loan's outcome."""
    loans = sample.periods(sample.at_approval)
    fold = np.random.default_rng([sample.book.assumptions.seed, 1]).integers(
        _FOLDS, size=loans.height
    )
    model, pd = LogitHazard(sample.macro_features(), event="is_default_5y"), np.empty(loans.height)
    for each in range(_FOLDS):
        pd[fold == each] = model.fit(loans.filter(fold != each)).predict(loans.filter(fold == each))
    return loans.select("loan_id", pd_5y=pd)


def _estimators(sample: PaperSample) -> dict[str, Model[Any]]:
    # A missing third-party amount marks what a missing third-party state does in the paper's file.
    baseline = Features(
        ("log_project_amount", *sample.term()),
        (
            "borrower_state",
            "third_party_state",
            "is_third_party_imputed",
            "delivery_method",
            "naics_2",
            "business_type",
        ),
    )
    at_default = baseline.plus(
        "log_approved_amount",
        "log_third_party_ratio",
        "age_years",
        "charge_off_time",
        *PAPER_MACRO,
        *sample.book.extra_series,
    )
    seed = sample.book.assumptions.seed
    return {
        "mean": lgd.fractional_logit(Features()),
        "fractional_logit": lgd.fractional_logit(baseline),
        "fractional_logit_unemployment": lgd.fractional_logit(baseline.plus("unemployment_pct")),
        "fractional_logit_pd": lgd.fractional_logit(baseline.plus("unemployment_pct", "pd_5y")),
        "linear": lgd.linear(at_default),
        "natural_splines": lgd.natural_splines(at_default),
        "bagging": lgd.bagging(at_default, seed),
        "boosting": lgd.boosting(at_default, seed),
        "tobit": lgd.tobit(at_default),
        "two_stage": lgd.TwoStage(at_default),
    }
