"""Simulating each book, unconditionally and under each scenario; and then all of them together."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from lossbook import portfolio
from lossbook.arrays import column
from lossbook.portfolio import Dependence, Draws, Pool, RandomLgd, Simulation, simulate_pool
from lossbook.portfolio.borrowers import Borrowers
from lossbook.portfolio.correlation import over_horizon
from lossbook.projections import pools_of, with_uncertain_economy
from lossbook.projections.capital import line_correlations
from lossbook.projections.pools import as_pools, periods_of
from lossbook.scenarios import STRESS_MONTHS, Outlook
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.modelling.parts import Tables, lending_of
from lossbook_pipeline.portfolio import guarantees, risk_tables
from lossbook_pipeline.portfolio.backtest import past_forecasts
from lossbook_pipeline.portfolio.handover import handed_over
from lossbook_pipeline.portfolio.headline import BASELINE, UNCONDITIONAL
from lossbook_pipeline.portfolio.holdings import Held, for_table, holdings
from lossbook_pipeline.portfolio.loss_rates import prior_of
from lossbook_pipeline.portfolio.outlooks import Outlooks
from lossbook_pipeline.portfolio.whole_bank import WholeBank
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

TABLES = (*risk_tables.OF_A_DISTRIBUTION, "simulations", "contributions", "guarantees")
OF_EACH_BOOK = ("contributions",)
_MACRO_PATHS = 256
_DIMENSIONS = ("program", "sector", "state", "vintage")


def store_portfolio_risk(warehouse: Warehouse, settings: Settings) -> None:
    """Write the results tables named in TABLES, and each book's OF_EACH_BOOK."""
    every = holdings(warehouse, settings)
    books = [_Simulated.of(warehouse, settings, held) for held in every if held.segments]
    bank = WholeBank.of(warehouse, settings, every)
    tables: Tables = defaultdict(list)
    outlooks = Outlooks.read(warehouse, settings) if books else None
    for scenario in (UNCONDITIONAL, *outlooks.by_name) if outlooks else ():
        assert outlooks
        pools = [dict(each.simulate(scenario, outlooks, tables)) for each in books]
        if bank:
            bank.simulate(scenario, pools, tables)
    tables["risk_measures"] += [each.totals() for each in books]
    # `restate_weighted` keeps these up to date, so that new weights need no new paths.
    with warehouse.traced(None):
        _add_weighted(warehouse, every, bank, tables)
    for name in TABLES:
        warehouse.replace(f"results.{name}", tables[name])
    for held in every:
        warehouse.replace(held.book.table("contributions"), tables[held.name])
    findings = [finding for each in books for finding in each.held.about(each.findings())]
    warehouse.record("simulation", [*findings, *(bank.findings if bank else ())])


def restate_weighted(warehouse: Warehouse, settings: Settings) -> None:
    """Bring the rows that rest on the reserves up to date, and leave the simulated ones."""
    every = holdings(warehouse, settings)
    bank = WholeBank.of(warehouse, settings, every)
    kept = "from results.{} where horizon_months is not null or {} order by rowid"
    tables = {
        "risk_measures": [
            warehouse.read(kept.format("risk_measures", "book != ?"), [bank.name if bank else ""])
        ],
        "guarantees": [warehouse.read(kept.format("guarantees", "false"))],
    }
    _add_weighted(warehouse, every, bank, tables)
    for name, rows in tables.items():
        warehouse.replace(f"results.{name}", rows)


def _add_weighted(
    warehouse: Warehouse, every: list[Held], bank: WholeBank | None, tables: Tables
) -> None:
    tables["risk_measures"] += [bank.totals()] if bank else []
    tables["guarantees"] += [
        guarantees.of_reserves_and_capital(warehouse, held)
        for held in every
        if held.segments and guarantees.guaranteed_shares(held).any()
    ]


