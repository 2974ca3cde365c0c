"""The marts of the facilities and the cards, loaded for the library."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from lossbook.estimators import Features
from lossbook.panels import Panel, period_number
from lossbook_pipeline.books.panels import PanelBook
from lossbook_pipeline.store.warehouse import Warehouse


def covered(book: PanelBook) -> str:
    """SQL for the book's lines of up-to-date vintages, each with a number `line`."""
    return f"""(
        select *, row_number() over (order by {book.line}_id)::int as line from marts.{book.lines}
        where {book.is_current}
    )"""


def panel_vintages(warehouse: Warehouse, book: PanelBook, is_current: bool) -> list[int]:
    query = "select vintage from audit.panel_vintages where panel = ? and is_current = ?"
    return warehouse.read(query, [book.lines, is_current])["vintage"].to_list()


@dataclass(frozen=True, eq=False)
class Loaded:
    """`live` has the last report of each line on the books, as `Panel.starting` gives it.

    A report that is older than the book's date stands for that date. `year_ends` are the panel's
    reports at the end of each year, with all their columns.
    """

    lines: pl.DataFrame
    panel: Panel
    live: pl.DataFrame
    year_ends: pl.DataFrame

    @property
    def span(self) -> tuple[date, date]:
        """The first and the last period reported."""
        first, last = self.lines.select(pl.min("first_period"), pl.max("last_period")).row(0)
        return first, last

    @classmethod
    def of(
        cls,
        warehouse: Warehouse,
        book: PanelBook,
        lines: pl.DataFrame,
        reports: pl.DataFrame,
        features: Features,
        macro_signs: dict[str, int],
        national: tuple[str, ...] = (),
    ) -> "Loaded":
        months = book.period_months
        spells = lines.select(
            "line",
            "place",
            "state",
            first=period_number(pl.col("first_period_at_risk"), months) - 1
            if "first_period_at_risk" in lines
            else period_number(pl.col("first_period"), months),
            last=period_number(pl.col("last_period_at_risk"), months),
            is_default=pl.col("default_period").is_not_null(),
            is_exit=pl.col("default_period").is_null() & (pl.col("status") == "closed"),
        )
        economy = warehouse.read(
            """
            select place, period_start, columns('_pct$')
            from marts.panel_economy where (month(period_start) - 1) % ? = 0 order by all
            """,
            [months],
        )
        economy = economy.with_columns(period=period_number(pl.col("period_start"), months))
        matures = ["matures"] if "matures" in reports else []
        is_sound = reports["is_at_risk"] & ~reports["is_default"]
        before_default = reports.select("line", "period", *features.names(), *matures).filter(
            is_sound
        )
        panel = Panel(
            spells,
            before_default,
            economy.drop("period_start"),
            months,
            features,
            macro_signs,
            national,
        )
        on_books = lines.filter(pl.col("status").is_in(["performing", "in_default"])).select(
            "line",
            "vintage",
            f"{book.line}_id",
            "interest_rate_pct",
            period=period_number(pl.col("last_period"), months),
            is_in_default=pl.col("status") == "in_default",
            months_since_default=months
            * (
                period_number(pl.col("last_period"), months)
                - period_number(pl.col("last_period_in_default"), months)
            ),
        )
        late = reports.filter("is_past_due").group_by("line").agg(last_late=pl.max("period"))
        on_books = on_books.join(late, "line", "left").with_columns(
            months_since_past_due=months * (pl.col("period") - pl.col("last_late"))
        )
        last = reports.drop(f"{book.line}_id", strict=False)
        today = pl.lit(warehouse.value(f"select {book.last_period}"), pl.Date)
        live = on_books.join(last, ["line", "period"]).sort("line")
        live = live.with_columns(period=period_number(today, months))
        is_year_end = (reports["period"] + 1) * months % 12 == 0
        year_ends = last.filter(is_sound & is_year_end).sort("line", "period")
        return cls(lines, panel, panel.starting(live), year_ends)
