"""The papers' PD models: Bereket et al., Tables 4 and 5, and Bykov et al., Table 1."""

from collections.abc import Iterator
from itertools import product

import polars as pl

from lossbook.estimators import Features
from lossbook.estimators.signs import risk_signs
from lossbook.pd import (
    BoostedHazard,
    LogitHazard,
    Selection,
    diamond_network,
    relu_network,
    select_features,
)
from lossbook.term_loans.papers.sample import PAPER_MACRO, PaperSample, split
from lossbook.term_loans.papers.trials import Trial, Trials

_NETWORK_NON_EVENTS = 30_000


def select_paper_features(sample: PaperSample) -> Selection:
    """On the training loan-years."""
    train, _ = split(sample.periods(sample.book.years))
    seed = sample.book.assumptions.seed
    return select_features(train, sample.all_features(), group="loan_id", seed=seed)


def default_trials(
    sample: PaperSample, selected: Features | None = None, skip: tuple[str, ...] = ()
) -> Trials:
    """Every PD model on an 80/20 split of the loans, and a hazard on any `selected` features."""
    trials = Trials(skip)
    trials.run(_static_trials(sample))
    trials.run(_period_trials(sample, selected))
    if "logit_hazard" in trials.fits and sample.held_out.height:
        _held_out_test(sample, trials)
    return trials


def _static_trials(sample: PaperSample) -> Iterator[Trial]:
    train, test = split(sample.periods(sample.at_approval))
    seed, everything = sample.book.assumptions.seed, sample.all_features()
    static = LogitHazard(sample.static_features(), event="is_charged_off")
    yield Trial("static_logit", static, train, test, "is_charged_off")
    for suffix, event in (
        ("", "is_charged_off"),
        ("_1y", "is_default_1y"),
        ("_5y", "is_default_5y"),
    ):
        logit = LogitHazard(sample.macro_features(), event=event)
        yield Trial(f"static_logit_macro{suffix}", logit, train, test, event)
        for layers in (10,) if suffix else (8, 10, 12):
            network = diamond_network(everything, layers, event=event, seed=seed)
            yield Trial(f"diamond_network_{layers}{suffix}", network, train, test, event)
    trees = BoostedHazard(
        everything, risk_signs(everything.numeric), event="is_charged_off", seed=seed
    )
    yield Trial("xgboost_static", trees, train, test, "is_charged_off")


def _period_trials(sample: PaperSample, selected: Features | None) -> Iterator[Trial]:
    """The paper's hazard has no term for age, and counts a part of a year as a whole one."""
    train, test = split(sample.periods(sample.book.years))
    seed, features = sample.book.assumptions.seed, sample.macro_features()
    yield Trial("logit_hazard", LogitHazard(features), train, test, "is_default")
    if selected:
        yield Trial("logit_hazard_selected", LogitHazard(selected), train, test, "is_default")
    aged = features.plus("age_years")
    trees = BoostedHazard(aged, risk_signs(aged.numeric), max_non_events=100_000, seed=seed)
    yield Trial("xgboost", trees, train, test, "is_default")
    for layers, units in product((1, 3, 5), (50, 150, 250)):
        network = relu_network(
            features, layers, units, max_non_events=_NETWORK_NON_EVENTS, seed=seed
        )
        yield Trial(f"relu_network_{layers}x{units}", network, train, test, "is_default")
    monthly = split(sample.periods(sample.months))
    yield Trial("logit_hazard_monthly", LogitHazard(features), *monthly, "is_default")


def _held_out_test(sample: PaperSample, trials: Trials) -> None:
    """Five-year PD under the macro values that followed, and under those of the first year."""
    years = sample.periods(sample.held_out)
    frozen = years.with_columns(
        pl.col(name).first().over("loan_id") for name in (*PAPER_MACRO, *sample.book.extra_series)
    )
    for name, rows in (("actual", years), ("frozen", frozen)):
        survival = (1 - pl.Series(trials.fits["logit_hazard"].predict(rows))) ** rows["year_share"]
        loans = (
            rows.with_columns(survival=survival)
            .group_by("loan_id", maintain_order=True)
            .agg(pl.col("is_default_5y").first(), predicted=1 - pl.col("survival").product())
        )
        trials.record(f"logit_hazard_{name}_macro", "held_out", loans, "is_default_5y")
