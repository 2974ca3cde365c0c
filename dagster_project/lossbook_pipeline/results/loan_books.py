"""The marts of each loan programme, loaded for the library."""

from collections.abc import Iterator

import polars as pl

from lossbook.scenarios import MACRO_COLUMNS
from lossbook.term_loans import Assumptions, LoanBook
from lossbook_pipeline.readers.sba import SBA_7A, SBA_504
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.sql_text import identifier
from lossbook_pipeline.warehouse import Warehouse

BOOK = "term_loans"
COVERED_LOANS = """(
    select * from marts.loans
    where vintage in (select vintage from audit.vintages where is_current)
)"""


def year_ranges(years: list[int]) -> str:
    """Such as 1999, 2005-2008."""
    starts = [year for year in sorted(years) if year - 1 not in years]
    ends = [year for year in sorted(years) if year + 1 not in years]
    pairs = zip(starts, ends, strict=True)
    return ", ".join(str(start) if start == end else f"{start}-{end}" for start, end in pairs)


def vintages(warehouse: Warehouse, is_current: bool) -> list[int]:
    query = "select vintage from audit.vintages where is_current = ? and loans > 0"
    return warehouse.read(query, [is_current])["vintage"].to_list()


def book_name(warehouse: Warehouse) -> str:
    """A figure for part of the book never goes by the whole book's name."""
    if not vintages(warehouse, is_current=False):
        return BOOK
    return f"{BOOK} (vintages {year_ranges(vintages(warehouse, is_current=True))})"


def loan_books(warehouse: Warehouse, settings: Settings) -> Iterator[tuple[str, LoanBook]]:
    """Each programme's up-to-date vintages. Rows come in a fixed order, so that fits repeat."""
    programs = warehouse.read(f"select distinct program from {COVERED_LOANS} order by program")
    for program in programs["program"]:
        yield program, _load(warehouse, program, settings)


def _load(warehouse: Warehouse, program: str, settings: Settings) -> LoanBook:
    features = {f"tape:{name}": name for name in settings.loans.extra_features}
    series = {f"series:{name}": name for name in settings.macro.extra_series}
    loans = warehouse.read(
        f"""
        select * exclude (extra_features) {_unpacked("extra_features", features)}
        from {COVERED_LOANS} where program = ? order by loan_id
        """,
        [*features.values(), program],
    )
    for column, name in features.items():
        numbers = loans[column].cast(pl.Float64, strict=False)
        is_numeric = numbers.null_count() == loans[column].null_count()
        if is_numeric and name not in settings.loans.categorical_features:
            loans = loans.with_columns(numbers)

    def periods(table: str, columns: str) -> pl.DataFrame:
        return warehouse.read(
            f"""
            select
                loan_id, vintage, period_start, months_on_book, {columns},
                {", ".join(MACRO_COLUMNS)} {_unpacked("extra_series", series)}
            from {table}
            where loan_id in (select loan_id from {COVERED_LOANS} where program = ?)
            order by loan_id, period_start
            """,
            [*series.values(), program],
        )

    zero_amounts = settings.lgd.zero_amounts
    is_sba = program in (SBA_504, SBA_7A)
    return LoanBook(
        loans=loans,
        years=periods("marts.loan_years", "months_observed, is_default, is_prepayment"),
        start=periods("marts.forecast_start", "months_remaining, is_live"),
        assumptions=Assumptions(
            interest_rate_pct=settings.loans.assumed_interest_rate_pct,
            reversion_years=settings.macro.reversion_years,
            lgd_denominator=settings.lgd.denominator,
            is_zero_loss_unknown=is_sba if zero_amounts == "auto" else zero_amounts == "unknown",
            # SBA overwrites the term of a 7(a) loan that goes bad.
            is_term_a_feature=program != SBA_7A,
        ),
        extra_features=tuple(features),
        extra_series=tuple(series),
    )


def _unpacked(map_column: str, columns: dict[str, str]) -> str:
    return "".join(f", {map_column}[?] as {identifier(column)}" for column in columns)
