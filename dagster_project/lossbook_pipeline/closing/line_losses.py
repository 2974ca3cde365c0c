"""Each line's charge-offs and recoveries: in the period, and in the year so far."""

from datetime import date

import polars as pl

from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.closing.write_offs import WrittenOff, dated_after
from lossbook_pipeline.filings.money import in_own_currency
from lossbook_pipeline.portfolio.basis import basis_of
from lossbook_pipeline.portfolio.details import with_details
from lossbook_pipeline.portfolio.holdings import with_loan_types
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

LOSSES, UNASSIGNED = "line_losses", "unassigned"
OF_THE_PERIOD = ("charge_offs", "recoveries")
OF_THE_YEAR = ("year_charge_offs", "year_recoveries")
_LABELS = ("program", "vintage", "loan_type", "call_code", "is_revolver")


def year_end_before(day: date) -> date:
    return date(day.year - 1, 12, 31)


def line_losses(
    warehouse: Warehouse,
    settings: Settings,
    book: Book,
    lines: pl.DataFrame,
    period: tuple[Record | date | None, date],
    rate: float,
) -> pl.DataFrame | None:
    """The lender's own part, in its own currency. None if the files hold no losses.

    The `period` runs from a close, or from a day that has none, to the date of the live `lines`.
    The year's amounts are those that were booked, if closes cover it, and else those dated in it.
    """
    since, year_end = period[0], year_end_before(period[1])
    if (dated := dated_after(warehouse, book, year_end)) is None:
        return None

    def own_part(rows: pl.DataFrame | None, names: tuple[str, str]) -> pl.DataFrame:
        assert rows is not None
        share = basis_of(settings).own_share
        amounts = dict(
            zip(names, (pl.col(n) * share for n in ("charged_off", "recovered")), strict=True)
        )
        found = rows.select("line_id", "program", "vintage", **amounts, book=pl.lit(book.name))
        return in_own_currency(found, names, {book.name: rate}, by=["book"])

    parts, earlier = [], []
    if isinstance(since, Record):
        now = own_part(WrittenOff.since(warehouse, book, since).counted(), OF_THE_PERIOD)
        earlier = [since.table("line_allowances").filter(book=book.name)]
        if since.as_of == year_end or (since.as_of > year_end and since.has(LOSSES)):
            now = now.with_columns(pl.col(OF_THE_PERIOD).name.prefix("year_"))
        if since.as_of > year_end and since.has(LOSSES):
            parts.append(since.table(LOSSES).filter(book=book.name).drop(OF_THE_PERIOD))
        parts.append(now)
    elif since:
        parts.append(own_part(dated_after(warehouse, book, since), OF_THE_PERIOD))
    if not any(OF_THE_YEAR[0] in each for each in parts):
        parts.append(own_part(dated, OF_THE_YEAR))
    amounts = (*OF_THE_PERIOD, *OF_THE_YEAR)
    rows = pl.concat(
        [pl.DataFrame(schema=dict.fromkeys(amounts, pl.Float64)), *parts], how="diagonal_relaxed"
    )
    totals = rows.group_by("line_id").agg(pl.col(amounts).sum().round(2))
    totals = totals.filter(pl.any_horizontal(pl.col(amounts) != 0)).sort("line_id")
    return _labelled(warehouse, settings, book, totals, [lines, *earlier, *parts])


def _labelled(
    warehouse: Warehouse,
    settings: Settings,
    book: Book,
    rows: pl.DataFrame,
    known: list[pl.DataFrame],
) -> pl.DataFrame:
    """A loan that has left the files keeps the labels that the first of the `known` frames gave."""
    told = with_details(warehouse, book, rows.select("line_id"), ("call_code", "is_revolver"))
    wanted = pl.selectors.by_name("line_id", *_LABELS, require_all=False)
    frames = [each.join(rows, "line_id", "semi").select(wanted) for each in (*known, told)]
    labels = pl.concat(frames, how="diagonal_relaxed").group_by("line_id")
    rows = rows.join(
        labels.agg(pl.col(_LABELS).drop_nulls().first()), "line_id", maintain_order="left"
    )
    programmes = known[0]["program"].unique()
    rows = rows.with_columns(
        pl.col("program").fill_null(programmes[0] if len(programmes) == 1 else UNASSIGNED)
    )
    typed = with_loan_types(warehouse, settings, book, rows.select("line_id", "program"))
    return rows.with_columns(
        pl.col("loan_type").fill_null(typed["loan_type"]), book=pl.lit(book.name)
    )
