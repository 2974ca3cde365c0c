"""A loan that stands twice in one month of a history's file, or twice in a publisher's tape."""

from datetime import date

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import ID, LoanReading
from lossbook_pipeline.books.loans.read.restatements import preference
from lossbook_pipeline.books.loans.read.shared_ids import TERMS
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.reading import Reason, among
from lossbook_pipeline.settings import Settings

_MONTHS_A_MASK = 60
_IS_COPY, _IS_RESTATED = pl.col("is_copy"), pl.col("is_restated")


def one_a_month(reading: LoanReading, id_header: str, settings: Settings) -> LoanReading:
    """Without the rows that another repeats or restates. Any others that clash are refused."""
    if (rows := _repeats(reading, settings)).is_empty():
        return reading
    if (clashing := rows.filter("is_conflict").sort(ID, "month", "row_number")).height:
        one, other = clashing.head(2).to_dicts()
        zeros = " If they are two loans whose ids lost leading zeros, export the ids as text."
        raise UserError(
            f"{reading.name}, rows {one['row_number']} and {other['row_number']}, column "
            f"{id_header}: {one[ID]} has two reports for {one['report_date']:%B %Y} "
            "that differ. Keep one row for each loan and month." + zeros * one[ID].isdigit()
        )
    repeats = pl.format('"{}" repeats an earlier row.', pl.col(ID).str.slice(0, 60))
    reading = reading.without(Reason.DUPLICATE, repeats, among(rows.filter(_IS_COPY)), id_header)
    is_restated = among(rows.filter(_IS_RESTATED))
    return reading.without(Reason.RESTATED, "another row restates it.", is_restated)


def without_repeats(reading: LoanReading, settings: Settings) -> LoanReading:
    """Of rows that are the same, the first is kept. Of those that differ, none is."""
    if (rows := _repeats(reading, settings)).is_empty():
        return reading
    copies, conflicts = (among(rows.filter(each)) for each in ("is_copy", "is_conflict"))
    differ = "another row says otherwise of this loan. Keep the one that is right."
    reading = reading.without(Reason.DUPLICATE, "it repeats an earlier row.", copies)
    return reading.without(Reason.CONFLICT, differ, conflicts)


def _repeats(reading: LoanReading, settings: Settings) -> pl.DataFrame:
    """The rows of each loan that repeats. Of those for one month, the one issued last stands."""
    day = pl.col("report_date") if "report_date" in reading.kept.columns else pl.lit(date.min)
    rows = reading.kept.scan.select(
        ID,
        "row_number",
        report_date=day,
        month=12 * day.dt.year() + day.dt.month(),
        issued=pl.coalesce(pl.selectors.by_name("as_of_date", require_all=False), day),
        content=pl.struct(pl.exclude("row_number")).hash(),
        **_owners(reading.kept.columns),
    ).drop_nulls(ID)
    # With a bit for each month, memory follows the loans. A bit that is added twice carries over.
    month = pl.col("month")
    bit = pl.lit(2, pl.UInt64) ** (month % _MONTHS_A_MASK).cast(pl.UInt32)
    masks = rows.group_by(ID, month // _MONTHS_A_MASK).agg(pl.len(), mask=bit.sum())
    loans = masks.filter(pl.col("len") > pl.col("mask").bitwise_count_ones()).collect()
    if loans.is_empty():
        return loans
    rank = preference(pl.col("issued"), settings.loans.as_of_date)
    stands, report = ~(_IS_COPY | _IS_RESTATED), (ID, "month", "program")
    is_shared = (pl.n_unique("terms") > 1).over(ID, "month")
    return (
        rows.join(loans.lazy(), ID, "semi", maintain_order="left")
        .with_columns(program=pl.when(is_shared).then("program"))
        .with_columns(
            is_copy=~pl.col("content").is_first_distinct(),
            is_restated=(rank < rank.max().over(report)) & ("as_of_date" in reading.kept.columns),
        )
        .with_columns(is_conflict=stands & (stands.sum().over(report) > 1))
        .collect()
    )


def _owners(columns: list[str]) -> dict[str, pl.Expr]:
    """One id in two programmes is two loans, if their `terms` differ.

    With no terms, the balance must do, unless the later row may be a restatement.
    """
    terms = [name for name in TERMS if name in columns]
    others = ["balance"] if "as_of_date" not in columns and "balance" in columns else [ID]
    program = pl.col("program") if "program" in columns else pl.lit(None, pl.String)
    return {"program": program, "terms": pl.struct(terms or others).hash()}
