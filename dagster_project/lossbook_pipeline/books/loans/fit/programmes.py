"""The marts of each loan programme, loaded for the library."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from lossbook.estimators.design import TAPE
from lossbook.histories.moves import LEAST_DEFAULTS
from lossbook.scenarios import MACRO_COLUMNS
from lossbook.term_loans import Assumptions, LoanBook
from lossbook_pipeline.books.loans import BOOK, IS_CURRENT
from lossbook_pipeline.books.loans.read.agency.freddie import PROGRAM as FREDDIE_MAC
from lossbook_pipeline.books.loans.read.fields import CARRYING_AMOUNTS
from lossbook_pipeline.books.loans.read.sba import SBA_7A
from lossbook_pipeline.formatting import year_ranges
from lossbook_pipeline.modelling.features import unpacked, with_numbers
from lossbook_pipeline.portfolio.economy import Economy
from lossbook_pipeline.portfolio.holdings import loan_types_of
from lossbook_pipeline.portfolio.loss_rates import loss_rates, start_of
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.reuse import Made, once_a_run
from lossbook_pipeline.store.sql_text import literal
from lossbook_pipeline.store.warehouse import Warehouse

SERIES = "series:"
# A run keeps one programme's history at a time under this name, until the loans are forecast.
PAST = "past"
# A column of text takes 16 bytes a loan even when it is empty.
_UNREAD = (
    *("extra_features", "zip_code", "naics_code", "subprogram", "cdc_state", "file_name"),
    *("kept_columns", "modification_type", "modification_date", *CARRYING_AMOUNTS),
)
_OF_THE_PAPERS = ("borrower_state", "naics_2", "delivery_method", "third_party_state")
_COVERED_LOANS = f"(select * from marts.loans where {IS_CURRENT})"
_CARRIED = """
    select
        loan_id, coalesce(deferred_fees, 0) + coalesce(premium, 0) as adjustment,
        coalesce(accrued_interest, 0) as interest
    from {} where program = ? and status = 'live' and (adjustment != 0 or interest != 0)
