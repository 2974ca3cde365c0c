"""What has been charged off and recovered since a close, by the change in each line's totals."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from lossbook.projections.allowance import Basis
from lossbook_pipeline.closing.periods import Changes
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.closing.upgrade import left_out_of
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.registry import Book
from lossbook_pipeline.store.warehouse import Warehouse

_AMOUNTS = {"charged_off": "charge-offs", "recovered": "recoveries"}
# Ends the name of what earlier closes counted of an amount, from reports that have since gone.
_MISSING = "_missing"
_NO_ENTRIES = "select '' as line_id, current_date as day, 0 as charged_off, 0 as recovered limit 0"
_USUAL = {
    "guaranteed_share": pl.lit(0.0),
    "interest_rate_pct": pl.lit(0.0),
    "vintage": pl.lit(None, pl.Int32),
}


def write_offs_file(book: Book) -> str:
    return f"{book.name}_write_offs"


def write_offs(warehouse: Warehouse, book: Book) -> pl.DataFrame | None:
    """To date, by line. None for a book whose files hold no losses."""
    experience = lending_of(book).experience
    if experience is None or experience.write_offs is None:
        return None
    rows = warehouse.read(f"from ({experience.write_offs}) order by line_id")
    if rows["charged_off"].has_nulls():
        return None
    usual = _USUAL | {"program": pl.lit(book.name)}
    return rows.with_columns(**{name: each for name, each in usual.items() if name not in rows})


@dataclass(frozen=True, eq=False)
class WrittenOff:
    """`lines` had a charge-off. `rows` are None where the files hold no losses.

    Otherwise they have each line's totals, and for each the part that is `counted:` in this
    period. Of that, `past:` is a change to what was dated by the close. What is `gone:` with an
    earlier period's reports is no entry in the accounts, and does not count, nor does its return.
    """

    lines: pl.Series
    rows: pl.DataFrame | None
    changes: Changes

    @classmethod
    def since(cls, warehouse: Warehouse, book: Book, close: Record) -> "WrittenOff":
        """A line that the close did not know of counts only if it was charged off after that date.

        Recoveries that were unknown at the close cannot be dated, and do not count.
        """
        known = close.table("line_allowances").filter(book=book.name)["line_id"]
        changes, experience = Changes.since(warehouse, book, close), lending_of(book).experience
        if experience is None:
            return cls(known.clear(), None, changes)
        if (now := write_offs(warehouse, book)) is None:
            query = f"select line_id from ({experience.endings}) where is_default"
            return cls(warehouse.read(query)["line_id"], None, changes)
        rows = _beside_earlier(warehouse, book, now, close, bool(changes.lost))
        is_counted = pl.col("was_listed") | pl.col("line_id").is_in(known.implode())
        is_all_later = pl.all_horizontal(
            (pl.col(f"since:{name}") - pl.col(name).fill_null(0)).abs() < 0.005 for name in _AMOUNTS
        )
        is_later = (pl.col("day") > close.as_of).fill_null(False) | is_all_later
        rows = rows.with_columns(is_counted=(is_counted | is_later).fill_null(False))
        for name in _AMOUNTS:
            rows = rows.with_columns(**_parts(name, close, bool(changes.lost)))
        is_new = (pl.col("counted:charged_off") > 0) | ~pl.col("was_listed")
        return cls(rows.filter("is_counted", is_new)["line_id"], rows, changes)

    def total(self, name: str, basis: Basis) -> float:
        """The lender's own part of `charged_off` or `recovered`."""
        return self._sum(pl.col(f"counted:{name}") * basis.own_share)

    def counted(self) -> pl.DataFrame | None:
        """As `write_offs`, with the amounts of this period."""
        amounts = {name: pl.col(f"counted:{name}").fill_null(0) for name in _AMOUNTS}
        return None if self.rows is None else self.rows.with_columns(**amounts)

    def of_guarantors(self, basis: Basis) -> float:
        return self._sum(pl.col("counted:charged_off") * (1 - basis.own_share))

    def to_keep(self) -> pl.DataFrame | None:
        """For the next close to start from."""
        kept = "line_id", "day", *_AMOUNTS, *(name + _MISSING for name in _AMOUNTS)
        return None if self.rows is None else self.rows.select(kept)

    def remarks(self) -> Iterator[str]:
        """Whatever is not as the close saw it."""
        yield from self.changes.in_words()
        for name, label in _AMOUNTS.items() if self.rows is not None else ():
            past, other = pl.col(f"past:{name}"), pl.col(name).filter(~pl.col("is_counted"))
            texts = {
                "{} of {} that belong to earlier periods are counted in this one.": past.clip(0),
                "{} of earlier {} have been taken back, which this period counts.": (-past).clip(0),
                "{} of earlier {} have gone from the files, and still stand.": pl.col(
                    f"gone:{name}"
                ),
                "{} of earlier {} are of loans that are new to the files, and are left out.": other,
            }
            for text, amounts in texts.items():
                if total := round(self._sum(amounts), 2):
                    yield text.format(f"{total:,.2f}", label)

    def _sum(self, amounts: pl.Expr) -> float:
        assert self.rows is not None
        return float(self.rows.select(amounts.fill_null(0)).to_numpy().sum())


