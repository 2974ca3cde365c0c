"""Out-of-time testing, and the measures of a model's quality."""

from lossbook.validation.calibration import calibration_tests, grade, hosmer_lemeshow
from lossbook.validation.leakage import single_feature_auc
from lossbook.validation.metrics import default_metrics, loss_metrics, roc_points
from lossbook.validation.rolling import RollingTest, log_loss
from lossbook.validation.stability import population_stability
from lossbook.validation.windows import Window, rolling_windows

__all__ = [
    "RollingTest",
    "Window",
    "calibration_tests",
    "default_metrics",
    "grade",
    "hosmer_lemeshow",
    "log_loss",
    "loss_metrics",
    "population_stability",
    "roc_points",
    "rolling_windows",
    "single_feature_auc",
]
