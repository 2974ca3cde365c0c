"""Readers, the warehouse, the Dagster graph, the report and the command line."""

import os
import sys

# Here, since every command imports this module first, and later ones would fail less clearly.
if sys.platform == "win32":
    sys.exit(
        "Error: Lossbook does not run on Windows itself. Use WSL: run `wsl --install` in "
        "PowerShell, then install Lossbook in the Linux terminal that it opens."
    )

# Polars reads this as it is imported. It would give freed pages back to the system after half a
# second, and then wait for new ones.
os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:1500")
