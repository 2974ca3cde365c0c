"""The steps that every lending book goes through: the backtest, reserves and the simulation."""

from collections.abc import Sequence

import dagster as dg

from lossbook_pipeline.modelling.approved import APPROVED_ROWS, LOSS_RATES
from lossbook_pipeline.modelling.parts import Check, Described, Step, lending_of
from lossbook_pipeline.orchestration.assets.steps import step_assets
from lossbook_pipeline.orchestration.assets.tables import Tables
from lossbook_pipeline.portfolio import (
    backtest,
    general_ledger,
    loss_rates,
    peers,
    reconciliation,
    reserves,
    simulation,
)
from lossbook_pipeline.portfolio.headline import headline_measures, horizon_label
from lossbook_pipeline.portfolio.outlooks import ECONOMY_TABLES
from lossbook_pipeline.portfolio.pool_records import TABLES as POOLS
from lossbook_pipeline.registry import Book, lending_books
from lossbook_pipeline.report import backtest_charts, loss_charts, scenario_charts
from lossbook_pipeline.store.warehouse import Warehouse


def held_tables() -> list[str]:
    """What the books' lines, models and scenarios are read from."""
    own = (table for book in lending_books() for table in lending_of(book).reads)
    return [*dict.fromkeys([*ECONOMY_TABLES, LOSS_RATES, *own])]


def portfolio_steps(tables: Tables) -> list[dg.AssetsDefinition]:
    """A book's own tables are in its group, and the totals of all books in portfolio."""
    books = lending_books()

    def written(shared: Sequence[str], kinds: Sequence[str]) -> list[str]:
        own = [book.table(kind) for kind in kinds for book in books]
        return [*(f"results.{name}" for name in shared), *own]

    held = held_tables()
    tied = [each for book in books if (each := lending_of(book).balances)]
    lendings = [lending_of(book) for book in books]
    marts = [t for each in lendings for t in each.reads if not t.startswith("results.")]
    marts += [t for each in lendings if each.experience for t in each.experience.reads]
    steps = (
        Step(
            "set_loss_rates",
            "",
            loss_rates.store_loss_rates,
            [LOSS_RATES],
            [*dict.fromkeys([*marts, "marts.macro_series", *POOLS, APPROVED_ROWS])],
            "loss_rates",
        ),
        Step(
            "backtest_losses",
            "Estimated the correlation and backtested the VaR",
            backtest.store_backtest,
            written((), backtest.OF_EACH_BOOK),
            [
                LOSS_RATES,
                *(b.table("past_forecasts") for b in books if backtest.has_past_forecasts(b)),
            ],
            "backtest",
            _backtests,
        ),
        Step(
            "set_reserves",
            "Set reserves and capital under each scenario",
            reserves.store_reserves,
            written(reserves.TABLES, reserves.OF_EACH_BOOK),
            held,
            "scenarios",
            _paths,
        ),
        Step(
            "reconcile_balances",
            "Tied the files' balances to the reserves",
            reconciliation.store_reconciliation,
            [reconciliation.TABLE],
            [
                *written(("reserves",), ("reserves",)),
                *(t for each in tied for t in each.reads),
                general_ledger.TOTALS,
            ],
            "reconciliation",
            check=Check(
                "balances_tie_to_the_files",
                reconciliation.TABLE,
                f"select book as books from {reconciliation.TABLE} "
                f"where step = '{reconciliation.UNEXPLAINED}'",
            ),
        ),
        Step(
            "compare_with_peers",
            "",
            peers.store_peers,
            peers.TABLES,
            [*held, *written((), ("reserves", "correlations"))],
            "peers",
        ),
        Step(
            "simulate_losses",
            "Simulated the portfolio",
            simulation.store_portfolio_risk,
            written(simulation.TABLES, simulation.OF_EACH_BOOK),
            [*held, *written(("reserves", "loss_paths"), ("correlations", "reserves", "capital"))],
            "simulation",
            _risk,
            refresh=simulation.restate_weighted,
        ),
    )
    kinds = (*backtest.OF_EACH_BOOK, *reserves.OF_EACH_BOOK, *simulation.OF_EACH_BOOK)
    groups = {name: "portfolio" for step in steps for name in step.tables}
    groups |= {book.table(kind): book.name for book in books for kind in kinds}
    return [step_assets(tables, step, books, groups) for step in steps]


def _lead(warehouse: Warehouse) -> Book:
    return next(book for book in lending_books() if warehouse.count(book.mart))


def _backtests(warehouse: Warehouse) -> Described:
    return {
        book.table("backtest"): {"plot": backtest_charts.backtest(warehouse, book, "count")}
        for book in lending_books()
    }


def _paths(warehouse: Warehouse) -> Described:
    chart = scenario_charts.loss_path(warehouse, _lead(warehouse), "charge_offs")
    return {"results.loss_paths": {"plot": chart}}


def _risk(warehouse: Warehouse) -> Described:
    book = _lead(warehouse).name
    measures = {
        ", ".join(
            [each.label, *map(horizon_label, filter(None, [each.horizon_months]))]
        ): each.value
        for each in headline_measures(warehouse.connection, book)
    }
    return {
        "results.risk_measures": {"book": book, **measures},
        "results.loss_distribution": {"plot": loss_charts.loss_distribution(warehouse, 12, book)},
    }
