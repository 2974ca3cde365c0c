"""One report for each loan and month, within one file of a history."""

from dataclasses import replace
from functools import partial

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import ID, LoanReading
from lossbook_pipeline.books.loans.read.restatements import MONTH, preference
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.files.spill import beside, changed, columns_of, group_count, grouped
from lossbook_pipeline.readers.reading import Reading, Reason
from lossbook_pipeline.settings import Settings

_DAY = pl.col("report_date")
_KEY = (pl.col(ID), MONTH)
_IS_REPEATED = pl.struct(_KEY).is_duplicated()
# Eight bytes a row find the few rows that need to be compared.
_HASH = pl.struct(ID, 12 * _DAY.dt.year() + _DAY.dt.month()).hash()
_IS_COPY = pl.col("is_copy")


def one_a_month(reading: Reading, id_header: str, settings: Settings) -> Reading:
    """Without the rows that another repeats or restates. Any others that clash are refused."""
    parts = columns_of(reading, ID, "report_date")
    hashes = pl.concat(part.select(_HASH).to_series() for part in parts).sort()
    repeated = hashes.filter(hashes == hashes.shift())
    if repeated.is_empty():
        return reading
    surplus, clashes, may_repeat = [], [], _HASH.is_in(repeated.implode())
    for group in grouped(reading, pl.col(ID), group_count(reading), may_repeat):
        rows = group.filter(_IS_REPEATED)
        surplus.append(_surplus(rows, settings))
        rest = rows.join(surplus[-1], "row_number", "anti").filter(_IS_REPEATED)
        clashes.append(rest.sort(*_KEY, "row_number").head(2))
    if (clashing := pl.concat(clashes).sort(*_KEY, "row_number")).height:
        one, other = clashing.head(2).to_dicts()
        zeros = " If they are two loans whose ids lost leading zeros, export the ids as text."
        raise UserError(
            f"{reading.name}, rows {one['row_number']} and {other['row_number']}, column "
            f"{id_header}: {one[ID]} has two reports for {one['report_date']:%B %Y} "
            "that differ. Keep one row for each loan and month." + zeros * one[ID].isdigit()
        )
    return changed(reading, partial(_without, pl.concat(surplus).sort("row_number"), id_header))


def _surplus(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """`row_number, is_copy` of the copies, and of the rows that a later as-of date restates."""
    rows = rows.with_columns(is_copy=~pl.struct(pl.exclude("row_number")).is_first_distinct())
    is_restated = pl.lit(False)
    if "as_of_date" in rows:
        rank = preference(pl.coalesce("as_of_date", "report_date"), settings.loans.as_of_date)
        is_restated = rank < rank.max().over(_KEY)
    return rows.filter(_IS_COPY | is_restated).select("row_number", _IS_COPY)


def _without(surplus: pl.DataFrame, id_header: str, part: Reading) -> Reading:
    assert isinstance(part, LoanReading)
    own = beside(surplus, part)
    rows = part.rows.join(own, "row_number")
    repeats = pl.format('"{}" repeats an earlier row.', pl.col(ID).str.slice(0, 60))
    excluded = rows.select(
        "row_number",
        column_name=pl.when(_IS_COPY).then(pl.lit(id_header)),
        reason=pl.when(_IS_COPY)
        .then(pl.lit(Reason.DUPLICATE.value))
        .otherwise(pl.lit(Reason.RESTATED.value)),
        detail=pl.when(_IS_COPY).then(repeats).otherwise(pl.lit("another row restates it.")),
    )
    return replace(
        part,
        rows=part.rows.join(own, "row_number", "anti", maintain_order="left"),
        excluded=pl.concat([part.excluded, excluded]).sort("row_number"),
        left_out=pl.concat([part.left_out, rows.drop("is_copy")]).sort("row_number"),
    )
