"""The conversion measures of defaulted facilities, and the statistics of Tables 2 to 5."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.ead.conversion import (
    MEASURES,
    UNDEFINED_WHEN,
    conversion_measure,
    exposure_from,
    winsorised,
)

# The share at each end, as in the paper's Figure 2.
WINSORISED_SHARES = {"leq": 0.05, "ccf": 0.025, "eadf": 0.01, "auf": 0.01}
SAMPLES = {
    "all": pl.lit(True),
    "part_drawn": pl.col("is_not_fully_drawn"),
    "fully_drawn": ~pl.col("is_not_fully_drawn"),
}
NO_EARLIER_REPORT = "no earlier report"
_REGRESSORS = (
    *("eadf", "auf", "log_size", "utilisation", "reserves", "is_homebuilder"),
    *("house_price_change", "cre_price_change", "bbb_spread_change"),
)
_QUANTILES = {"p05": 0.05, "p10": 0.1, "median": 0.5, "p90": 0.9, "p95": 0.95}


def with_measures(defaults: pl.DataFrame) -> pl.DataFrame:
    """Add each measure, winsorised among these rows, and null where it is undefined."""
    return defaults.with_columns(
        pl.Series(name, winsorised(conversion_measure(defaults, name), share), nan_to_null=True)
        for name, share in zip(MEASURES, WINSORISED_SHARES.values(), strict=True)
    )


def measure_rows(defaults: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """One row for each default of `with_measures` and measure."""
    for name in MEASURES:
        is_undefined = pl.col(name).is_null()
        yield defaults.select(
            "facility_id",
            "facility_type",
            measure=pl.lit(name),
            value=pl.Series(conversion_measure(defaults, name), nan_to_null=True),
            winsorised=name,
            implied_exposure=pl.Series(
                exposure_from(defaults, name, column(defaults, name)), nan_to_null=True
            ),
            undefined_reason=pl.when(pl.col("limit").is_null())
            .then(pl.lit(NO_EARLIER_REPORT))
            .when(is_undefined)
            .then(pl.lit(UNDEFINED_WHEN[name])),
        )


def statistics(defaults: pl.DataFrame, run_up: pl.DataFrame) -> pl.DataFrame:
    """`defaults` come from `with_measures`, and have an earlier report.

    `run_up` has `facility_id, quarters_to_default, drawn, committed` for the quarters from that
    report to the default. Tables 2 to 4 are weighted by the earlier commitment, and Table 5 is not.
    """
    race = run_up.join(defaults, "facility_id", maintain_order="left").with_columns(
        utilisation=pl.when(pl.col("committed") > 0).then(pl.col("drawn") / pl.col("committed")),
        commitment_ratio=pl.col("committed") / pl.col("limit"),
    )
    rows = [
        {"topic": "regressors", "sample": "all", "variable": name} | summary(column(defaults, name))
        for name in _REGRESSORS
    ]
    for sample, is_in in SAMPLES.items():
        part = defaults.filter(is_in)
        rows += [
            {"topic": "measures", "sample": sample, "variable": name}
            | summary(column(part, name), column(part, "limit"))
            for name in MEASURES
        ]
        for (quarters,), part in race.filter(is_in).group_by("quarters_to_default"):
            rows += [
                {
                    "topic": "race",
                    "sample": sample,
                    "variable": name,
                    "quarters_to_default": quarters,
                }
                | summary(winsorised(column(part, name), 0.01), column(part, "limit"))
                for name in ("utilisation", "commitment_ratio")
            ]
    return pl.DataFrame(rows, infer_schema_length=None).sort("topic", "sample", maintain_order=True)


def summary(values: Floats, weights: Floats | None = None) -> dict[str, Any]:
    """Of the known values. A quantile is the least value with that share of the weight up to it."""
    is_known = np.isfinite(values)
    values, weights = values[is_known], None if weights is None else weights[is_known]
    if not values.size:
        return {"facilities": 0}
    mean = np.average(values, weights=weights)
    variance = np.average((values - mean) ** 2, weights=weights) * values.size
    found = np.quantile(values, list(_QUANTILES.values()), weights=weights, method="inverted_cdf")
    return {
        "facilities": values.size,
        "mean": float(mean),
        "standard_deviation": float(np.sqrt(variance / max(values.size - 1, 1))),
        **dict(zip(_QUANTILES, found.tolist(), strict=True)),
    }
