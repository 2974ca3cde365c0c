"""The periods that a book's reports cover, against those that a close saw."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.modelling.parts import lending_of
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
        gaps = _gaps(now).filter(pl.col("day") > close.as_of)
        found = _days(gaps), bool(gaps["has_losses"].any())
        if not close.has(periods_file(book)):
            return cls(_lost_files(warehouse, close) if now.height else (), (), *found)
        then = close.table(periods_file(book))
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
        return f"{len(names):,} from {names[0]} to {names[-1]}"
    return ", ".join(names)


def _days(rows: pl.DataFrame) -> tuple[str, ...]:
    return tuple(map(date.isoformat, rows["day"].unique().sort()))


def _gaps(periods: pl.DataFrame) -> pl.DataFrame:
    """Each programme's missing periods. Until it has shown its pace, that is at least quarterly."""
    apart, step = pl.col("apart"), pl.col("step")
    usual = apart.drop_nulls().mode().min()
    return (
        periods.with_columns(apart=(_MONTH.shift(-1) - _MONTH).over("program"))
        .with_columns(
            pl.col("has_losses").any().over("program"),
            step=pl.when((apart == usual).sum() > 1)
            .then(usual)
            .otherwise(usual.clip(1, 3))
            .over("program"),
        )
        .filter(apart > step)
        .select("day", "has_losses", later=pl.int_ranges(step, apart, step))
        .explode("later")
        .with_columns(pl.col("day").dt.offset_by(pl.format("{}mo", "later")).dt.month_end())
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
