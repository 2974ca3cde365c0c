"""Discrimination and error, with 95% intervals from resampling whole loans.

Every measure is a function of sums over rows. So each loan is reduced to its sums once, and a
resample is one sparse product with Poisson counts of the loans. A measure that the data leave
undefined is not listed.
"""

from collections.abc import Callable, Mapping

import numpy as np
import polars as pl
from scipy import sparse
from scipy.special import pdtr
from sklearn.metrics import roc_curve

from lossbook.arrays import Floats

_RESAMPLES_AT_ONCE = 50
# Sums over the resampled rows, by resample: of a quantity, or of a quantity within bins.
Sums = Mapping[str, Floats]


def default_metrics(
    actual: Floats,
    predicted: Floats,
    loans: pl.Series | None = None,
    weights: Floats | None = None,
    resamples: int = 200,
    seed: int = 1,
) -> pl.DataFrame:
    """`metric, value, ci_low, ci_high` for probabilities against 0/1 outcomes.

    Rows with one value of `loans` are resampled together. Accuracy is at a threshold of one half.
    """
    weights = np.ones(len(actual)) if weights is None else weights
    # Odd bins hold the scores of defaults, and even bins the scores between them.
    scores = np.unique(predicted[actual == 1])
    below = np.searchsorted(scores, predicted)
    bins = 2 * below + (np.append(scores, np.nan)[below] == predicted)
    quantities = {
        "rows": (weights, None),
        "predicted": (weights * predicted, None),
        "squared": (weights * (predicted - actual) ** 2, None),
        "right": (weights * ((predicted >= 0.5) == actual), None),
        "bad": (weights * actual, bins),
        "good": (weights * (1 - actual), bins),
    }
    table = _bootstrap(quantities, _default_measures, loans, resamples, seed)
    return pl.concat([_counts(rows=weights.sum(), defaults=float(weights @ actual)), table])


def loss_metrics(
    actual: Floats,
    predicted: Floats,
    scale: Floats | None = None,
    loans: pl.Series | None = None,
    resamples: int = 200,
    seed: int = 1,
) -> pl.DataFrame:
    """As `default_metrics`, for losses or exposures. The errors and R² are on amount / `scale`.

    `bias` is the mean of predicted less actual, and `smape` that of their gap over their mean.
    """
    ratio, fitted = (actual, predicted) if scale is None else (actual / scale, predicted / scale)
    quantities = {
        "rows": np.ones(len(actual)),
        "actual": actual,
        "predicted": predicted,
        "squared": (fitted - ratio) ** 2,
        "absolute": np.abs(fitted - ratio),
        "error": fitted - ratio,
        "symmetric": 2 * np.abs(fitted - ratio) / (np.abs(fitted) + np.abs(ratio)).clip(min=1e-300),
        "deviation": ratio - ratio[0],
        "squared_deviation": (ratio - ratio[0]) ** 2,
    }
    unbinned = {name: (values, None) for name, values in quantities.items()}
    table = _bootstrap(unbinned, _loss_measures, loans, resamples, seed)
    return pl.concat([_counts(rows=len(actual)), table])


def roc_points(
    actual: Floats, predicted: Floats, weights: Floats | None = None, points: int = 101
) -> pl.DataFrame:
    """`false_positive_rate, true_positive_rate`, evenly spaced along the ROC curve."""
    if not 0 < actual.sum() < len(actual):
        false, true = np.zeros((2, 0))
    else:
        false, true, _ = roc_curve(actual, predicted, sample_weight=weights)
        along = np.linspace(0, 2, points)
        false, true = (np.interp(along, false + true, rate) for rate in (false, true))
    return pl.DataFrame({"false_positive_rate": false, "true_positive_rate": true})


def _default_measures(sums: Sums) -> dict[str, Floats]:
    bad, good = sums["bad"], sums["good"]
    bads, goods = bad.sum(axis=0), good.sum(axis=0)
    bad_below, good_below = bad.cumsum(axis=0), good.cumsum(axis=0)
    auc = (bad * (good_below - good / 2)).sum(axis=0) / (bads * goods)
    caught, alarms = bads - bad_below + bad, goods - good_below + good
    precision = np.where(bad > 0, caught / (caught + alarms), 0.0)
    return {
        "auc": auc,
        "gini": 2 * auc - 1,
        "ks": np.abs(bad_below / bads - good_below / goods).max(axis=0),
        "average_precision": (bad * precision).sum(axis=0) / bads,
        "accuracy": sums["right"] / sums["rows"],
        "brier": sums["squared"] / sums["rows"],
        "predicted_over_actual": sums["predicted"] / bads,
    }


def _loss_measures(sums: Sums) -> dict[str, Floats]:
    mse = sums["squared"] / sums["rows"]
    variance = sums["squared_deviation"] / sums["rows"] - (sums["deviation"] / sums["rows"]) ** 2
    return {
        "mse": mse,
        "rmse": np.sqrt(mse),
        "mae": sums["absolute"] / sums["rows"],
        "bias": sums["error"] / sums["rows"],
        "smape": sums["symmetric"] / sums["rows"],
        "r2": 1 - mse / variance,
        "predicted_over_actual": sums["predicted"] / sums["actual"],
    }


def _bootstrap(
    quantities: Mapping[str, tuple[Floats, np.ndarray | None]],
    measures: Callable[[Sums], dict[str, Floats]],
    loans: pl.Series | None,
    resamples: int,
    seed: int,
) -> pl.DataFrame:
    rows = len(next(iter(quantities.values()))[0])
    loan = np.arange(rows) if loans is None else loans.rank("dense").to_numpy().astype(np.int64) - 1
    by_loan = {}
    for name, (values, bins) in quantities.items():
        place = np.zeros(rows, dtype=np.int64) if bins is None else bins
        by_loan[name] = sparse.csr_array((values, (place, loan)), (place.max() + 1, loan.max() + 1))
        by_loan[name].eliminate_zeros()

    def measured(counts: Floats) -> dict[str, Floats]:
        sums = {name: matrix @ counts for name, matrix in by_loan.items()}
        with np.errstate(divide="ignore", invalid="ignore"):
            return measures({k: v[0] if quantities[k][1] is None else v for k, v in sums.items()})

    random = np.random.default_rng(seed)
    sizes = np.diff([*range(0, resamples, _RESAMPLES_AT_ONCE), resamples])
    picks = (random.integers(2**16, size=(loan.max() + 1, size), dtype=np.uint16) for size in sizes)
    draws = [measured(_POISSON[each]) for each in picks]
    table = []
    for name, (value,) in measured(np.ones((loan.max() + 1, 1))).items():
        spread = np.concatenate([[], *(each[name] for each in draws)])
        spread = spread[np.isfinite(spread)]
        interval = np.quantile(spread, [0.025, 0.975]).tolist() if spread.size else [None, None]
        if np.isfinite(value):
            table.append((name, float(value), *interval))
    return pl.DataFrame(table, _SCHEMA, orient="row")


# Looking a count up is several times faster than drawing it.
_POISSON = np.searchsorted(pdtr(np.arange(12), 1), (np.arange(2**16) + 0.5) / 2**16).astype(float)
_SCHEMA = {"metric": pl.String, "value": pl.Float64, "ci_low": pl.Float64, "ci_high": pl.Float64}


def _counts(**counts: float) -> pl.DataFrame:
    rows = [(name, float(count), None, None) for name, count in counts.items()]
    return pl.DataFrame(rows, _SCHEMA, orient="row")
