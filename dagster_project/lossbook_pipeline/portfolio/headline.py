"""The main figures of a run, worded once for the terminal, the web UI and the report."""

from dataclasses import astuple, dataclass

import duckdb

from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.formatting import amount, percent, text_table
from lossbook_pipeline.portfolio.booked import Booked
from lossbook_pipeline.registry import Book, books, lending_books
from lossbook_pipeline.store.published import has_table

BASELINE, SEVERE, UNCONDITIONAL, WEIGHTED = "baseline", "severe", "unconditional", "weighted"
WHOLE_BANK = "whole_bank"
BOOK_FIGURES = ("Drawn", "1-year EL", "VaR 99%", "ES 99%", "Worst 9 quarters", "Lifetime ECL")
_MOST_PROGRAMMES = 12
# A figure for part of a book has a remark in brackets after the book's name.
IS_OF_BOOK = "split_part(book, ' (', 1) = $1"


@dataclass(frozen=True)
class Measure:
    """A row of results.risk_measures."""

    horizon_months: int | None
    measure: str
    level: float | None
    value: float
    ci_low: float
    ci_high: float

    @property
    def label(self) -> str:
        if self.level is None:
            return self.measure.replace("_", " ").capitalize()
        return f"{'VaR' if self.measure == 'var' else 'ES'} {100 * self.level:g}%"


@dataclass(frozen=True)
class Reserve:
    """A scenario's totals of results.reserves, and the 99% VaR of its stress loss."""

    scenario: str
    weight: float | None
    stress_var: float | None
    stress_loss: float
    ecl_12m: float
    ecl_lifetime: float
    ifrs9_allowance: float


@dataclass(frozen=True)
class BookTotals:
    """`figures` are those of BOOK_FIGURES."""

    book: str
    figures: list[float]


@dataclass(frozen=True)
class BookFigures:
    """`measures` are the unconditional ones. The last of `reserves` is the weighted one."""

    name: str
    lines: int
    capital: float
    measures: list[Measure]
    reserves: list[Reserve]
    guaranteed_ecl: float = 0.0

    @classmethod
    def read(cls, connection: duckdb.DuckDBPyConnection, book: Book) -> "BookFigures | None":
        facts = connection.execute(
            f"""
            select book, sum(loans), (select fsum(capital) from results.capital where {IS_OF_BOOK})
            from results.reserves where scenario = 'weighted' and {IS_OF_BOOK} group by book
            """,
            [book.name],
        ).fetchone()
        reserves = connection.execute(
            f"""
            select
                scenario,
                (
                    select max(weight) from {book.table("scenario_years")}
                    where scenario = totals.scenario
                ),
                (
                    select max(value) from results.risk_measures
                    where (scenario, horizon_months, measure, level)
                        = (totals.scenario, 27, 'var', 0.99) and {IS_OF_BOOK}
                ),
                fsum(columns(['stress_loss', 'ecl_12m', 'ecl_lifetime', 'ifrs9_allowance']))
            from results.reserves as totals where {IS_OF_BOOK}
            group by scenario order by scenario = 'weighted', fsum(ecl_lifetime), scenario
            """,
            [book.name],
        ).fetchall()
        measures = headline_measures(connection, book.name)
        ((guaranteed,),) = connection.execute(
            "select coalesce(fsum(guaranteed_ecl), 0) from results.reserves "
            f"where scenario = 'weighted' and {IS_OF_BOOK}",
            [book.name],
        ).fetchall()
        found = measures, [Reserve(*row) for row in reserves], guaranteed
        return cls(*(*facts, *found)) if facts else None

    def value(self, measure: str, months: int | None = None, level: float | None = None) -> float:
        wanted = (measure, months, level)
        return next(
            m.value for m in self.measures if (m.measure, m.horizon_months, m.level) == wanted
        )

    def share(self, value: float) -> str:
        """A loss as a percentage of the exposure."""
        return percent(value / exposure) if (exposure := self.value("exposure")) else "n/a"

    @property
    def horizons(self) -> list[int]:
        return sorted({each.horizon_months for each in self.measures if each.horizon_months})

    def by_label(self) -> dict[str, list[Measure]]:
        """Each measure across the horizons."""
        rows: dict[str, list[Measure]] = {}
        for each in self.measures:
            if each.horizon_months:
                rows.setdefault(each.label, []).append(each)
        return rows

    def text(self) -> str:
        scenarios = [[each.scenario, *map(amount, astuple(each)[3:])] for each in self.reserves]
        rows = [
            [label, *(f"{amount(each.value)} ({self.share(each.value)})" for each in measures)]
            for label, measures in self.by_label().items()
        ]
        header = ["Scenario", "9-quarter loss", "12-month ECL", "Lifetime ECL", "IFRS 9"]
        parts = (
            f"Forecast for {self.name}: {self.lines:,} loans with an exposure of "
            f"{amount(self.value('exposure'))}.",
            text_table(["Unconditional", *map(horizon_label, self.horizons)], rows),
            text_table(header, scenarios),
            f"Basel IRB capital: {amount(self.capital)} ({self.share(self.capital)})",
            *[self._after_guarantees()] * bool(self.guaranteed_ecl),
        )
        return "\n\n".join(parts)

    def _after_guarantees(self) -> str:
        own = amount(self.reserves[-1].ecl_lifetime - self.guaranteed_ecl)
        return f"These are before guarantees. After them, the weighted lifetime ECL is {own}."


