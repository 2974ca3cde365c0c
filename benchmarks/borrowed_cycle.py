"""Whether a cycle borrowed from the peers would have covered a past year's defaults.

    python benchmarks/borrowed_cycle.py WORKSPACE LOAN_TYPE YEAR

The workspace must have been run, with the Federal Reserve's charge-off rates among its inputs.
"""

import sys
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.portfolio.backtest import backtest
from lossbook.portfolio.choices import Choices
from lossbook.projections.cycle import SIGNS, Cycle
from lossbook_pipeline.books.loans import BOOK
from lossbook_pipeline.portfolio.backtest import past_forecasts
from lossbook_pipeline.portfolio.loss_rates import peer_quarters
from lossbook_pipeline.store.published import open_published
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace


def main(root: str, loan_type: str, year: int) -> None:
    with open_published(Workspace(Path(root))) as connection:
        warehouse = Warehouse(connection, {})
        history = past_forecasts(warehouse, BOOK, f"calendar_year <= {year}")
        cycle = Cycle.fit(peer_quarters(warehouse, loan_type, date(year - 1, 12, 31)))
        later = peer_quarters(warehouse, loan_type, date(year + 1, 12, 31))
    for name, peers in (("Own", {}), ("Borrowed", cycle.shocks(0.45))):
        row = backtest(history, 10_000, 1, Choices(), peers).filter(
            calendar_year=year, outcome="count", dependence="correlated"
        )
        correlation, source, var = row.select("correlation", "correlation_source", "p99").row(0)
        print(f"{name}: a correlation of {correlation:.3f} ({source}), and a 99% VaR of {var:.0f}")
    came = later.filter(pl.col("period_start").dt.year() == year)
    start = {name: column(came, name)[:1] for name in SIGNS}
    moves = {name: column(came, name) - start[name] for name in SIGNS}
    factor = np.exp(cycle.logit.shift(moves, start))
    actual, expected = row.select("actual", "predicted").row(0)
    print(f"{actual:.0f} defaults came, and {expected:.0f} were forecast.")
    print(f"With the economy that came as a scenario: {expected * np.mean(factor):.0f}")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