@dataclass(frozen=True, eq=False)
class _Simulated:
    """One book, with its `yearly` dependence, the `source` of that, and its draws of LGD.

    Every scenario shares the `draws` of the first at its horizon. `by_moments` gathers how many
    lines each simulation did not draw exactly.
    """

    warehouse: Warehouse
    settings: Settings
    held: Held
    source: str
    yearly: Dependence
    lgd: RandomLgd | None
    draws: dict[int, Draws | None] = field(default_factory=dict)
    by_moments: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, warehouse: Warehouse, settings: Settings, held: Held) -> "_Simulated":
        choices = lending_of(held.book).choices(settings)
        choices = choices.given(prior_of(warehouse, settings, held.book))
        query = f"select component, value from {held.book.table('correlations')}"
        parts = dict(warehouse.read(query).iter_rows())
        shares = (parts.get(name, 0.0) for name in ("common", "sector", "region"))
        is_borrowed = "industry" in parts and "own" not in parts
        estimated = Dependence(*shares) if parts else None
        source, yearly = choices.dependence(estimated, np.zeros(1), is_borrowed)
        if source == "basel":
            yearly = replace(yearly, correlation=_basel_correlation(held, settings))
        drawn = [each for each in held.segments if each.forecaster.lgd_concentration is not None]
        found = [segment.forecaster.lgd_concentration for segment in drawn]
        if not drawn:
            return cls(warehouse, settings, held, source, yearly, None)
        # Segments share one spread: the mean, by size, of each variance over its largest.
        sizes = [column(segment.lines, "exposure").sum() or 1 for segment in drawn]
        spread = np.average(1 / (1 + np.array(found)), weights=sizes)
        lgd = choices.lgd_draws(1 / spread - 1, past_forecasts(warehouse, held.book, "is_default"))
        return cls(warehouse, settings, held, source, yearly, lgd)

    def simulate(
        self, scenario: str, outlooks: Outlooks, tables: Tables
    ) -> Iterator[tuple[int, portfolio.Book]]:
        """Add the book's rows to `tables`, and give what was simulated at each horizon."""
        options, is_estimated = self.settings.simulation, self.source == "estimated"
        shares = guarantees.guaranteed_shares(self.held)
        for months, pool, variance in self._pools(scenario, outlooks):
            # Basel's, the industry's or a stated correlation holds the economy's risk already.
            variance *= is_estimated
            dependence = over_horizon(self.yearly, pool, variance) if is_estimated else self.yearly
            is_by_moments = risk_tables.is_by_moments(pool.pd.shape[1], options)
            book = portfolio.Book(self._by_borrower(pool), dependence, self.lgd, is_by_moments)
            result = self._draw(book, scenario, months)
            used = {
                "correlation_source": self.source,
                "correlation": dependence.correlation,
                "sector_correlation": dependence.sector,
                "region_correlation": dependence.region,
                "macro_volatility": variance**0.5,
            }
            risk_tables.add_run(tables, self.held.name, (scenario, months), result, options, used)
            if scenario == UNCONDITIONAL:
                self._add_contributions(tables, months, pool, result)
            if scenario == UNCONDITIONAL and shares.any():
                own = self._by_borrower(guarantees.after_guarantees(pool, shares))
                net = self._draw(replace(book, pool=own), scenario, months)
                tables["guarantees"].append(
                    guarantees.of_distributions(result, net).with_columns(
                        book=pl.lit(self.held.name),
                        scenario=pl.lit(scenario),
                        horizon_months=months,
                    )
                )
            yield months, book

    @cached_property
    def _borrowers(self) -> Borrowers | None:
        return Borrowers.of(self.held.lines("exposure", "borrower_id", "is_in_default"))

    def _by_borrower(self, pool: Pool) -> Pool:
        return self._borrowers.pool(pool) if self._borrowers else pool

    def _draw(self, book: portfolio.Book, scenario: str, months: int) -> Simulation:
        options = self.settings.simulation
        result = simulate_pool(
            book.pool,
            book.dependence,
            risk_tables.paths_for(scenario, options),
            options.seed,
            lgd=book.lgd,
            tail_level=risk_tables.tail_level(options),
            small_by_moments=book.small_by_moments,
            draws=self.draws.get(months),
        )
        self.draws[months] = result.draws
        self.by_moments.append(result.loans_by_moments)
        return result

    def _pools(self, scenario: str, outlooks: Outlooks) -> Iterator[tuple[int, Pool, float]]:
        """Each horizon's, with the variance that the economy adds to its expected loss."""
        segments, is_named = self.held.segments, scenario != UNCONDITIONAL
        for months, pool in self._projected(scenario, outlooks).items():
            if not is_named and months == STRESS_MONTHS:
                continue
            if is_named or months == 12 or outlooks.time_series is None:
                yield months, pool, 0.0
                continue
            seed = self.settings.simulation.seed
            shocks = outlooks.time_series.shocks(len(pool.pd) - 1, _MACRO_PATHS, seed)
            yield months, *with_uncertain_economy(pool, segments, shocks, outlooks.sensitivities)

    def _projected(self, scenario: str, outlooks: Outlooks) -> dict[int, Pool]:
        """The unconditional forecast begins from the baseline's pools."""
        name = BASELINE if scenario == UNCONDITIONAL else scenario
        segments, horizons = self.held.segments, lending_of(self.held.book).horizons
        periods = [
            handed_over((self.held.name, place, name))
            or periods_of(segment, outlooks.by_name[name], horizons)
            for place, segment in enumerate(segments)
        ]
        return as_pools(segments, periods, horizons)

    def _add_contributions(self, tables: Tables, months: int, pool: Pool, run: Simulation) -> None:
        level = self.settings.simulation.contribution_level
        severity = self.lgd.means(pool.lgd) if self.lgd else pool.lgd
        labels = {"horizon_months": pl.lit(months), "level": pl.lit(level)}
        expected, tail = (pool.pd * severity * pool.ead).sum(axis=0), run.es_contributions(level)
        lines = self.held.lines("line_id", "exposure", *_DIMENSIONS).with_columns(
            expected_loss=expected,
            es_contribution=self._borrowers.shared_out(tail, expected) if self._borrowers else tail,
        )
        tables[self.held.name].append(
            for_table(self.warehouse, self.held.book, "contributions", lines.with_columns(**labels))
        )
        tables["contributions"] += [
            risk_tables.grouped(lines, name).with_columns(**labels, book=pl.lit(self.held.name))
            for name in _DIMENSIONS
        ]

    def totals(self) -> pl.DataFrame:
        """Its rows of results.risk_measures that have no horizon."""
        query = "from results.loss_paths where (book, scenario) = (?, ?) order by quarter"
        path = self.warehouse.read(query, [self.held.name, BASELINE])
        return risk_tables.exact(
            exposure=column(self.held.lines("exposure"), "exposure").sum(),
            lifetime_expected_loss=column(path, "losses").sum(),
        ).with_columns(book=pl.lit(self.held.name), scenario=pl.lit(BASELINE))

    def findings(self) -> Iterator[Finding]:
        if any(self.by_moments):
            yield note(
                f"VaR, ES and the tranches draw up to {max(self.by_moments):,} small lines "
                "together, from their mean and variance given the factors. To draw each one, set "
                'small_loans = "exact" under [simulation].'
            )
        if self.source != "basel":
            return
        if lending_of(self.held.book).choices(self.settings).correlation == "basel":
            fixed = "" if self.lgd else ", and fixed LGDs"
            yield note(f"VaR and ES use Basel's asset correlation{fixed}.")
        else:
            yield warning(
                "The book has too few defaults, or too few years of past forecasts, for an asset "
                f"correlation of its own. VaR and ES use Basel's, {self.yearly.correlation:.3f}."
            )


def _basel_correlation(held: Held, settings: Settings) -> float:
    """The mean over the lines that are not yet in default, each in its own class."""
    lines = held.lines("exposure_class", "annual_sales", "is_in_default")
    pd = pools_of(held.segments, Outlook(), [12])[12].pd[0]
    found = line_correlations(lines, pd, settings.reserves.sme_sales_limit)
    is_at_risk = ~lines["is_in_default"].to_numpy()
    return float(found[is_at_risk].mean() if is_at_risk.any() else found.mean())
