"""What is slow only at its first use in a process, done while a run waits for dbt."""

from functools import cache
from importlib import import_module

from lossbook import simulate
from lossbook_pipeline.report.chart import start_drawing


@cache
def warm_up() -> None:
    import_module("statsmodels.tsa.api")
    start_drawing()
    # This loads the compiled loop, or compiles it.
    simulate([0.1, 0.2], 0.5, 1.0, paths=64)
