"""No loan, facility or account may begin before the first partition."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.reading import row_count
from lossbook_pipeline.readers.sources import Source

_BEGINNINGS = ("approval_date", "origination_date", "opened_date", "period_start", "report_date")
# The setting goes no lower.
_LOWEST_YEAR = 1900


def check_first_vintage(books: Iterable[Source], first: int) -> None:
    """Names the earliest row of all the files, so that one change of the setting is enough."""
    day = pl.min_horizontal(pl.selectors.by_name(*_BEGINNINGS, require_all=False)).alias("day")
    found = [
        book.scan.select(day, "row_number", file=pl.lit(book.name))
        for book in books
        if book.rows_kept and set(_BEGINNINGS) & set(book.columns)
    ]
    if not found:
        return
    early = pl.concat(found).filter(pl.col("day") < date(first, 1, 1)).collect()
    if early.is_empty():
        return
    earliest, row, file = early.sort("day", "file", "row_number").row(0)
    count = row_count(early.n_unique(["file", "row_number"]))
    setting = f", or set first_vintage = {earliest.year} under [loans] in lossbook.toml"
    raise UserError(
        f"{file}, row {row}: {earliest} is before {first}, the first vintage, and is the earliest "
        f"such date ({count}). Correct it{setting if earliest.year >= _LOWEST_YEAR else ''}."
    )
