"""Finding a feature that knows the outcome."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from sklearn.metrics import roc_auc_score
from sklearn.tree import DecisionTreeRegressor

from lossbook.arrays import Floats, column
from lossbook.parallel import Threads

_MIN_EVENTS = 30


def single_feature_auc(feature: pl.Series, outcome: Floats, seed: int = 1) -> float | None:
    """The AUC of one feature alone, each half of the rows scored by a fit on the other.

    A number goes through a tree, which finds a leak that is not monotone, such as terms that
    are round only on good loans. A label gets its level's event rate. Being missing counts too.
    None where either outcome is too rare.
    """
    if min(outcome.sum(), (1 - outcome).sum()) < _MIN_EVENTS:
        return None
    order = np.lexsort((np.random.default_rng(seed).random(len(outcome)), outcome))
    is_first = np.isin(np.arange(len(outcome)), order[::2])
    scores = np.empty(len(outcome))
    for train in (is_first, ~is_first):
        if feature.dtype.is_numeric():
            x = feature.cast(pl.Float64).rank("dense").fill_null(0).to_numpy()[:, None]
            tree = DecisionTreeRegressor(max_leaf_nodes=100, min_samples_leaf=10, random_state=seed)
            scores[~train] = tree.fit(x[train], outcome[train]).predict(x[~train])
        else:
            level = feature.cast(pl.String).rank("dense").fill_null(0).to_numpy().astype(np.int64)
            events, rows = np.bincount(level, outcome * train), np.bincount(level, train)
            scores[~train] = ((events + outcome[train].mean()) / (rows + 1))[level[~train]]
    return float(
        np.mean([roc_auc_score(outcome[half], scores[half]) for half in (is_first, ~is_first)])
    )


def feature_aucs(
    rows: pl.DataFrame, used: Sequence[str], unused: Sequence[str], seed: int
) -> pl.DataFrame:
    """`feature, auc, is_in_use` of each feature that varies, for telling the rows' `is_default`."""
    outcome = column(rows, "is_default")
    varied = [name for name in dict.fromkeys([*used, *unused]) if rows[name].n_unique() > 1]
    aucs = Threads().map(lambda name: single_feature_auc(rows[name], outcome, seed), varied)
    schema = {"feature": pl.String, "auc": pl.Float64, "is_in_use": pl.Boolean}
    return pl.DataFrame(
        [varied, aucs, [name in used for name in varied]], schema, orient="col"
    ).drop_nulls()
