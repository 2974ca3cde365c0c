"""Checks on a history's features: whether one knows the outcome, and whether they have shifted."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import polars as pl

from lossbook.histories.models import HistoryModels
from lossbook.histories.timeline import Timeline
from lossbook.validation.leakage import feature_aucs
from lossbook.validation.stability import population_shifts
from lossbook.validation.walk_forward import YearTest


def single_feature_aucs(
    timeline: Timeline, tests: Sequence[YearTest[HistoryModels]]
) -> pl.DataFrame:
    """`feature, auc, is_in_use` of each extra feature, for default within the next year."""
    if not (tested := [test.year_ahead for test in tests if test.year_ahead.height]):
        return feature_aucs(pl.DataFrame(schema={"is_default": bool}), (), (), 0)
    loans = pl.concat(tested).unique("loan_id", keep="last", maintain_order=True)
    return feature_aucs(loans, timeline.extra_features, (), timeline.assumptions.seed)


def stability(tests: Sequence[YearTest[HistoryModels]]) -> Iterator[pl.DataFrame]:
    """`split, feature, psi` of the PD and its features, from each year-end to the next."""
    for before, after in pairwise(tests):
        if before.models and before.year_ahead.height and after.year_ahead.height:
            names = dict.fromkeys(before.models.moves.covariates.features())
            years = (
                each.year_ahead.select(pl.col("pd").alias("score"), *names)
                for each in (before, after)
            )
            yield population_shifts(*years).with_columns(split=before.cut)
