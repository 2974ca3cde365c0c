"""Readers, the warehouse, the Dagster graph, the report and the command line."""

import os

from lossbook_pipeline import old_names

# Polars reads this as it is imported. It would give freed pages back to the system after half a
# second, and then wait for new ones.
os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:1500")
old_names.install()
