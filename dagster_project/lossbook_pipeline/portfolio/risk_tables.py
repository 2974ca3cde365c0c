"""A simulated loss distribution as rows of the results tables."""

from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from lossbook import LossDistribution, Tranche
from lossbook.portfolio import STANDARD_LEVELS, Simulated
from lossbook_pipeline.modelling.parts import Tables
from lossbook_pipeline.portfolio.headline import UNCONDITIONAL
from lossbook_pipeline.settings import SimulationSettings

OF_A_DISTRIBUTION = (
    "risk_measures",
    "risk_curves",
    "loss_distribution",
    "tranches",
    "tranche_distribution",
)
_BINS = 80
_LOSS_SHARES = np.arange(20) / 20
# The scenarios are many, and each gets fewer paths than the unconditional forecast.
_SCENARIO_PATH_SHARE, _LEAST_PATHS = 0.1, 2_000
_MOST_EXACT_LINES = 50_000


def paths_for(scenario: str, options: SimulationSettings) -> int:
    fewer = max(int(_SCENARIO_PATH_SHARE * options.paths), _LEAST_PATHS)
    return options.paths if scenario == UNCONDITIONAL else fewer


def tail_level(options: SimulationSettings) -> float | None:
    return max(STANDARD_LEVELS) if options.importance_sampling else None


def is_by_moments(lines: int, options: SimulationSettings) -> bool:
    """Whether a book of so many lines has its small ones drawn together."""
    is_large = lines > _MOST_EXACT_LINES
    return options.small_loans == "moments" or (options.small_loans == "auto" and is_large)


def add_run(
    tables: Tables,
    book: str,
    run: tuple[str, int],
    result: Simulated,
    options: SimulationSettings,
    used: dict[str, Any],
) -> None:
    """`run` is the scenario and the horizon, and `used` its row of results.simulations."""
    drawn = {
        "paths": len(result.losses),
        "loans_by_moments": result.loans_by_moments,
        "expected_loss_by_moments": result.expected_loss_by_moments,
    }
    simulation = pl.DataFrame([used | drawn])
    for name, rows in (_of_distribution(result, options) | {"simulations": simulation}).items():
        labels = {
            "book": pl.lit(book),
            "scenario": pl.lit(run[0]),
            "horizon_months": pl.lit(run[1]),
        }
        tables[name].append(rows.with_columns(**labels))


def _of_distribution(
    result: LossDistribution, options: SimulationSettings
) -> dict[str, pl.DataFrame]:
    levels = tuple(sorted({*STANDARD_LEVELS, *options.extra_levels, options.contribution_level}))
    tranches = [Tranche(*ends) for ends in options.tranches]
    rate = options.discount_rate_pct / 100
    tables = (
        measures(result, levels),
        result.curve(),
        _histogram(result),
        pl.DataFrame([asdict(result.tranche(each, rate)) for each in tranches]),
        pl.DataFrame([row for each in tranches for row in _exceedances(result, each)]),
    )
    return {name: rows for name, rows in zip(OF_A_DISTRIBUTION, tables, strict=True) if rows.height}


def grouped(lines: pl.DataFrame, dimension: str) -> pl.DataFrame:
    """Sums by one column, added in a fixed order."""
    labels = lines[dimension].cast(pl.String).fill_null("MISSING")
    codes = labels.rank("dense").to_numpy().astype(np.int64) - 1
    names = ("exposure", "expected_loss", "es_contribution")
    sums = {name: np.bincount(codes, lines[name].to_numpy()) for name in names}
    rows = {"dimension": dimension, "bucket": labels.unique().sort(), "loans": np.bincount(codes)}
    return pl.DataFrame(rows | sums)


def measures(result: LossDistribution, levels: tuple[float, ...] = STANDARD_LEVELS) -> pl.DataFrame:
    parts = [exact(expected_loss=result.expected_loss), result.curve(levels)]
    return pl.concat(parts, how="diagonal")


def exact(**values: float) -> pl.DataFrame:
    rows = pl.DataFrame({"measure": list(values), "value": list(values.values())})
    return rows.with_columns(ci_low="value", ci_high="value")


def _histogram(result: LossDistribution) -> pl.DataFrame:
    """Equal bins to a little past the highest VaR reported, and one more for all the rest."""
    top = max(1.05 * result.var(max(STANDARD_LEVELS)).value, 1.0)
    edges = np.append(np.linspace(0, top, _BINS + 1), max(result.losses.max(), top))
    counts, _ = np.histogram(result.losses, edges, weights=result.weights)
    return pl.DataFrame(
        {"loss_from": edges[:-1], "loss_to": edges[1:], "probability": counts / counts.sum()}
    )


def _exceedances(result: LossDistribution, tranche: Tranche) -> list[dict[str, float]]:
    lost = result.tranche_losses(tranche)
    return [
        asdict(tranche) | {"loss_share": share, "exceedance_probability": result.mean(lost > share)}
        for share in _LOSS_SHARES.tolist()
    ]
