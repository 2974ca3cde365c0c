import os

import pytest
from hypothesis import settings

# Idle OpenMP threads would spin, and take the other worker's core.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
SHARING_A_RUN = ("demo", "closing", "dozen", "planted")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a run go to one worker, and the slowest first, so both finish together."""
    for item in items:
        shared = item.path.parent if item.path.parent.name in SHARING_A_RUN else item.path
        item.add_marker(pytest.mark.xdist_group(f"{shared.parent.name}.{shared.stem}"))
    items.sort(
        key=lambda item: (
            item.path.stem != "test_real_data",
            item.path.parent.name not in (*SHARING_A_RUN, "pipeline", "releases"),
        )
    )
