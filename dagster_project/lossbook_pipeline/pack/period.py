"""One date's figures, from its close or else from the last run, in the lender's own currency."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import duckdb
import polars as pl

from lossbook_pipeline.closing.chain import Chain
from lossbook_pipeline.closing.line_losses import LOSSES, OF_THE_PERIOD, OF_THE_YEAR
from lossbook_pipeline.closing.postings import SEGMENTS
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.filings.money import LINE_AMOUNTS, in_own_currency
from lossbook_pipeline.filings.standing import STANDING
from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.portfolio.basis import basis_in_words, basis_of
from lossbook_pipeline.portfolio.booked import Booked
from lossbook_pipeline.portfolio.details import DETAILS
from lossbook_pipeline.report.tables import in_words
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.published import has_table, last_run

DRAFT = "DRAFT: these figures are not closed."
# A printed table has room for so many segments. Beyond that, programmes go by their type of loan.
_MOST_SEGMENTS = 8
# What the lines of an earlier release lack.
_LATER_COLUMNS = {
    **{name: pl.lit(None, kind) for name, kind in DETAILS.items()},
    **dict.fromkeys(("loan_type", "rating_class"), pl.lit(None, pl.String)),
    **dict.fromkeys(("severe", "pd_1y", "interest_rate_pct"), pl.lit(None, pl.Float64)),
    **dict.fromkeys(("is_written_off", "is_collateral_dependent"), pl.lit(False)),
    "days_past_due": pl.lit(None, pl.Int32),
    "amortised_cost": pl.col("balance"),
    "is_in_default": pl.col("stage") == 3,
    "qualitative": pl.lit(0.0),
}


@dataclass(frozen=True, eq=False)
class Period:
    """`table` gives the date's rows of a table of the results, or no columns if there is none."""

    day: date
    settings: Settings
    table: Callable[[str], pl.DataFrame]
    warnings: list[str]
    cautions: list[str]
    chain: Chain
    close: Record | None = None

    @classmethod
    def of_close(cls, close: Record, chain: Chain) -> "Period":
        def table(name: str) -> pl.DataFrame:
            return close.table(name) if close.has(name) else pl.DataFrame()

        facts, standing = close.facts, chain.standing_closes.get(close.as_of)
        cautions = [SYNTHETIC_LABEL] * facts["is_synthetic"]
        cautions += ["This close has been RESTATED since."] * (standing is not close)
        settings = Settings.model_validate(facts["settings"])
        return cls(close.as_of, settings, table, facts["warnings"], cautions, chain, close)

    @classmethod
    def of_run(
        cls, connection: duckdb.DuckDBPyConnection, chain: Chain, cautions: list[str]
    ) -> "Period | None":
        """Its close, if it has one that it agrees with. None if the run has no allowance."""
        if not (has_table(connection, "results.allowance") and (booked := Booked.read(connection))):
            return None
        close, run = chain.standing_closes.get(booked.as_of), last_run(connection)
        if close and (booked.state == "closed" or close.facts["run_id"] == run["run_id"]):
            return cls.of_close(close, chain)

        def table(name: str) -> pl.DataFrame:
            if not has_table(connection, f"results.{name}"):
                return pl.DataFrame()
            rows = connection.sql(f"from results.{name} order by rowid").pl()
            return rows.filter(as_of_date=booked.as_of) if "as_of_date" in rows else rows

        query = (
            "select message from audit.findings where severity = 'warning' order by step, position"
        )
        warnings = [message for (message,) in connection.sql(query).fetchall()]
        settings = Settings.model_validate_json(run["settings"])
        return cls(booked.as_of, settings, table, warnings, [*cautions, DRAFT], chain)

    @property
    def subtitle(self) -> str:
        return f"As of {self.day}. {basis_in_words(self.settings)}."

    @cached_property
    def rates(self) -> dict[str, float]:
        return dict(self.table("allowance").select("book", "exchange_rate").rows())

    @cached_property
    def all_lines(self) -> pl.DataFrame:
        """With those that are written off, on which recoveries are expected."""
        rows = self.table("line_allowances")
        rows = rows.with_columns(
            **{k: usual for k, usual in _LATER_COLUMNS.items() if k not in rows}
        )
        interest = ["accrued_interest"] * self.has_accrued_interest
        return in_own_currency(rows, LINE_AMOUNTS, self.rates).with_columns(
            amortised_cost=pl.sum_horizontal(
                "balance", "deferred_fees", "premium", *interest
            ).round(2),
            modelled=(pl.col("allowance") - pl.col("overlay")).round(2),
            standing=STANDING,
        )

    @cached_property
    def has_accrued_interest(self) -> bool:
        return basis_of(self.settings).has_accrued_interest

    @cached_property
    def lines(self) -> pl.DataFrame:
        return self.by_segment(self.all_lines.remove("is_written_off"))

    @cached_property
    def losses(self) -> pl.DataFrame:
        rows = self.table(LOSSES)
        return self.by_segment(rows) if rows.height else rows

    @cached_property
    def movements(self) -> pl.DataFrame:
        """Rows of the segments' roll-forward. An earlier release kept one for each book."""
        if (rows := self.table(SEGMENTS)).height:
            return rows
        allowance, earlier = self.table("allowance"), self.table("roll_forward")
        books = allowance.group_by("book", maintain_order=True).agg(
            pl.first("exchange_rate"),
            closing=pl.sum("allowance"),
            commitments_closing=pl.sum("commitment_reserve"),
        )
        if earlier.height:
            books = books.join(
                earlier.drop(set(books.columns) - {"book"}, strict=False), "book", "left"
            )
        amounts = (
            *("opening", *OF_THE_PERIOD, "provision"),
            *(*OF_THE_YEAR, "year_opening", "year_provision"),
            *("commitments_opening", "commitments_provision", "commitments_year_opening"),
        )
        absent = {name: pl.lit(None, pl.Float64) for name in amounts if name not in books}
        absent |= {} if earlier.height else {"since_date": pl.lit(None, pl.Date)}
        return books.with_columns(**absent, program="book").with_columns(
            (pl.col(*amounts, "closing", "commitments_closing") * pl.col("exchange_rate")).round(2)
        )

    @cached_property
    def since(self) -> date | None:
        day: date | None = self.movements["since_date"][0]
        return day

    @cached_property
    def earlier(self) -> "Period | None":
        """The close that its period opens from."""
        close = self.chain.standing_closes.get(self.since) if self.since else None
        return Period.of_close(close, self.chain) if close else None

    def by_segment(self, rows: pl.DataFrame) -> pl.DataFrame:
        """With the `segment` of each row's programme."""
        lines = self.all_lines
        if lines["program"].n_unique() <= _MOST_SEGMENTS or lines["loan_type"].has_nulls():
            return rows.with_columns(segment=pl.col("program"))
        main = pl.col("loan_type").sort_by("amortised_cost").last()
        types = lines.group_by("program", "loan_type").agg(pl.sum("amortised_cost"))
        segments = {
            name: in_words(kind) for name, kind in types.group_by("program").agg(main).rows()
        }
        return rows.with_columns(
            segment=pl.col("program").replace_strict(segments, default="Other")
        )
