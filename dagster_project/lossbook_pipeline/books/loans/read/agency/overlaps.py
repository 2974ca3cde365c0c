"""Files of one kind that hold the same loans: a sample and the full set, or two releases."""

from dataclasses import replace
from datetime import date
from functools import partial
from itertools import combinations, product
from typing import cast

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import ID, loans_in
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import note
from lossbook_pipeline.readers.files.spill import changed, columns_of, folded, has_rows, reading_of
from lossbook_pipeline.readers.reading import Reading, Reason, row_count
from lossbook_pipeline.readers.sources import Source


def latest(source: Source, column: str) -> date:
    maxima = pl.concat(part.max() for part in columns_of(reading_of(source), column))
    return cast(date, maxima[column].max())


def spans(source: Source, day: str) -> pl.DataFrame:
    """Each loan's `first` and `last` value of a date."""
    parts = columns_of(reading_of(source), ID, day)
    days = (part.drop_nulls().select(ID, first=day, last=day) for part in parts)
    return folded(days, [ID], pl.min("first"), pl.max("last"))


def without_overlaps(sources: list[Source], day: str) -> list[Source]:
    """The file that runs latest by `day`, or else the longest, has each loan that several have.

    Of a history, it has only the months that it covers, so files of a year each all stay whole.
    """
    if len(sources) < 2:
        return sources
    ranked = sorted(sources, key=lambda s: (latest(s, day), reading_of(s).rows_kept), reverse=True)
    shared = pl.concat(spans(each, day).with_columns(rank=at) for at, each in enumerate(ranked))
    shared = shared.filter(pl.col(ID).is_duplicated())
    settled = []
    for at, source in enumerate(ranked):
        covered = shared.filter(pl.col("rank") < at).join(shared.filter(rank=at), ID, how="semi")
        names = " and ".join(ranked[rank].name for rank in covered["rank"].unique().sort())
        settled.append(_replaced(source, covered, names) if covered.height else source)
    return settled


def check_told_apart(sources: list[Source]) -> None:
    """Without ids, files are known to hold different loans only by their months of issue."""
    issued = {
        each.name: pl.concat(columns_of(reading_of(each), ID, "approval_date"))
        .group_by("approval_date")
        .agg(pl.col(ID).has_nulls())
        for each in sources
    }
    for one, other in combinations(issued, 2):
        both = issued[one].join(issued[other], "approval_date")
        for month in both.filter(pl.any_horizontal(pl.col(pl.Boolean)))["approval_date"].sort()[:1]:
            raise UserError(
                f"{one} and {other} both hold loans issued in {month:%B %Y}, with no ids to tell "
                "whether they are the same. Keep the later download or, if they are different "
                "loans, join them in one file."
            )


def check_own_ids(own: list[Source], public: list[Source]) -> None:
    """A lender's own file must not be taken to describe a publisher's loan, or repeat it."""
    for one, other in product(filter(has_rows, own), filter(has_rows, public)):
        loans = loans_in([one])
        for part in columns_of(reading_of(other), ID, "row_number"):
            for loan, row in part.join(loans, ID, how="semi").sort("row_number").head(1).rows():
                raise UserError(
                    f"{other.name}, row {row}: the loan id {loan} is in {one.name} too. Give the "
                    "loans of that file other ids, or keep the two in different workspaces."
                )


def _replaced(source: Source, covered: pl.DataFrame, names: str) -> Source:
    before = reading_of(source)
    after = changed(before, partial(_without_covered, covered, f"It is in {names} too."))
    if not after.rows_kept:
        return replace(source, status="replaced", detail=f"It is all in {names}.", reading=after)
    if count := before.rows_kept - after.rows_kept:
        told = note(f"{source.name}: what is in {names} too is left out ({row_count(count)}).")
        after = changed(after, lambda part: replace(part, findings=(*part.findings, told)))
    return replace(source, reading=after)


def _without_covered(covered: pl.DataFrame, detail: str, part: Reading) -> Reading:
    rows = part.rows.join(covered, ID)
    if "report_date" in rows:
        rows = rows.filter(pl.col("report_date").is_between("first", "last"))
    is_covered = pl.col("row_number").is_in(rows["row_number"].implode())
    return part.without(Reason.REPLACED, detail, is_covered)
