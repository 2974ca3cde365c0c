"""How many cores this process may use."""

from functools import cache

import joblib


@cache
def core_count() -> int:
    """Within the process's affinity, its container's quota and LOKY_MAX_CPU_COUNT."""
    return int(joblib.cpu_count())
