"""Out-of-time windows and the measures of a model's quality."""

from lossbook.validation.metrics import default_metrics, loss_metrics
from lossbook.validation.windows import Window, rolling_windows

__all__ = ["Window", "default_metrics", "loss_metrics", "rolling_windows"]
