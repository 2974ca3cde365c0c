"""The demo's lending books as they stood a quarter earlier, so that the demo can show a walk."""

import shutil
from pathlib import Path

import polars as pl

from lossbook_pipeline import sample
from lossbook_pipeline.settings import SETTINGS_FILE
from lossbook_pipeline.workspace import Workspace

_DAY = "2024-09-30"
# By file, the column that dates its rows. The term loans are wound back by their as_of_date.
_DATED = {
    sample.FACILITIES_FILE: "ReportDate",
    sample.CORPORATE_FILE: "ReportDate",
    sample.CARDS_FILE: "month",
}
_WHOLE = (
    sample.LOANS_FILE,
    sample.SERVICED_FILE,
    sample.HISTORY_FILE,
    sample.MACRO_FILE,
    sample.MARKET_FILE,
)
# Only the allowance is wanted of that run, and these do not bear on it.
_QUICK = "[validation]\ncuts = 1\nbacktest_years = 1\n[simulation]\npaths = 10000\n"


def write_quarter_before(demo: Workspace, earlier: Path) -> None:
    inputs = Workspace(earlier).inputs
    inputs.mkdir(parents=True)
    for name in _WHOLE:
        shutil.copyfile(demo.inputs / name, inputs / name)
    for name, day in _DATED.items():
        rows = pl.read_csv((demo.inputs / name).read_bytes(), infer_schema=False)
        (inputs / name).write_text(rows.filter(pl.col(day) <= _DAY).write_csv(), encoding="utf-8")
    settings = sample.SETTINGS.replace("[loans]\n", f"[loans]\nas_of_date = {_DAY}\n")
    (earlier / SETTINGS_FILE).write_text(settings + _QUICK)
