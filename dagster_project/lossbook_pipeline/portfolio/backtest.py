"""Each book's asset correlation, and the backtest of its loss distribution."""

from collections.abc import Iterator
from dataclasses import astuple

import polars as pl

from lossbook import TooFewEventsError
from lossbook.portfolio.backtest import backtest, coverage
from lossbook.portfolio.capital import ExposureClass, basel_correlation, pd_floor
from lossbook.portfolio.correlation import estimate_correlations
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.formatting import year_ranges
from lossbook_pipeline.modelling.parts import lending_of, modelling_of
from lossbook_pipeline.portfolio.loss_rates import CYCLE, loss_rates
from lossbook_pipeline.registry import Book, lending_books
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

OF_EACH_BOOK = ("correlations", "backtest", "coverage_tests")
_PATHS = 10_000
# What turns the peers' charge-off rates into default rates.
_USUAL_LGD, _CARD_LGD = 0.45, 0.8


def store_backtest(warehouse: Warehouse, settings: Settings) -> None:
    """Write each book's OF_EACH_BOOK. They are empty for a book that keeps no past forecasts."""
    findings: list[Finding] = []
    for book in lending_books():
        history, choices = past_forecasts(warehouse, book), lending_of(book).choices(settings)
        peers, tests, tested = _peer_shocks(warehouse, settings, book), [], []
        if history.height:
            results = backtest(history, _PATHS, settings.simulation.seed, choices, peers)
            tested = [
                results.with_columns(sampled_share=history["sampled_share"].fill_null(1).min())
            ]
            tests = [coverage(results)]
            findings += _findings(book, results)
        tables = _correlations(history, choices.exposure_class, [*peers.values()]), tested, tests
        for kind, rows in zip(OF_EACH_BOOK, tables, strict=True):
            warehouse.replace(book.table(kind), rows)
    warehouse.record("backtest", findings)


def has_past_forecasts(book: Book) -> bool:
    return any(book.table("past_forecasts") in step.tables for step in modelling_of(book).steps)


def past_forecasts(warehouse: Warehouse, book: Book, where: str = "true") -> pl.DataFrame:
    if not has_past_forecasts(book):
        return pl.DataFrame(
            schema={"year": int, "is_default": bool, "ead": float, "actual_loss": float}
        )
    return warehouse.read(
        f"""
        select * rename (calendar_year as year, state as region)
        from {book.table("past_forecasts")} where {where} order by year, {book.line}_id
        """
    )


def _peer_shocks(warehouse: Warehouse, settings: Settings, book: Book) -> dict[int, float]:
    """A book has one correlation, so it takes the peers of its most numerous programme."""
    query = (
        f"select program from ({lending_of(book).live}) group by all order by -count(*), program"
    )
    for program in warehouse.read(query)["program"] if settings.peers.borrow_cycle else ():
        row = loss_rates(warehouse, book)[program]
        lgd = _CARD_LGD if row["loan_type"] == "credit_cards" else _USUAL_LGD
        return CYCLE.validate_json(row["cycle"]).shocks(lgd)
    return {}


def _correlations(
    history: pl.DataFrame, exposure_class: ExposureClass, peers: list[float]
) -> list[pl.DataFrame]:
    try:
        found = estimate_correlations(history, peers)
    except TooFewEventsError:
        return []
    parts = {"common": found.common, "sector": found.sector, "region": found.region}
    rows = [(name, *astuple(estimate)) for name, estimate in parts.items() if estimate]
    if history.height:
        pd = history["pd"].clip(pd_floor(exposure_class)).to_numpy()
        rows.append(("basel", basel_correlation(pd, exposure_class).mean(), None, None))
    table = pl.DataFrame(rows, ["component", "value", "ci_low", "ci_high"], orient="row")
    return [table.with_columns(years=found.years, defaults=found.defaults)]


def _findings(book: Book, results: pl.DataFrame) -> Iterator[Finding]:
    correlated = results.filter(dependence="correlated")
    if missed := correlated.filter("is_exceeded")["calendar_year"].unique().to_list():
        yield warning(
            f"{book.label}: In the backtest, real defaults passed the one-year 99% VaR in "
            f"{len(missed)} of {correlated['calendar_year'].n_unique()} years "
            f"({year_ranges(missed)})."
        )
