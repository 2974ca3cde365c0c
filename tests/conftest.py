import os

from hypothesis import settings

# Idle OpenMP threads would spin, and take the other worker's core.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The slowest files first, so that the workers finish together."""
    items.sort(
        key=lambda item: (item.path.stem != "test_real_data", item.path.parent.name != "pipeline")
    )
