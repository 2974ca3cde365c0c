"""Ids such as 007 and 7, which one file tells apart and a spreadsheet does not."""

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import ID, LoanReading
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.panel_rows import plain_id
from lossbook_pipeline.readers.reading import Reason
from lossbook_pipeline.readers.sources import Source

PLAIN = plain_id(pl.col(ID)).alias("plain")
_HAS_ZEROS = pl.col(ID).str.contains(r"^\W*0\d")


def twins_on(tape: Source) -> pl.DataFrame:
    """The ids that share their `plain` id with another on the tape."""
    ids = tape.rows.select(ID).drop_nulls().with_columns(PLAIN)
    return ids.filter(pl.col("plain").is_duplicated())


def check_told_apart(holder: Source, twins: pl.DataFrame, others: list[Source]) -> None:
    """Stop if `others`, taken together, have an id that could be either of the holder's `twins`.

    That is a third spelling, or the bare number where no id at all has kept a leading zero.
    """
    if twins.is_empty() or not others:
        return
    ids = pl.concat(map(_first_rows, others)).unique(ID, keep="first", maintain_order=True)
    may_have_lost_zeros = (
        ~_HAS_ZEROS.any()
        & (pl.col(ID) == pl.col("plain"))
        & pl.col("plain").is_in(twins.filter(_HAS_ZEROS)["plain"].implode())
    )
    unclear = ids.with_columns(PLAIN).filter(
        pl.col("plain").is_in(twins["plain"].implode()),
        pl.col("plain").is_unique(),
        may_have_lost_zeros | ~pl.col(ID).is_in(twins[ID].implode()),
    )
    for row in unclear.head(1).to_dicts():
        both = " or ".join(twins.filter(plain=row["plain"])[ID].sort())
        raise UserError(
            f"{row['file']}, row {row['row_number']}: the loan id {row[ID]} could be {both}, which "
            f"are different loans in {holder.name}. A spreadsheet may have dropped leading zeros. "
            "Export the file again with its ids as text, or give one of those loans another id in "
            "every file."
        )


def _first_rows(file: Source) -> pl.DataFrame:
    """With the rows left out, since twins that lost their zeros are left out as duplicates."""
    rows = file.scan
    if isinstance(file.reading, LoanReading):
        is_later = pl.col("reason").is_in([Reason.AFTER_AS_OF.value, Reason.REPORTED_LATER.value])
        rows = pl.concat([rows, file.reading.rejected.remove(is_later)], how="diagonal_relaxed")
    firsts = (
        rows.select(ID, "row_number").drop_nulls().unique(ID, keep="first", maintain_order=True)
    )
    return firsts.with_columns(file=pl.lit(file.name)).collect()
