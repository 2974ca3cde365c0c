"""The loss distribution of all the books together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from lossbook.portfolio import Book, Draws, LossDistribution, simulate_books
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.modelling.parts import Tables, lending_of
from lossbook_pipeline.portfolio import risk_tables
from lossbook_pipeline.portfolio.headline import BASELINE, UNCONDITIONAL, WEIGHTED, WHOLE_BANK
from lossbook_pipeline.portfolio.holdings import Held
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

_MOST_DAYS_APART = 92


@dataclass(frozen=True, eq=False)
class WholeBank:
    """`rates` has the name of each book in it, and what one unit of its currency is worth.

    Every scenario shares the `draws` of the first at its horizon.
    """

    warehouse: Warehouse
    settings: Settings
    name: str
    rates: dict[str, float]
    findings: list[Finding]
    draws: dict[int, Draws | None] = field(default_factory=dict)

    @classmethod
    def of(cls, warehouse: Warehouse, settings: Settings, every: list[Held]) -> "WholeBank | None":
        """None where there are not two books to add."""
        parts = [held for held in every if held.segments]
        if len(parts) < 2:
            return None
        rates = {
            each.name: lending_of(each.book).exchange_rate(warehouse, settings) for each in parts
        }
        lacking = [
            held.book.name
            for held in every
            if held.book.name not in rates and warehouse.count(f"({lending_of(held.book).live})")
        ]
        return cls(
            warehouse,
            settings,
            WHOLE_BANK + f" (lacking some or all of {', '.join(lacking)})" * bool(lacking),
            {name: 1.0 if isinstance(rate, Finding) else rate for name, rate in rates.items()},
            [
                *_date_findings(warehouse, parts),
                *(r for r in rates.values() if isinstance(r, Finding)),
            ],
        )

    def simulate(self, scenario: str, books: Sequence[Mapping[int, Book]], tables: Tables) -> None:
        """At each horizon that all the books have, on paths that they share."""
        options = self.settings.simulation.model_copy(update={"tranches": ()})
        for months in sorted(set.intersection(*map(set, books))):
            total, each = simulate_books(
                list(map(_converted, (own[months] for own in books), self.rates.values())),
                options.book_correlation,
                risk_tables.paths_for(scenario, options),
                options.seed,
                risk_tables.tail_level(options),
                draws=self.draws.get(months),
            )
            self.draws[months] = total.draws
            risk_tables.add_run(tables, self.name, (scenario, months), total, options, {})
            if scenario == UNCONDITIONAL:
                tables["contributions"].append(self._contributions(months, total, each))

    def totals(self) -> pl.DataFrame:
        """Its rows of results.risk_measures that have no horizon."""
        query = "from results.reserves where scenario = ? order by all"
        rows = self.warehouse.read(query, [WEIGHTED])
        rate = rows["book"].replace_strict(self.rates, return_dtype=pl.Float64).to_numpy()
        exposure, ecl = (rate * rows["exposure", "ecl_lifetime"].to_numpy().T).sum(axis=1)
        return risk_tables.exact(exposure=exposure, weighted_ecl_lifetime=ecl).with_columns(
            book=pl.lit(self.name), scenario=pl.Series([BASELINE, WEIGHTED])
        )

    def _contributions(
        self, months: int, total: LossDistribution, each: list[LossDistribution]
    ) -> pl.DataFrame:
        level = self.settings.simulation.contribution_level
        shares = total.tail_shares(level)
        return pl.DataFrame(
            {
                "bucket": list(self.rates),
                "exposure": [book.exposure for book in each],
                "expected_loss": [book.expected_loss for book in each],
                "es_contribution": [float((shares * book.losses).sum()) for book in each],
            }
        ).with_columns(
            book=pl.lit(self.name), horizon_months=months, level=level, dimension=pl.lit("book")
        )


def _converted(book: Book, rate: float) -> Book:
    pool = replace(book.pool, ead=rate * book.pool.ead, exposure=rate * book.pool.exposure)
    return replace(book, pool=pool)


def _date_findings(warehouse: Warehouse, parts: list[Held]) -> Iterator[Finding]:
    dates = {held.book.name: warehouse.value(lending_of(held.book).as_of) for held in parts}
    if (max(dates.values()) - min(dates.values())).days > _MOST_DAYS_APART:
        listed = ", ".join(f"{name} {day}" for name, day in dates.items())
        yield warning(f"THE WHOLE BANK adds books of different dates: {listed}.")
