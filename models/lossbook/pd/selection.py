"""Feature selection by an L1 path and by tree importance (Bereket et al., 3.3)."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import xlogy
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

from lossbook.arrays import one_blas_thread
from lossbook.estimators import Features
from lossbook.estimators.design import Design
from lossbook.pd.events import EventModel

_PENALTIES, _FOLDS, _MOST_NON_EVENTS = 10, 5, 30_000
# The paper's cut in Gini decrease depends on its sample's size, so this is a share.
_LEAST_IMPORTANCE = 0.02


@dataclass(frozen=True, eq=False)
class Selection:
    """What each method keeps.

    `table` has `feature, is_in_l1_min, is_in_l1_1se, importance, is_important, is_selected`, and
    `path` has `penalty, deviance, standard_error, features`. `selected` is what both the
    one-standard-error penalty and the trees keep.
    """

    table: pl.DataFrame
    path: pl.DataFrame
    selected: Features


@one_blas_thread()
def select_features(
    frame: pl.DataFrame,
    features: Features,
    *,
    group: str | None = None,
    seed: int = 1,
) -> Selection:
    """Rows of one `group` stay in one fold. A category is kept if any of its levels is."""
    sample = EventModel(features, max_non_events=_MOST_NON_EVENTS, seed=seed).sample(frame)
    design = Design.learn(sample.frame, features)
    x, y, w = scale(design.matrix(sample.frame)), sample.outcome, sample.weights

    def lasso(rows: np.ndarray, penalty: float) -> LogisticRegression:
        # liblinear penalises the intercept too, which a large scaling makes negligible.
        return LogisticRegression(
            C=1 / (penalty * w[rows].sum()),
            l1_ratio=1,
            solver="liblinear",
            intercept_scaling=30,
            tol=1e-3,
            random_state=seed,
        ).fit(x[rows], y[rows], w[rows])

    largest = np.abs(x.T @ (w * (y - np.average(y, weights=w)))).max() / w.sum()
    penalties = largest * np.geomspace(1, 0.003, _PENALTIES)
    groups = sample.frame[group].rank("dense").to_numpy() if group else np.arange(len(y))
    folds = np.random.default_rng(seed).integers(_FOLDS, size=groups.max() + 1)[groups]
    deviance = np.empty((_FOLDS, _PENALTIES))
    for fold, index in np.ndindex(deviance.shape):
        held = folds == fold
        chance = lasso(~held, penalties[index]).predict_proba(x[held])[:, 1].clip(1e-12, 1 - 1e-12)
        fit = xlogy(y[held], chance) + xlogy(1 - y[held], 1 - chance)
        deviance[fold, index] = -2 * np.average(fit, weights=w[held])
    mean, error = deviance.mean(axis=0), deviance.std(axis=0, ddof=1) / np.sqrt(_FOLDS)
    best = int(mean.argmin())
    sparsest = int(np.argmax(mean <= mean[best] + error[best]))
    sizes = np.array([np.abs(lasso(folds >= 0, penalty).coef_[0]) for penalty in penalties])
    is_kept = design.by_feature(sizes).to_numpy() > 0

    forest = RandomForestClassifier(100, min_samples_leaf=20, random_state=seed).fit(x, y, w)
    importance = design.by_feature(forest.feature_importances_[None, :])
    table = pl.DataFrame(
        {
            "feature": importance.columns,
            "is_in_l1_min": is_kept[best],
            "is_in_l1_1se": is_kept[sparsest],
            "importance": importance.row(0),
        }
    )
    table = table.with_columns(is_important=pl.col("importance") >= _LEAST_IMPORTANCE).with_columns(
        is_selected=pl.col("is_in_l1_1se") & pl.col("is_important")
    )
    path = {"penalty": penalties, "deviance": mean, "standard_error": error}
    return Selection(
        table,
        pl.DataFrame(path | {"features": is_kept.sum(axis=1)}),
        features.only(table.filter("is_selected")["feature"].to_list()),
    )
