"""A dozen loans of a lender with no losses of its own, run as a new user would."""

import polars as pl
import pytest

from cycle_books import write_books
from dozen_loans import POOL, SETTINGS, TAPE
from running import lossbook, write_inputs


@pytest.fixture(scope="session")
def book(tmp_path_factory):
    write_books(workspace := tmp_path_factory.mktemp("thin"), 1, ())
    tape = pl.read_csv(TAPE.encode()).with_columns(
        status=pl.lit("live"),
        as_of_date=pl.lit("2024-12-31"),
        interest_rate_pct=6.5,
        is_synthetic=True,
    )
    write_inputs(workspace, {"tape.csv": tape.write_csv(), "pools.csv": POOL}, SETTINGS)
    (workspace / "printed.txt").write_text(lossbook("run", workspace).stdout)
    return workspace