def _beside_earlier(
    warehouse: Warehouse, book: Book, now: pl.DataFrame, close: Record, has_lost_reports: bool
) -> pl.DataFrame:
    """With the totals `then:`, and the entries dated `since:`.

    A line that has been purged from the files keeps its totals. One that is live and lists none,
    or that has gone with its reports, has none.
    """
    name = write_offs_file(book)
    then = close.table(name) if close.has(name) else now.clear()
    if (left_out := left_out_of(close, warehouse, book)) is not None:
        others = left_out.drop_nulls("charged_off").join(then, "line_id", "anti")
        others = others.join(now, "line_id", "semi").with_columns(recovered=0.0)
        then = pl.concat([then, others], how="diagonal_relaxed")
    absent = (each + _MISSING for each in _AMOUNTS if each + _MISSING not in then)
    then = then.with_columns(**dict.fromkeys(absent, 0.0), was_listed=True)
    live = warehouse.read(
        f"select distinct {book.line}_id as line_id, guaranteed_share from {book.table('reserves')}"
    )
    is_live = pl.col("line_id").is_in(live["line_id"].implode())
    unlisted = (
        then.join(now, "line_id", "anti", maintain_order="left")
        .select("line_id", "day", pl.col(_AMOUNTS) * ~(is_live | has_lost_reports))
        .join(live, "line_id", "left", maintain_order="left")
    )
    earlier = then.select(
        "line_id", "was_listed", f"^.*{_MISSING}$", pl.col(_AMOUNTS).name.prefix("then:")
    )
    rows = pl.concat([now, unlisted], how="diagonal_relaxed")
    rows = rows.join(earlier, "line_id", "left", maintain_order="left")
    later = _entries_since(warehouse, book, close.as_of)
    return rows.join(later, "line_id", "left", maintain_order="left").with_columns(
        pl.col("was_listed").fill_null(False), pl.col(f"^.*{_MISSING}$").fill_null(0)
    )


def _entries_since(warehouse: Warehouse, book: Book, day: date) -> pl.DataFrame:
    """Of each line that has dated entries, the totals of those `since:` that day."""
    sums = (
        f'sum(if(day > ?::date, {each}, 0)::decimal(38, 6))::double as "since:{each}"'
        for each in _AMOUNTS
    )
    experience = lending_of(book).experience
    entries = (experience and experience.entries) or _NO_ENTRIES
    query = f"select line_id, {', '.join(sums)} from ({entries}) group by line_id"
    return warehouse.read(query, [str(day)] * len(_AMOUNTS))


def dated_after(warehouse: Warehouse, book: Book, day: date) -> pl.DataFrame | None:
    """As `write_offs`, with the amounts that the files date after that day.

    A tape dates only the charge-off, so a loan's recoveries go with that.
    """
    if (rows := write_offs(warehouse, book)) is None:
        return None
    rows = rows.join(_entries_since(warehouse, book, day), "line_id", "left", maintain_order="left")
    is_later = (pl.col("day") > day).fill_null(False)
    return rows.with_columns(
        pl.coalesce(f"since:{name}", pl.col(name) * is_later, 0.0).alias(name) for name in _AMOUNTS
    )


def _parts(name: str, close: Record, has_lost_reports: bool) -> dict[str, pl.Expr]:
    then = pl.when("was_listed").then(f"then:{name}").otherwise(0)
    change = (pl.col(name) - then).fill_null(0) * pl.col("is_counted")
    past, missing = change - pl.col(f"since:{name}").fill_null(0), pl.col(name + _MISSING)
    past = pl.when("is_counted", then.is_not_null()).then(past).otherwise(0)
    gone, returned = (-past).clip(0) * has_lost_reports, past.clip(0, missing)
    # Of a tape's amounts, only the charge-off has a date.
    is_dated = pl.col(f"since:{name}").is_not_null()
    if name == "charged_off":
        is_dated = (pl.col("day") <= close.as_of).fill_null(is_dated)
    return {
        f"counted:{name}": change + gone - returned,
        f"past:{name}": pl.when(is_dated | (past < 0)).then(past + gone - returned),
        f"gone:{name}": gone,
        name + _MISSING: missing + gone - returned,
    }
