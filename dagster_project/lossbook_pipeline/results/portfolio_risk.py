"""Simulating the live book, and storing its risk measures, tranches and loss distribution."""

from dataclasses import asdict

import numpy as np
import polars as pl

from lossbook import Estimate, LossDistribution, simulate
from lossbook.arrays import column
from lossbook.portfolio import STANDARD_LEVELS, STANDARD_TRANCHES
from lossbook.term_loans import HORIZON_YEARS
from lossbook_pipeline.findings import note
from lossbook_pipeline.results.loan_books import book_name
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.warehouse import Warehouse

SCENARIO = "baseline"
_BINS = 80


def store_portfolio_risk(warehouse: Warehouse, settings: Settings) -> None:
    """Write results.risk_measures, results.tranches and results.loss_distribution."""
    loans = warehouse.read("select * from results.loan_forecasts order by loan_id")
    assumed = settings.simulation
    exposure = float(loans["exposure"].sum())
    measures, tranches, histograms = [], [], []
    for suffix, years in HORIZON_YEARS.items() if loans.height else ():
        if years is None:
            lifetime = float(loans[f"expected_loss_{suffix}"].sum())
            measures += [_exact("exposure", exposure), _exact("lifetime_expected_loss", lifetime)]
            continue
        pd, lgd, ead = (column(loans, f"{name}_{suffix}") for name in ("pd", "lgd", "ead"))
        distribution = simulate(
            pd, lgd, ead, assumed.correlation, assumed.paths, assumed.seed, exposure=exposure
        )
        horizon = pl.lit(12 * years).alias("horizon_months")
        measures += [each.with_columns(horizon) for each in _measures(distribution)]
        risks = [asdict(distribution.tranche(tranche)) for tranche in STANDARD_TRANCHES]
        tranches.append(pl.DataFrame(risks).with_columns(horizon))
        histograms.append(_histogram(distribution).with_columns(horizon))

    labels = {"book": pl.lit(book_name(warehouse)), "scenario": pl.lit(SCENARIO)}
    for table, frames in (
        ("results.risk_measures", measures),
        ("results.tranches", tranches),
        ("results.loss_distribution", histograms),
    ):
        warehouse.replace(table, (frame.with_columns(**labels) for frame in frames))
    assumption = note(
        f"VaR, ES and tranche losses rest on an asset correlation of {assumed.correlation:g}, "
        "which is a setting and not an estimate, and on each loan losing its expected LGD."
    )
    warehouse.record("simulation", [assumption] if loans.height else [])


def _row(measure: str, level: float | None, estimate: Estimate) -> pl.DataFrame:
    values = {"value": estimate.value, "ci_low": estimate.low, "ci_high": estimate.high}
    return pl.DataFrame([{"measure": measure, "level": level, **values}])


def _exact(measure: str, value: float) -> pl.DataFrame:
    return _row(measure, None, Estimate(value, value, value))


def _measures(distribution: LossDistribution) -> list[pl.DataFrame]:
    return [
        _exact("expected_loss", distribution.expected_loss),
        *(_row("var", level, distribution.var(level)) for level in STANDARD_LEVELS),
        *(_row("es", level, distribution.es(level)) for level in STANDARD_LEVELS),
    ]


def _histogram(distribution: LossDistribution) -> pl.DataFrame:
    """Equal bins to a little past the highest VaR reported, and one more for all the rest."""
    top = max(1.05 * distribution.var(max(STANDARD_LEVELS)).value, 1.0)
    edges = np.append(np.linspace(0, top, _BINS + 1), max(distribution.losses.max(), top))
    counts, _ = np.histogram(distribution.losses, edges)
    return pl.DataFrame(
        {"loss_from": edges[:-1], "loss_to": edges[1:], "probability": counts / counts.sum()}
    )
