"""What a book's section.py declares, and what every lending book's section is filled from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.portfolio.headline import IS_OF_BOOK, BookFigures
from lossbook_pipeline.registry import Book
from lossbook_pipeline.report import backtest_charts, loss_charts, scenario_charts
from lossbook_pipeline.report.chart import Chart
from lossbook_pipeline.report.exploration import History
from lossbook_pipeline.report.published import records
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse


@dataclass(frozen=True)
class Section:
    """Its `template` is given the rows of each of `queries` and the `values`, once for each `part`
    of the report: data, history, models, outlook, tail, papers and own. The last is a page of the
    book's own.

    With a `history`, it gets charts of the book's default rate too. `arrears` is a query for
    `program, year, has_days, balance, late, defaulted` at each quarter's end, and `losses` one for
    `program, year, balance_years, lost`. `segment_charts` are by programme.
    """

    title: str
    template: str = "book.html"
    queries: Mapping[str, str] = field(default_factory=dict)
    values: Callable[[Warehouse], Mapping[str, Any]] = lambda _: {}
    history: Callable[[Settings], History] | None = None
    arrears: str | None = None
    losses: str | None = None
    segment_charts: Callable[[Warehouse], Mapping[str, list[Chart | None]]] = lambda _: {}


def risk_values(
    warehouse: Warehouse, book: Book, settings: Settings, figures: BookFigures
) -> dict[str, Any]:
    """For peers.html, reserves.html, risk.html and backtest.html."""
    unconditional = f"where scenario = 'unconditional' and {IS_OF_BOOK} order by horizon_months"
    of_book = {
        "credibility": f"""
            select
                program, loan_type, type_source, industry_year,
                map(list(quantity), list(own_weight)) as weights
            from results.credibility where {IS_OF_BOOK} group by all order by program, loan_type
        """,
        "remaining_life": f"from results.remaining_life where {IS_OF_BOOK} order by program",
        "tranches": f"from results.tranches {unconditional}, attachment",
        "simulations": f"from results.simulations {unconditional}",
        "guarantees": f"""
            from results.guarantees
            where (scenario in ('weighted', 'unconditional') or measure = 'capital')
                and coalesce(level, 0.99) = 0.99 and {IS_OF_BOOK}
            order by horizon_months nulls last, rowid
        """,
    }
    own = {
        "stages": f"""
            select stage, stage_reason, count(*) as loans, fsum(exposure) as exposure,
                fsum(ifrs9_allowance) as allowance
            from {book.table("reserves")} where scenario = 'weighted' group by all order by all
        """,
        "capital": f"""
            select exposure_class, weighted_avg(long_run_pd, regulatory_ead) as pd,
                weighted_avg(downturn_lgd, regulatory_ead) as lgd, fsum(capital) as capital
            from {book.table("capital")} group by all order by all
        """,
        "samples": f"from {book.table('backtest')} where sampled_share < 1 limit 1",
        "correlations": f"from {book.table('correlations')} order by rowid",
        "coverage_tests": f"from {book.table('coverage_tests')} order by 1 desc, 2 desc",
    }
    return {
        **{name: records(warehouse, query, book.name) for name, query in of_book.items()},
        **{name: records(warehouse, query) for name, query in own.items()},
        "lgd_draws": lending_of(book).choices(settings).lgd,
        "distributions": [
            draw(warehouse, months, book.name)
            for draw in (loss_charts.loss_distribution, loss_charts.risk_curves)
            for months in figures.horizons
        ],
        "tranche_chart": loss_charts.tranche_losses(warehouse, figures.horizons[-1], book.name),
        "tail_charts": [
            loss_charts.contributions(warehouse, by, book.name) for by in loss_charts.DIMENSIONS
        ],
        "scenario_charts": [
            *(scenario_charts.economy(warehouse, book, name) for name in scenario_charts.SERIES),
            *(scenario_charts.loss_path(warehouse, book, name) for name in scenario_charts.PATHS),
        ],
        "backtest_charts": [
            backtest_charts.backtest(warehouse, book, outcome, dependence)
            for outcome in ("count", "amount")
            for dependence in ("independent", "correlated")
        ],
    }
