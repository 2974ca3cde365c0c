"""Readers, the warehouse, the Dagster graph, the report and the command line."""

import os

# Polars reads this as it is imported. It would give freed pages back to the system after half a
# second, and then wait for new ones.
os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:1500")
