"""One workspace through partial runs and changed inputs."""

import shutil

import duckdb
import polars as pl
import pytest

from lossbook_pipeline.sample import CARDS_FILE, FACILITIES_FILE, LOANS_FILE, write_demo
from running import QUICK, findings, lossbook, rows, value

TABLES = (
    *("marts.loans", "marts.loan_months", "marts.loan_years"),
    *("results.loan_forecasts", "results.loan_reserves", "results.risk_measures"),
    *("marts.facility_quarters", "marts.account_months"),
    *("results.facility_losses", "results.account_losses"),
)


def contents(workspace):
    hashed = "select count(*), sum(hash(every_row)::hugeint) from {} as every_row"
    return {table: rows(workspace, hashed.format(table)) for table in TABLES}


def built(workspace):
    return dict(rows(workspace, "select vintage, count(*) from marts.loan_months group by 1"))


def run_in_parts(workspace):
    tape = workspace / "inputs" / LOANS_FILE
    write_demo(workspace, loans=2500, facility_defaults=200, accounts=600, banks=0)
    (workspace / "lossbook.toml").write_text(QUICK)

    printed = lossbook("run", workspace, "--vintages", "2005-2008").stdout
    first = built(workspace)
    assert set(first) == {2005, 2006, 2007, 2008}
    assert "PART OF THE BOOK" in printed
    assert value(workspace, "select distinct book from results.risk_measures").endswith(
        "2005-2008)"
    )

    # 2005 and 2008 lose all their loans and 2006 half, while an analyst has the warehouse open.
    loans, vintage = pl.read_csv(tape, infer_schema=False), pl.col("approval_date").str.head(4)
    is_halved = (vintage == "2006") & (pl.int_range(pl.len()) % 2 == 0)
    loans.remove(vintage.is_in(["2005", "2008"]) | is_halved).write_csv(tape)
    (workspace / "warehouse.duckdb.wal").write_bytes(b"")
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as analyst:
        lossbook("run", workspace, "--vintages", "2004-2006")
        assert analyst.sql("select count(*) from marts.loans").fetchall() == [(2500,)]
    second = built(workspace)
    assert set(second) == {2004, 2006, 2007, 2008}
    assert second[2006] < first[2006] and second[2007] == first[2007]
    assert not (workspace / "warehouse.duckdb.wal").exists()


@pytest.mark.slow
def test_partial_runs_then_a_run_equal_a_clean_build(tmp_path):
    workspace = tmp_path / "used"
    run_in_parts(workspace)
    lossbook("run", workspace, "--vintages", "2018-2021")
    books = "select distinct book from results.risk_measures order by 1"
    cards, facilities, _, bank = (name for (name,) in rows(workspace, books))
    assert (cards, facilities) == (
        "cards (vintages 2018-2021)",
        "cre_facilities (vintages 2018-2021)",
    )
    assert bank.startswith("whole_bank (lacking")
    # The accounts of 2019 are withdrawn, and one bank's facilities too.
    for name, is_gone in (
        (CARDS_FILE, pl.col("opened_date").str.starts_with("2019")),
        (FACILITIES_FILE, pl.col("BankID").str.ends_with(" 3")),
    ):
        path = workspace / "inputs" / name
        pl.read_csv(path, infer_schema=False).remove(is_gone).write_csv(path)
    lossbook("run", workspace)
    assert (workspace / "warehouse.duckdb").stat().st_mode & 0o777 == 0o444
    assert "PART OF THE BOOK" not in findings(workspace)
    shutil.copytree(
        workspace, tmp_path / "clean", ignore=shutil.ignore_patterns(".lossbook", "*.duckdb")
    )
    lossbook("run", tmp_path / "clean")
    assert contents(workspace) == contents(tmp_path / "clean")
