"""One spelling for each loan's id, in the tape and in every file of its history."""

from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.books.loans.loan_reading import ID, NO_LOANS, columns_in, loans_in, with_rows
from lossbook_pipeline.books.loans.restatements import MONTH
from lossbook_pipeline.readers.panel_rows import plain_id
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.readers.spill import folded, group_count, grouped, reading_of

PLAIN = plain_id(pl.col(ID)).alias("plain")


def spelled_alike(histories: list[Source], tapes: list[Source]) -> list[Source]:
    """A loan takes its tape's spelling, or else that of its earliest report.

    Spellings that stand side by side, on the tapes or in one period of a file, are different loans.
    """
    if not histories:
        return []
    plain = loans_in([*tapes, *histories]).drop_nulls().with_columns(PLAIN)
    varied = plain.filter(pl.col("plain").is_duplicated())
    if varied.is_empty():
        return histories
    on_tapes = pl.concat([NO_LOANS, *columns_in(tapes, ID)]).join(varied, ID).unique()
    firsts = (
        part.join(varied, ID, "semi").rename({"report_date": "since"})
        for part in columns_in(histories, ID, "report_date")
    )
    since = folded(firsts, [ID], pl.min("since")).join(on_tapes, ID, "anti")
    distinct = [on_tapes.filter(pl.col("plain").is_duplicated())["plain"]]
    distinct += (each for file in histories for each in _side_by_side(file, varied))
    usual = (
        varied.remove(pl.col("plain").is_in(pl.concat(distinct).implode()))
        .join(since, ID, "left")
        .sort("since", ID)
        .select(ID, usual=pl.first(ID).over("plain"))
        .filter(pl.col(ID) != pl.col("usual"))
    )
    return [_respelled(file, usual) for file in histories]


def _side_by_side(file: Source, varied: pl.DataFrame) -> Iterator[pl.Series]:
    """The plain ids that have two spellings in one period of the file."""
    own = varied.join(loans_in([file]), ID, "semi").filter(pl.col("plain").is_duplicated())
    if own.is_empty():
        return
    reading, is_own = reading_of(file), pl.col(ID).is_in(own[ID].implode())
    for rows in grouped(reading, PLAIN, group_count(reading), is_own):
        yield (
            rows.select(PLAIN, MONTH).filter(pl.len().over("plain", "month") > 1)["plain"].unique()
        )


def _respelled(file: Source, usual: pl.DataFrame) -> Source:
    own = usual.join(loans_in([file]), ID, "semi")
    respelled = pl.col(ID).replace(own[ID], own["usual"])
    return with_rows(file, lambda rows: rows.with_columns(respelled)) if own.height else file
