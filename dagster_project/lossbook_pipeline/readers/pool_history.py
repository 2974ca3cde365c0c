"""A pool history: each programme's totals by quarter, from before its loan-level data begin."""

import polars as pl

from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.panel_rows import report_periods
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

_AMOUNTS = ("balance", "charge_offs", "recoveries")
# A quarter's own charge-offs would rise so often, and never fall, about once in a thousand files.
_LEAST_RISES = 8
COLUMNS = ("program", "quarter_end", *_AMOUNTS)


def _read(sheet: Sheet, settings: Settings) -> Reading | None:
    header_row = sheet.find_header("program", "quarter_end", "balance", "charge_offs")
    if header_row is None or sheet.columns_named(header_row, ["loan_id"]):
        return None
    positions = locate(sheet, header_row, {name: [name] for name in COLUMNS})
    table = Table(sheet, header_row, positions, settings.inputs)
    table.require("program", "quarter_end", "balance", "charge_offs")
    numbers = table.numbers(*_AMOUNTS)
    table.reject(
        numbers["balance"] < 0, Reason.UNREADABLE, "balance", "is negative. Correct it", True
    )
    if 2 * (numbers["charge_offs"] < 0).sum() > (numbers["charge_offs"] != 0).sum():
        problem = "is below 0, as most are. Write charge-offs as positive amounts."
        table.stop(numbers["charge_offs"] < 0, "charge_offs", problem)
    rows = numbers.with_columns(
        pl.col("recoveries").fill_null(0),
        program=table.categories("program"),
        quarter_end=report_periods(table, "quarter_end", 3).dt.offset_by("2mo").dt.month_end(),
    )
    key = rows.select(pl.struct("program", "quarter_end", table.is_kept)).to_series()
    if (is_repeated := ~key.is_first_distinct() & table.is_kept).any():
        problem = "is in a quarter that this programme has already. Give one row a quarter."
        table.stop(is_repeated, "quarter_end", problem)
    _check_not_to_date(table, kept := table.kept(rows))
    return table.reading(kept)


def _check_not_to_date(table: Table, rows: pl.DataFrame) -> None:
    """A call report gives the year to date, which never falls within a year."""
    amount, year = pl.col("charge_offs"), pl.col("quarter_end").dt.year()
    before = amount.shift().over("program", year)
    later = rows.sort("program", "quarter_end").with_columns(before=before).filter(before > 0)
    change = later["charge_offs"] - later["before"]
    if (change > 0).sum() >= _LEAST_RISES and (change >= 0).all():
        problem = "seems to be a total to date, since no quarter falls below the last in its year."
        table.stop(table.among(later), "charge_offs", f"{problem} Give each quarter's own.")


KIND = FileKind("pool_history", "quarterly totals of a pool of loans", "pool_histories", _read)
