"""Each book's asset correlation, and the backtest of its loss distribution."""

from collections.abc import Iterator
from dataclasses import astuple

import polars as pl

from lossbook import TooFewEventsError
from lossbook.portfolio.backtest import backtest, coverage
from lossbook.portfolio.capital import ExposureClass, basel_correlation, pd_floor
from lossbook.portfolio.correlation import Prior, estimate_correlations
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.formatting import year_ranges
from lossbook_pipeline.modelling.parts import lending_of, modelling_of
from lossbook_pipeline.portfolio.loss_rates import mean_prior, prior_of
from lossbook_pipeline.portfolio.starts import Starts
from lossbook_pipeline.registry import Book, lending_books
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

OF_EACH_BOOK = ("correlations", "backtest", "coverage_tests")
_PATHS = 10_000


def store_backtest(warehouse: Warehouse, settings: Settings) -> None:
    """Write each book's OF_EACH_BOOK. They are empty for a book that keeps no past forecasts."""
    findings: list[Finding] = []
    for book in lending_books():
        history, choices = past_forecasts(warehouse, book), lending_of(book).choices(settings)
        tests, tested = [], []
        if history.height:
            starts = Starts.read(warehouse, settings, book)
            past = {
                y: mean_prior(warehouse, book, starts.at(y - 1)) for y in history["year"].unique()
            }
            priors = {year: prior for year, prior in past.items() if prior}
            results = backtest(history, _PATHS, settings.simulation.seed, choices, priors)
            tested = [
                results.with_columns(sampled_share=history["sampled_share"].fill_null(1).min())
            ]
            tests = [coverage(results)]
            findings += _findings(book, results)
        found = _correlations(history, choices.exposure_class, prior_of(warehouse, settings, book))
        for kind, rows in zip(OF_EACH_BOOK, (found, tested, tests), strict=True):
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


def _correlations(
    history: pl.DataFrame, exposure_class: ExposureClass, prior: Prior | None
) -> list[pl.DataFrame]:
    try:
        own = estimate_correlations(history)
    except TooFewEventsError:
        own = None
    parts = {"common": own.common, "sector": own.sector, "region": own.region} if own else {}
    rows = [(name, *astuple(estimate)) for name, estimate in parts.items() if estimate]
    if prior:
        rows = [("own", *row[1:]) if row[0] == "common" else row for row in rows]
        rows.insert(0, ("common", prior.dependence(own).correlation, None, None))
        rows.append(("industry", prior.correlation, None, None))
    if rows and history.height:
        pd = history["pd"].clip(pd_floor(exposure_class)).to_numpy()
        rows.append(("basel", basel_correlation(pd, exposure_class).mean(), None, None))
    schema = {"component": pl.String, **dict.fromkeys(("value", "ci_low", "ci_high"), pl.Float64)}
    table = pl.DataFrame(rows, schema, orient="row")
    return [table.with_columns(years=own.years if own else 0, defaults=own.defaults if own else 0)]


def _findings(book: Book, results: pl.DataFrame) -> Iterator[Finding]:
    correlated = results.filter(dependence="correlated")
    if missed := correlated.filter("is_exceeded")["calendar_year"].unique().to_list():
        yield warning(
            f"{book.label}: In the backtest, real defaults passed the one-year 99% VaR in "
            f"{len(missed)} of {correlated['calendar_year'].n_unique()} years "
            f"({year_ranges(missed)})."
        )
