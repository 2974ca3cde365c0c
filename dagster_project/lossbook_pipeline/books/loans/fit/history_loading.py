"""A programme's history, loaded for the library."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import ceil

import polars as pl

from lossbook import FitError
from lossbook.estimators.design import TAPE
from lossbook.histories import (
    Assumptions,
    HistoryBook,
    Timeline,
    check_history,
    live_lines,
)
from lossbook.histories.book import ECONOMY, REPORTED
from lossbook.lgd.collateral import HOUSE
from lossbook_pipeline.books.loans.fit.large_books import lines_in_parts
from lossbook_pipeline.books.loans.fit.programmes import SERIES, Programme, is_among
from lossbook_pipeline.modelling.features import unpacked

# What results.champions and results.fitted_models call a history's models, by family.
MODEL_NAMES = {"pd": "history_moves", "lgd": "history_workouts"}
# About a gigabyte, once its gaps are filled and its features are joined.
MOST_REPORTS = 2_000_000
# A run keeps one programme's at a time under this name, until the loans are forecast.
TIMELINE = "timeline"
_IS_LIVE = "status = 'live'"
# As each report gave it, which shows renewals.
_MATURITIES = """(
    select loan_id, report_date, max(maturity_date) as maturity_date
    from (select * rename (source_loan_id as loan_id) from raw.loan_reports)
    where maturity_date is not null and {} group by all
)"""


@dataclass(frozen=True)
class History:
    """Without `has_collateral_kinds`, all collateral follows house prices."""

    programme: Programme
    has_collateral_kinds: bool = True

    @property
    def is_usual(self) -> bool:
        """Whether most of the programme's loans have reports."""
        programme = self.programme
        query = f"select avg(has_history::int) from {programme.loans_relation} where program = ?"
        return bool(programme.warehouse.value(query, [programme.name]) > 0.5)

    @cached_property
    def sampled_share(self) -> float:
        """The share of the loans that its models are fitted on."""
        return min(self.programme.sampled_share(), MOST_REPORTS / max(self._count("true"), 1))

    @cached_property
    def timeline(self) -> Timeline:
        """Raises `FitError` where the reports are not monthly or quarterly."""
        return self.programme.once(TIMELINE, lambda own: History(own)._timeline())

    def _timeline(self) -> Timeline:
        return Timeline.of(replace(self.book, reports=self._reports(is_among(self.sampled_share))))

    def why_unusable(self) -> str | None:
        try:
            check_history(self.timeline)
        except FitError as error:
            return str(error)
        return None

    def lines(self, has_kinds: bool = True) -> pl.DataFrame:
        name = "history lines", self.programme.name, has_kinds
        lines = self.programme.once(name, lambda own: History(own, has_kinds)._live_lines())
        return self.programme.with_terms(lines)

    def _live_lines(self) -> pl.DataFrame:
        """Those of a large book are read a part at a time."""
        programme, book = self.programme, self.book.of(self.book.loans.filter(status="live"))
        if (count := self._count(_IS_LIVE)) <= MOST_REPORTS:
            lines = live_lines(replace(book, reports=self._reports(_IS_LIVE)))
        else:
            # The sample's timeline may be in memory beside each part.
            parts = ceil(4 * count / MOST_REPORTS)
            lines = lines_in_parts(programme, book, partial(self._reports, _IS_LIVE), parts)
        return lines.with_columns(program=pl.lit(programme.name), sector=programme.sector)

    @cached_property
    def book(self) -> HistoryBook:
        """Without its reports."""
        tape, settings = self.programme.book(with_history=False), self.programme.settings
        assumptions = Assumptions(
            interest_rate_pct=settings.loans.assumed_interest_rate_pct,
            reversion_years=settings.macro.reversion_years,
            ratings=settings.loans.ratings,
            recovery_rate=settings.loans.recovery_rate,
            payment_holidays=settings.loans.payment_holidays,
            seed=settings.validation.seed,
            long_runs=self.programme.economy.long_runs,
        )
        features = tape.extra_features, tape.extra_series
        book = HistoryBook(tape.loans, pl.DataFrame(), assumptions, *features, tape.start)
        if not self.has_collateral_kinds:
            return book.of(tape.loans.with_columns(collateral_kind=pl.lit(HOUSE)))
        kinds = self.programme.described(tape.loans)["collateral_kind"]
        prices = self.programme.economy.property_prices()
        return replace(book, loans=tape.loans.with_columns(kinds), property_prices=prices)

    def _reports(self, loans: str, *first_and_last: str) -> pl.DataFrame:
        """In any order. A long history is stored by loan, so a range of ids is quick to find."""
        settings = self.programme.settings
        features, series = settings.loans.extra_features, settings.macro.extra_series
        columns = ["loan_id", "report_date", "is_in_default", *REPORTED, *ECONOMY]
        columns += unpacked("extra_features", TAPE, features)
        columns += unpacked("extra_series", SERIES, series)
        in_range = "loan_id between ? and ?" if first_and_last else "true"
        is_wanted = f"{in_range} and {self._is_of(f'{loans} and {in_range}')}"
        query = f"""
            select {", ".join(columns)}
            from marts.loan_reports
            left join {_MATURITIES.format(is_wanted)} using (loan_id, report_date)
            where {is_wanted}
        """
        wanted = [*first_and_last, self.programme.name, *first_and_last]
        return self.programme.warehouse.read(query, [*features, *series, *wanted, *wanted])

    def _count(self, loans: str) -> int:
        query = f"select count(*) from marts.loan_reports where {self._is_of(loans)}"
        return int(self.programme.warehouse.value(query, [self.programme.name]))

    def _is_of(self, where: str) -> str:
        loans = f"select loan_id from {self.programme.loans_relation} where program = ? and {where}"
        return f"loan_id in ({loans})"