@dataclass(frozen=True)
class Headline:
    """`figures` are of each book that has any. `totals` are empty unless there are several."""

    is_synthetic: bool
    summaries: dict[Book, str]
    figures: dict[Book, BookFigures]
    totals: list[BookTotals]
    booked: Booked | None = None
    own_weights: str = ""

    @classmethod
    def read(cls, connection: duckdb.DuckDBPyConnection) -> "Headline":
        is_synthetic = connection.sql("from audit.input_files where is_synthetic").fetchone()
        summaries = {b: text for b in books() if b.summary and (text := b.summary(connection))}
        figures = {b: found for b in lending_books() if (found := BookFigures.read(connection, b))}
        totals = _book_totals(connection) if len(figures) > 1 else []
        booked, weights = Booked.read(connection), _own_weights(connection)
        return cls(bool(is_synthetic), summaries, figures, totals, booked, weights)

    def text(self) -> str:
        """The first book in full, and a line for each of the others."""
        parts = [SYNTHETIC_LABEL] * self.is_synthetic
        parts += [text for book, text in self.summaries.items() if book.line]
        others = [f"\n{text}" for book, text in self.summaries.items() if not book.line]
        if self.figures:
            parts.append(next(iter(self.figures.values())).text())
        elif len(self.summaries) > len(others) or not others:
            parts.append("There are no loss figures; the warnings say why.")
        if self.totals:
            rows = [[each.book, *map(amount, each.figures)] for each in self.totals]
            parts += ["", text_table(["Book", *BOOK_FIGURES], rows)]
        if self.own_weights:
            parts += ["", self.own_weights]
        if self.booked:
            parts += ["", self.booked.text()]
        return "\n".join([*parts, *others]).lstrip()


def headline_measures(connection: duckdb.DuckDBPyConnection, book: str) -> list[Measure]:
    measures = connection.execute(
        f"""
        select horizon_months, measure, level, value, ci_low, ci_high
        from results.risk_measures
        where (scenario = 'unconditional' or horizon_months is null) and {IS_OF_BOOK}
        order by horizon_months, level nulls first, measure desc
        """,
        [book],
    ).fetchall()
    return [Measure(*row) for row in measures]


def _own_weights(connection: duckdb.DuckDBPyConnection) -> str:
    """The type that each programme was taken for, and how far its figures are the lender's own."""
    if not has_table(connection, "results.credibility"):
        return ""
    rows = connection.sql(
        """
        select
            program, replace(loan_type, '_', ' '), coalesce(type_source, ''),
            format('{:.0f}%', 100 * max(own_weight) filter (where quantity = 'default')),
            format('{:.0f}%', 100 * max(own_weight) filter (where quantity = 'severity'))
        from results.credibility group by book, program, loan_type, type_source order by all
        """
    ).fetchall()
    header = ["Programme", "Type of loan", "Told by", "Own PD", "Own LGD"]
    more = len(rows) > _MOST_PROGRAMMES
    rest = "The rest of each is the industry's." + " `lossbook query credibility` has all." * more
    table = text_table(header, [*map(list, rows[:_MOST_PROGRAMMES])], [True] * 3)
    return f"{table}\n{rest}" if rows else ""


def _book_totals(connection: duckdb.DuckDBPyConnection) -> list[BookTotals]:
    """The whole bank comes last."""
    rows = connection.execute(
        f"""
        with reserved as (
            select book, fsum(ecl_lifetime) as ecl from results.reserves
            where scenario = 'weighted' group by book
        )
        select
            book,
            max(value) filter (where measure = 'exposure'),
            max(value) filter (where scenario = 'unconditional' and measure = 'expected_loss'),
            max(value) filter (where (scenario, measure, level) = ('unconditional', 'var', 0.99)),
            max(value) filter (where (scenario, measure, level) = ('unconditional', 'es', 0.99)),
            max(value) filter (where horizon_months = 27 and measure = 'expected_loss'),
            coalesce(any_value(ecl), max(value) filter (where measure = 'weighted_ecl_lifetime'))
        from results.risk_measures left join reserved using (book)
        where coalesce(horizon_months, 12) <= 27 group by book order by {IS_OF_BOOK}, book
        """,
        [WHOLE_BANK],
    ).fetchall()
    return [BookTotals(book, figures) for book, *figures in rows]


def horizon_label(months: int) -> str:
    return "1 year" if months == 12 else f"{months / 12:g} years"
