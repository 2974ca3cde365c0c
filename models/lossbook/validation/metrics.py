"""Discrimination and calibration. A measure that the data leave undefined is not listed."""

import numpy as np
import polars as pl
from sklearn.metrics import average_precision_score, r2_score, roc_auc_score

from lossbook.arrays import Floats


def default_metrics(actual: Floats, predicted: Floats) -> pl.DataFrame:
    """`metric, value` rows for predicted probabilities against 0/1 outcomes."""
    values = {
        "rows": len(actual),
        "defaults": actual.sum(),
        "brier": np.mean((predicted - actual) ** 2),
    }
    if actual.any():
        values["predicted_over_actual"] = predicted.sum() / actual.sum()
    if actual.any() and not actual.all():
        values["auc"] = roc_auc_score(actual, predicted)
        values["average_precision"] = average_precision_score(actual, predicted)
    return _table(values)


def loss_metrics(loss: Floats, predicted_loss: Floats, scale: Floats) -> pl.DataFrame:
    """`metric, value` rows for losses in currency. RMSE and R² are on loss / `scale`."""
    actual, predicted = loss / scale, predicted_loss / scale
    values = {"rows": len(loss), "rmse": np.sqrt(np.mean((predicted - actual) ** 2))}
    if loss.any():
        values["predicted_over_actual"] = predicted_loss.sum() / loss.sum()
    if np.ptp(actual) > 0:
        values["r2"] = r2_score(actual, predicted)
    return _table(values)


def _table(values: dict[str, float]) -> pl.DataFrame:
    return pl.DataFrame({"metric": list(values), "value": [float(v) for v in values.values()]})