"""
_TERM_LOAN_FILES = """file_name in (
    select file_name from raw.loans
    union select file_name from raw.loan_reports
    union select file_name from raw.loss_entries
    union select file_name from raw.macro_observations
    union select file_name from raw.counties
)"""


def vintages(warehouse: Warehouse, is_current: bool) -> list[int]:
    query = "select vintage from audit.vintages where is_current = ? and loans > 0"
    return warehouse.read(query, [is_current])["vintage"].to_list()


def part_covered(warehouse: Warehouse) -> str:
    """Which of the loans have figures, or nothing if all do."""
    if vintages(warehouse, is_current=False):
        return f"vintages {year_ranges(vintages(warehouse, is_current=True))}"
    return ""


def data_hash(warehouse: Warehouse, files: str = _TERM_LOAN_FILES) -> str:
    """SHA-256 of the input files that the term loans use, and of the vintages covered."""
    query = f"select sha256 from audit.input_files where status = 'used' and {files}"
    parts = [*sorted(warehouse.read(query)["sha256"])]
    parts += map(str, sorted(vintages(warehouse, is_current=True)))
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()


@dataclass(frozen=True)
class Programme:
    """One programme's rows of the marts. They come in a fixed order, so that fits repeat."""

    warehouse: Warehouse
    settings: Settings
    name: str
    loans_relation: str = _COVERED_LOANS

    def book(
        self,
        macro: Sequence[str] = MACRO_COLUMNS,
        with_history: bool = True,
        is_for_papers: bool = False,
    ) -> LoanBook:
        macro = [*macro, "market_rate_pct"]
        history = ["months_on_book", "months_observed", "is_default", "is_prepayment", *macro]
        settings = self.settings
        share = self.sampled_share() if with_history else 1.0
        others = f"is_default and not ({is_among(share)})"
        return LoanBook(
            # First, since only a large answer makes DuckDB give back what it has scanned.
            other_defaults=self.periods("marts.loan_years", history, others) if share < 1 else None,
            loans=self._loans(_UNREAD if is_for_papers else (*_UNREAD, *_OF_THE_PAPERS)),
            years=self.sampled("marts.loan_years", history) if with_history else pl.DataFrame(),
            start=self.periods(
                "marts.forecast_start", ["months_on_book", "months_remaining", "is_live", *macro]
            ),
            assumptions=Assumptions(
                interest_rate_pct=settings.loans.assumed_interest_rate_pct,
                reversion_years=settings.macro.reversion_years,
                lgd_denominator=settings.lgd.denominator,
                zero_amounts=settings.lgd.zero_amounts,
                # SBA overwrites the term of a 7(a) loan that defaults.
                is_term_a_feature=self.name != SBA_7A or settings.pd.use_7a_term,
                seed=settings.validation.seed,
                late_chance=settings.arrears.late_chance,
                workout_chance=settings.arrears.workout_chance,
                recovery_rate=settings.loans.recovery_rate,
                undrawn_conversion=settings.loans.undrawn_conversion,
                ratings=settings.loans.ratings,
                downgrade_pd_ratio=settings.arrears.downgrade_pd_ratio,
                long_runs=self.economy.long_runs if with_history else {},
            ),
            extra_features=tuple(TAPE + name for name in settings.loans.extra_features),
            extra_series=tuple(SERIES + name for name in settings.macro.extra_series),
            state_years=self.warehouse.read("from marts.state_years") if with_history else None,
            sampled_share=share,
        )

    @property
    def economy(self) -> Economy:
        return Economy.read(self.warehouse, self.settings, BOOK)

    def once(self, name: Hashable, make: Callable[["Programme"], Made]) -> Made:
        """What `make` gives of it, which the steps of a run share."""
        return once_a_run(
            self.warehouse,
            self.settings,
            name,
            lambda settings: make(replace(self, settings=settings)),
            (self.name, self.loans_relation),
        )

    def past(self) -> LoanBook:
        """Its `book`, with the history."""
        return self.once(PAST, Programme.book)

    @property
    def sector(self) -> pl.Expr:
        """What its loans are grouped by in the simulation."""
        name = self.settings.simulation.sector
        return pl.col(name if name == "naics_sector" else TAPE + name).cast(pl.String)

    def with_terms(self, lines: pl.DataFrame) -> pl.DataFrame:
        """Its lines, with their cost, and what the settings say of drawings and charge-offs."""
        options = self.settings.loans
        undrawn = pl.col("undrawn_commitment").fill_null(0).clip(0)
        carried = self.warehouse.read(_CARRIED.format(self.loans_relation), [self.name])

        def share(name: str) -> pl.Expr:
            amount = pl.col("line_id").replace_strict(carried["loan_id"], carried[name], default=0)
            return pl.when(pl.col("exposure") > 0).then(amount / pl.col("exposure")).otherwise(0.0)

        return lines.with_columns(
            cost_share=1 + share("adjustment"),
            interest_share=share("interest"),
            undrawn=undrawn,
            drawings=options.undrawn_conversion * undrawn,
            is_interest_in_loss=options.charge_offs_include_interest or self.name == FREDDIE_MAC,
        )

    def sampled_share(self) -> float:
        """The share of the loans whose whole history is loaded."""
        query = f"select count(*) from {self.loans_relation} where program = ?"
        loans: int = self.warehouse.value(query, [self.name])
        return min(self.settings.validation.max_loans / loans, 1.0)

    def pooled(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Those of its sampled loans' rows that can be added to the other programmes'.

        Every programme gives the same share of its loans, so that the pool has the book's mix.
        """
        drawn = self._pooled_loans
        return rows if drawn is None else rows.join(drawn, "loan_id", "semi", maintain_order="left")

    @property
    def is_family(self) -> bool:
        return "own_program" in self.loans_relation

    def described(self, loans: pl.DataFrame) -> pl.DataFrame:
        """Rows of its loans, with the `loan_type` and `collateral_kind` that a refit gives them."""
        types = loan_types_of(self.warehouse, self.settings, BOOK, is_refit=True)
        named = loans.with_columns(program="own_program") if self.is_family else loans
        return loans.with_columns(types.applied(named).select("loan_type", "collateral_kind"))

    @cached_property
    def _pooled_loans(self) -> pl.DataFrame | None:
        """None where they are its whole sample."""
        share = pooled_share(self.warehouse, self.settings)
        if share == self.sampled_share():
            return None
        query = f"select loan_id from {self.loans_relation} where program = ? and {is_among(share)}"
        return self.warehouse.read(f"{query} order by loan_id", [self.name])

    def sampled(
        self, table: str, columns: Sequence[str], where: str = "true", is_keyed: bool = True
    ) -> pl.DataFrame:
        """`periods` of that share of the loans."""
        # Drawing each loan once is far quicker than drawing each of its periods.
        drawn = f"(from {self.loans_relation} where {is_among(self.sampled_share())})"
        return replace(self, loans_relation=drawn).periods(table, columns, where, is_keyed)

    def periods(
        self, table: str, columns: Sequence[str], where: str = "true", is_keyed: bool = True
    ) -> pl.DataFrame:
        """SQL `columns` of a period table, with the extra series and, if `is_keyed`, its key."""
        series = self.settings.macro.extra_series
        key = ["loan_id", "vintage", "period_start"] if is_keyed else []
        return self.warehouse.read(
            f"""
            select {", ".join([*key, *columns, *unpacked("extra_series", SERIES, series)])}
            from {table}
            where ({where})
                and loan_id in (select loan_id from {self.loans_relation} where program = ?)
            order by loan_id, period_start
            """,
            [*series, self.name],
        )

    def _loans(self, left_out: Sequence[str]) -> pl.DataFrame:
        features = self.settings.loans.extra_features
        columns = [
            f"* exclude ({', '.join(left_out)})",
            *unpacked("extra_features", TAPE, features),
        ]
        loans = self.warehouse.read(
            f"select {', '.join(columns)} from {self.loans_relation} where program = ? order "
            "by loan_id",
            [*features, self.name],
        )
        return with_numbers(loans, set(features) - set(self.settings.loans.categorical_features))


def is_among(share: float) -> str:
    """SQL that draws the same loans in every run. The salt sets it apart from other draws."""
    drawn = f"md5_number_lower('sample' || loan_id) / 2 ** 64 < {share!r}"
    return drawn if share < 1 else "true"


def programmes(warehouse: Warehouse, settings: Settings) -> Iterator[Programme]:
    """Each programme that has up-to-date vintages."""
    names = warehouse.read(f"select distinct program from {_COVERED_LOANS} order by program")
    return (Programme(warehouse, settings, name) for name in names["program"])


def families(warehouse: Warehouse, settings: Settings, is_refit: bool = True) -> list[Programme]:
    """Each family of programmes as one, with each loan's `own_program`."""
    members: dict[str, list[str]] = defaultdict(list)
    for name, rate in loss_rates(warehouse, BOOK, is_refit).items():
        if (start := start_of(rate)) and start.family:
            members[start.family].append(name)
    relation = """(
        select * replace ({} as program), program as own_program from {} where program in ({})
    )"""
    return [
        Programme(
            warehouse,
            settings,
            family,
            relation.format(literal(family), _COVERED_LOANS, ", ".join(map(literal, names))),
        )
        for family, names in members.items()
    ]


def to_fit(warehouse: Warehouse, settings: Settings) -> list[Programme]:
    """The programmes that have defaults enough for any model, and then the families.

    One of a family is left out if its own models would count for nothing.
    """
    counted = "count(coalesce(counted_default_date, default_date))"
    query = f"select program from {_COVERED_LOANS} group by program having {counted} >= ?"
    enough = set(warehouse.read(query, [LEAST_DEFAULTS])["program"])
    for name, rate in loss_rates(warehouse, BOOK, is_refit=True).items():
        if (start := start_of(rate)) and start.family and not start.model_share:
            enough.discard(name)
    own = [each for each in programmes(warehouse, settings) if each.name in enough]
    return [*own, *families(warehouse, settings)]


def pooled_share(warehouse: Warehouse, settings: Settings) -> float:
    return min((each.sampled_share() for each in to_fit(warehouse, settings)), default=1.0)
