"""A small synthetic workspace of every book, written by whichever Lossbook is on the path."""

import lzma
import tarfile

import duckdb
import polars as pl

from lossbook_pipeline.sample import (
    BANKS_FILE,
    CARDS_FILE,
    FACILITIES_FILE,
    HISTORY_FILE,
    LOANS_FILE,
    write_planted_books,
)
from running import lossbook, write_inputs

SEPTEMBER, DECEMBER = "2024-09-30", "2024-12-31"
SETTINGS = """\
# All the data of this workspace are synthetic.
[loans]
as_of_date = {day}
extra_features = ["credit_grade"]
first_vintage = 2000
[cards]
lgd = 0.8
extra_features = ["income"]
[banks]
first_test_year = 2024
[validation]
cuts = 1
backtest_years = 2
[scenarios]
weights = {{baseline = 0.7, "Synthetic slump" = 0.3}}
[simulation]
paths = 10000
"""
OVERLAY = """\
[[overlays]]
name = "Synthetic storm"
reason = "December's damage is not yet in the arrears"
amount = 250000
book = "term_loans"
"""
SLUMP = """\
Scenario Name,Date,Unemployment rate,House Price Index
Synthetic slump,2024 Q4,4.5,100
Synthetic slump,2025 Q4,8,88
Synthetic slump,2026 Q4,9,80
"""
# The banks' other items would make the archive larger and a run slower.
BANK_COLUMNS = (
    *("bank_id", "date", "total_assets", "hqla", "outflows", "inflows", "non_performing_loans"),
    *("gross_loans", "cet1_capital", "risk_weighted_assets", "is_synthetic"),
)
# By file, the column that dates its rows. The term loans are wound back by their as_of_date.
DATED = {FACILITIES_FILE: "ReportDate", CARDS_FILE: "month"}
# The rest of .lossbook/ can be rebuilt, and names the folder in which it was written.
KEPT = (
    *("inputs", "lossbook.toml", "reports", "warehouse.duckdb", ".lossbook/format_version"),
    *("approved", "closes"),
)


def pin_workspace(workspace, release):
    """September is approved, and closed with no judgement. December is closed with some."""
    write_books(workspace)
    write_tape(workspace, release.tape)
    whole = {name: (workspace / "inputs" / name).read_bytes() for name in DATED}
    earlier = {
        name: pl.read_csv(whole[name], infer_schema=False).filter(pl.col(day) <= SEPTEMBER)
        for name, day in DATED.items()
    }
    files = {name: rows.write_csv() for name, rows in earlier.items()}
    files["scenarios/synthetic_slump.csv"] = SLUMP
    write_inputs(workspace, files, SETTINGS.format(day=SEPTEMBER))
    print(lossbook("run", workspace).stdout, flush=True)
    lossbook("approve", workspace, "--note", "Synthetic committee")
    lossbook("close", workspace)

    reports = pl.read_csv(workspace / "inputs" / HISTORY_FILE).filter(report_date=DECEMBER)
    assessed = (
        "loan_id,as_of_date,reason,assessed_amount\n"
        f"{reports.sort('balance')['loan_id'][-1]},{DECEMBER},Synthetic fraud,100000\n"
    )
    settings = SETTINGS.format(day=DECEMBER) + OVERLAY
    write_inputs(workspace, whole | {"synthetic_assessments.csv": assessed}, settings)
    print(lossbook("run", workspace).stdout, flush=True)
    lossbook("close", workspace)
    lossbook("score", release.tape, "--workspace", workspace, "--output", release.scores)
    pack(workspace, release.archive)


def write_books(workspace):
    """A tape with guarantees and an unfunded loan, a history, facilities, cards and banks."""
    write_planted_books(
        workspace, 1200, facility_defaults=100, accounts=300, banks=60, with_history=True
    )
    banks, loans = (workspace / "inputs" / name for name in (BANKS_FILE, LOANS_FILE))
    pl.read_csv(banks, infer_schema=False).select(BANK_COLUMNS).write_csv(banks)
    guaranteed = (pl.col("approved_amount").cast(pl.Float64) * 0.75).round(2)
    tape = pl.read_csv(loans, infer_schema=False).with_columns(
        guaranteed_amount=pl.when(pl.int_range(pl.len()) % 4 == 0).then(guaranteed)
    )
    unfunded = (
        tape.filter(status="live")
        .tail(1)
        .with_columns(loan_id=pl.lit("SYNTHETIC-UNFUNDED"), status=pl.lit("never_funded"))
    )
    pl.concat([tape, unfunded]).write_csv(loans)


def write_tape(workspace, path):
    """Live loans of every age, and one that is approved after the book's as-of date."""
    loans = pl.read_csv(workspace / "inputs" / LOANS_FILE, infer_schema=False)
    live = loans.filter(status="live")
    live = live.gather_every(live.height // 20)
    new = live.tail(1).with_columns(
        loan_id=pl.lit("SYNTHETIC-NEW"), approval_date=pl.lit("2025-01-15")
    )
    outcomes = ("status", "charge_off_date", "charge_off_amount", "paid_date", "true_pd_1y")
    pl.concat([live, new]).drop("as_of_date", *outcomes).write_csv(path)


def pack(workspace, archive):
    def anonymous(entry):
        return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    with tarfile.open(archive, "w:xz", preset=9 | lzma.PRESET_EXTREME) as tar:
        for name in KEPT:
            tar.add(workspace / name, name, filter=anonymous)


def stored_text(workspace):
    """DuckDB compresses text, so a search of the warehouse's bytes could miss some."""
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as connection:
        names = connection.sql("select schema_name || '.' || table_name from duckdb_tables()")
        return b"".join(
            text.encode()
            for (name,) in names.fetchall()
            for (text,) in connection.sql(f"select line::varchar from {name} as line").fetchall()
        )
