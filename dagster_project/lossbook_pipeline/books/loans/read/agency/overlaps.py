"""Files of one kind that hold the same loans: a sample and the full set, or two releases."""

from dataclasses import replace
from itertools import combinations, product

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import ID, latest, loans_in
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import note
from lossbook_pipeline.readers.reading import Reason, among, row_count
from lossbook_pipeline.readers.sources import Source


def spans(source: Source, day: str) -> pl.DataFrame:
    """Each loan's `first` and `last` value of a date."""
    days = source.scan.select(ID, day).drop_nulls()
    return days.group_by(ID).agg(first=pl.min(day), last=pl.max(day)).collect()


def without_overlaps(sources: list[Source], day: str) -> list[Source]:
    """The file that runs latest by `day`, or else the longest, has each loan that several have.

    Of a history, it has only the months that it covers, so files of a year each all stay whole.
    """
    if len(sources) < 2:
        return sources
    ranked = sorted(sources, key=lambda s: (latest(s, day), s.rows_kept), reverse=True)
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
        each.name: each.scan.group_by("approval_date").agg(pl.col(ID).has_nulls()).collect()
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
    for one, other in product(own, public):
        shared = other.scan.join(loans_in([one]).lazy(), ID, "semi").select(ID, "row_number")
        for loan, row in shared.bottom_k(1, by="row_number").collect().rows():
            raise UserError(
                f"{other.name}, row {row}: the loan id {loan} is in {one.name} too. Give the "
                "loans of that file other ids, or keep the two in different workspaces."
            )


def _replaced(source: Source, covered: pl.DataFrame, names: str) -> Source:
    rows = source.scan.join(covered.lazy(), ID)
    if "report_date" in source.columns:
        rows = rows.filter(pl.col("report_date").is_between("first", "last"))
    assert source.reading
    is_covered = among(rows.select("row_number").collect())
    after = source.reading.without(Reason.REPLACED, f"It is in {names} too.", is_covered)
    if not after.rows_kept:
        return replace(source, status="replaced", detail=f"It is all in {names}.", reading=after)
    if count := source.rows_kept - after.rows_kept:
        told = note(f"{source.name}: what is in {names} too is left out ({row_count(count)}).")
        after = replace(after, findings=(*after.findings, told))
    return replace(source, reading=after)
