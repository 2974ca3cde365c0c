"""The tape that `lossbook simulate` takes: loan_id, pd, lgd, ead, and any sector and region."""

import polars as pl

from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.cells.units import PERCENT, split_header
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

COLUMNS = ("loan_id", "pd", "lgd", "ead")
_LABELS = ("sector", "region")


def _read(sheet: Sheet, settings: Settings) -> Reading | None:
    header_row = sheet.find_header(*COLUMNS)
    if header_row is None:
        return None
    positions = locate(sheet, header_row, {name: [name] for name in (*COLUMNS, *_LABELS)})
    table = Table(sheet, header_row, positions, settings.inputs)
    table.require(*COLUMNS)
    numbers = table.numbers("pd", "lgd", "ead", percent={"pd": 0.01, "lgd": 0.01})
    _check_lgd_unit(table, numbers["lgd"])
    for field in ("pd", "lgd"):
        problem = "is not from 0 to 1. Write five percent as 0.05 or 5%"
        table.reject(~numbers[field].is_between(0, 1), Reason.UNREADABLE, field, problem, True)
    table.reject(numbers["ead"] < 0, Reason.UNREADABLE, "ead", "is negative. Correct it", True)
    ids = table.text("loan_id")
    problem = "is on an earlier row too. Keep one row for each loan"
    table.reject(
        ~ids.set(~table.is_kept, None).is_first_distinct(),
        Reason.CONFLICT,
        "loan_id",
        problem,
        quote=True,
    )
    labels = {name: table.categories(name) for name in _LABELS if table.has(name)}
    return table.reading(table.kept(numbers.insert_column(0, ids).with_columns(**labels)))


def _check_lgd_unit(table: Table, lgd: pl.Series) -> None:
    """A header of LGD (%) often stands over fractions, and no book loses under 1% on every loan."""
    is_bare = table.is_kept & (lgd > 0) & ~table.text("lgd").str.ends_with("%")
    is_small = (lgd.filter(table.is_kept) <= 0.01).all()
    if split_header(table.label("lgd")).unit == PERCENT and is_small and is_bare.any():
        problem = "could be a fraction. If it is, name the column lgd. If not, write it with %."
        table.stop(is_bare, "lgd", problem)


KIND = FileKind("risk_tape", "tape of PD, LGD and EAD for `lossbook simulate`", None, _read)
