"""The periods that a book's reports cover, against those that a close saw."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.portfolio.dates import as_of_date
from lossbook_pipeline.registry import Book
from lossbook_pipeline.store.warehouse import Warehouse

_MONTH = 12 * pl.col("day").dt.year() + pl.col("day").dt.month()
_MOST_NAMED = 6


def periods_file(book: Book) -> str:
    return f"{book.name}_periods"


def periods_of(warehouse: Warehouse, book: Book) -> pl.DataFrame | None:
    experience = lending_of(book).experience
    if experience is None or experience.periods is None:
        return None
    return warehouse.read(f"from ({experience.periods}) order by program, day")


@dataclass(frozen=True)
class Changes:
    """Since a close: the periods, or else the files, that are `lost`, and those `restated`.

    `gaps` are the later periods that no file covers. One `hides_losses` if the reports around it
    are where the book's charge-offs or recoveries come from.
    """

    lost: tuple[str, ...] = ()
    restated: tuple[str, ...] = ()
    gaps: tuple[str, ...] = ()
    hides_losses: bool = False

    @classmethod
    def since(cls, warehouse: Warehouse, book: Book, close: Record) -> "Changes":
        if (now := periods_of(warehouse, book)) is None:
            return cls()
        then = close.table(periods_file(book)) if close.has(periods_file(book)) else now.clear()
        live = warehouse.read(f"select distinct program from ({lending_of(book).live})")
        due = dict.fromkeys(live["program"], as_of_date(warehouse) or close.as_of)
        gaps = gaps_since(then, now, close.as_of, due)
        found = _days(gaps), bool(gaps["has_losses"].any())
        if then.is_empty():
            return cls(_lost_files(warehouse, close) if now.height else (), (), *found)
        # By day alone, since loans may move to another programme.
        was, has = (
            each.group_by("day").agg(pl.sum("lines"), pl.sum("balance").round(0))
            for each in (then, now.filter(pl.col("day") <= close.as_of))
        )
        kept = now.filter(pl.col("program").is_in(then["program"].implode()))
        lost = then.join(kept, ["program", "day"], "anti").join(kept, "program", "semi")
        lost = pl.concat([lost.select("day"), was.join(has, "day", "anti").select("day")])
        restated = has.join(was, has.columns, "anti", nulls_equal=True).join(lost, "day", "anti")
        return cls(_days(lost), _days(restated), *found)

    def in_words(self) -> list[str]:
        texts = {
            "No report covers {}.": self.gaps,
            "What the last close saw of {} is no longer in the inputs.": self.lost,
            "The reports of {} differ from those that the last close saw.": self.restated,
        }
        return [text.format(listed(names)) for text, names in texts.items() if names]


def listed(names: tuple[str, ...]) -> str:
    if len(names) > _MOST_NAMED:
        return f"{names[0]} to {names[-1]} ({len(names):,} in all)"
    return ", ".join(names)


def _days(rows: pl.DataFrame) -> tuple[str, ...]:
    return tuple(map(date.isoformat, rows["day"].unique().sort()))


def gaps_since(
    then: pl.DataFrame, now: pl.DataFrame, closed: date, due: Mapping[str, date]
) -> pl.DataFrame:
    """The periods after each programme's last in the close, that neither it nor today's files hold.

    A programme's reports are `due` up to a date, unless they ended over a year before it. Until
    it has shown its pace, that is at least quarterly.
    """
    apart, step, day = pl.col("apart"), pl.col("step"), pl.col("day")
    usual = apart.drop_nulls().mode().min()
    end = pl.col("program").replace_strict(due, default=None, return_dtype=pl.Date)
    behind = 12 * end.dt.year() + end.dt.month() - _MONTH
    seen = then.group_by("program").agg(seen=day.max())
    return (
        pl.concat([then, now], how="vertical_relaxed")
        .group_by("program", "day")
        .agg(pl.col("has_losses").any())
        .join(seen, "program", "left")
        .sort("program", "day")
        .with_columns(apart=(_MONTH.shift(-1) - _MONTH).over("program"))
        .with_columns(
            apart.fill_null(pl.when(behind <= 12).then(behind + 1)),
            pl.col("has_losses").any().over("program"),
            step=pl.when((apart == usual).sum() > 1)
            .then(usual)
            .otherwise(usual.fill_null(3).clip(1, 3))
            .over("program"),
        )
        .filter(apart > step)
        .select("day", "seen", "has_losses", later=pl.int_ranges(step, apart, step))
        .explode("later")
        .with_columns(day.dt.offset_by(pl.format("{}mo", "later")).dt.month_end())
        .filter(day > pl.col("seen").fill_null(closed))
    )


def _lost_files(warehouse: Warehouse, close: Record) -> tuple[str, ...]:
    """A close of format 1 kept no periods, but it names its files."""
    if close.facts["format_version"] > 1:
        return ()
    now = warehouse.read("select file_name, sha256 from audit.input_files")
    return tuple(
        each["file_name"]
        for each in close.facts["inputs"]
        if each["status"] == "used"
        and each["file_name"] not in now["file_name"]
        and each["sha256"] not in now["sha256"]
    )
