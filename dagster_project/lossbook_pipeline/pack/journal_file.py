"""A journal as a general ledger imports it: one flat row for each side of each entry."""

from datetime import date
from pathlib import Path

import polars as pl

from lossbook_pipeline.formatting import csv_text
from lossbook_pipeline.report.tables import in_words
from lossbook_pipeline.workspace import replacing


def write_journal(path: Path, entries: pl.DataFrame, day: date, marks: str) -> None:
    """Each entry has a number of its own, and balances. `marks` begin every description."""
    names = {entry: in_words(entry) for entry in entries["entry"].unique()}
    rows = entries.select(
        date=pl.lit(day),
        journal=pl.format("ACL-{}-{}", pl.lit(f"{day:%Y%m%d}"), pl.col("entry").rle_id() + 1),
        account="account",
        debit=pl.col("debit").cast(pl.Decimal(20, 2)),
        credit=pl.col("credit").cast(pl.Decimal(20, 2)),
        description=pl.format("{}{}: {}", pl.lit(marks), pl.col("entry").replace(names), "program"),
        program="program",
        entry="entry",
    )
    with replacing(path) as file:
        file.write_text(csv_text(rows), encoding="utf-8")
