"""A loan that stands twice in one streamed tape, or twice in one month of a history."""

from dataclasses import replace

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import ID
from lossbook_pipeline.readers.files.spill import changed, columns_of, folded, parts_of, reduced
from lossbook_pipeline.readers.reading import Reading, Reason

_MONTHS_A_MASK = 60


def without_repeats(reading: Reading) -> Reading:
    """Of rows that are the same, the first is kept. Of those that differ, none is."""
    key = [name for name in (ID, "report_date") if name in next(parts_of(reading)).rows]
    loans = _repeated_loans(reading, key)
    if loans.is_empty():
        return reading
    content = pl.struct(pl.exclude("row_number")).hash().alias("content")
    rows = reduced(
        reading, lambda rows: rows.join(loans, ID, how="semi").select(*key, "row_number", content)
    ).rows.sort("row_number")
    is_copy = ~pl.col("content").is_first_distinct()
    is_conflict = ~is_copy & (pl.col("content").n_unique().over(key) > 1)
    copies, conflicts = (
        pl.col("row_number").is_in(rows.filter(where)["row_number"].implode())
        for where in (is_copy, is_conflict)
    )

    def leave_out(part: Reading) -> Reading:
        differ = "another row says otherwise of this loan. Keep the one that is right."
        left = part.without(Reason.DUPLICATE, "it repeats an earlier row.", copies)
        left = left.without(Reason.CONFLICT, differ, conflicts)
        # A reader may note the balance and the date of each row that is left out.
        return replace(left, excluded=left.excluded.update(part.rows, on="row_number"))

    return changed(reading, leave_out)


def _repeated_loans(reading: Reading, key: list[str]) -> pl.DataFrame:
    """A bit stands for each month that a loan has, so memory follows the loans and not the rows."""
    day = pl.col("report_date")
    month = 12 * day.dt.year() + day.dt.month() if "report_date" in key else pl.lit(0)
    bit = pl.lit(2, pl.UInt64) ** (month % _MONTHS_A_MASK).cast(pl.UInt32)
    masks = folded(
        (
            part.drop_nulls().with_columns(span=month // _MONTHS_A_MASK, mask=bit, rows=1)
            for part in columns_of(reading, *key)
        ),
        [ID, "span"],
        pl.col("mask").bitwise_or(),
        pl.sum("rows"),
    )
    return masks.filter(pl.col("rows") > pl.col("mask").bitwise_count_ones()).select(ID)
