"""One spelling for each loan's id, in every release of its tape and every file of its history.

A close stores the ids, so a loan keeps the spelling that it had first.
"""

from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.books.loans.read.loan_reading import (
    ID,
    MONTH,
    columns_in,
    loans_in,
)
from lossbook_pipeline.books.loans.read.twin_ids import PLAIN, check_told_apart, twins_on
from lossbook_pipeline.readers.sources import Source

_IS_ALONE = pl.col("plain").is_unique()
_ADDS_ZEROS = pl.col("usual").str.strip_chars_start("0") == pl.col(ID)


def spelled_as_before(releases: list[Source], earlier: Source, is_same_day: bool) -> list[Source]:
    """The releases, with the ids of the tape that they replace. On one day, leading zeros win."""
    check_told_apart(earlier, twins_on(earlier), releases)
    for release in releases:
        check_told_apart(release, twins_on(release), [earlier])
    now, before = (
        loans_in(files).drop_nulls().with_columns(PLAIN).filter(_IS_ALONE)
        for files in (releases, [earlier])
    )
    usual = now.join(before.rename({ID: "usual"}), "plain")
    usual = usual.filter(_ADDS_ZEROS) if is_same_day else usual
    return [_respelled(release, usual) for release in releases]


def spelled_alike(
    histories: list[Source], tapes: list[Source]
) -> tuple[list[Source], list[Source]]:
    """A loan takes its tape's spelling, unless it has no tape or the tape has lost leading zeros.
    Then it takes that of its earliest report.

    Spellings that stand side by side, on the tapes or in one period of a file, are different loans.
    """
    if not histories:
        return [], tapes
    plain = loans_in([*tapes, *histories]).drop_nulls().with_columns(PLAIN)
    varied = plain.remove(_IS_ALONE)
    if varied.is_empty():
        return histories, tapes
    on_tapes = loans_in(tapes).join(varied, ID)
    twins = pl.concat([on_tapes.remove(_IS_ALONE), *_checked_twins(histories, tapes, varied)])
    firsts = columns_in(histories, "report_date").group_by(ID).agg(since=pl.min("report_date"))
    reported = varied.join(firsts.collect(), ID).sort("since", ID)
    earliest = reported.unique("plain", keep="first").select("plain", usual=ID)
    taped = on_tapes.join(earliest, "plain", "left").select(
        "plain", usual=pl.when(_ADDS_ZEROS).then("usual").otherwise(ID)
    )
    usual = varied.join(twins, "plain", "anti").join(
        pl.concat([taped, earliest]).unique("plain", keep="first"), "plain"
    )
    return [_respelled(each, usual) for each in histories], [_respelled(t, usual) for t in tapes]


def _checked_twins(
    histories: list[Source], tapes: list[Source], varied: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """The ids that stand side by side in each file, which the other files must tell apart too."""
    for file in (*tapes, *histories):
        twins = twins_on(file) if file in tapes else _twins_in(file, varied)
        for others in ([] if file in tapes else tapes, *([each] for each in histories)):
            check_told_apart(file, twins, [each for each in others if each is not file])
        yield twins


def _twins_in(history: Source, varied: pl.DataFrame) -> pl.DataFrame:
    """The ids whose `plain` id has two spellings in one period of the file."""
    own = varied.join(loans_in([history]), ID, "semi").remove(_IS_ALONE)
    if own.is_empty():
        return own
    periods = history.scan.join(own.lazy(), ID).group_by("plain", MONTH).len()
    return own.join(periods.filter(pl.col("len") > 1).collect(), "plain", "semi")


def _respelled(file: Source, usual: pl.DataFrame) -> Source:
    own = usual.filter(pl.col(ID) != pl.col("usual")).join(loans_in([file]), ID, "semi")
    respelled = pl.col(ID).replace(own[ID], own["usual"])
    return file.with_rows(file.scan.with_columns(respelled)) if own.height else file
