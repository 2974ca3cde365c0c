"""The four ratios that an exposure at default is modelled as (Luo and Murphy, section 3).

With `balance` U and `limit` C some time before the default, and `exposure` E at it:
LEQ = (E - U) / (C - U), CCF = E / U, EADF = E / C and AUF = (E - U) / C.
"""

from typing import Literal

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column

Measure = Literal["leq", "ccf", "eadf", "auf"]

MEASURES: tuple[Measure, ...] = ("leq", "ccf", "eadf", "auf")
# What a measure's denominator being 0 means.
UNDEFINED_WHEN = {"leq": "fully drawn", "ccf": "undrawn", "eadf": "no limit", "auf": "no limit"}


def conversion_measure(rows: pl.DataFrame, measure: Measure) -> Floats:
    """NaN where the denominator is not above 0."""
    base, denominator = _parts(rows, measure)
    values = np.full(rows.height, np.nan)
    np.divide(column(rows, "exposure") - base, denominator, values, where=denominator > 0)
    return values


def exposure_from(rows: pl.DataFrame, measure: Measure, values: Floats) -> Floats:
    """The exposure that a measure's values imply, at least 0; the balance where it is undefined."""
    base, denominator = _parts(rows, measure)
    converted = (base + values * denominator).clip(min=0)
    return np.where(denominator > 0, converted, column(rows, "balance"))


def winsorised(values: Floats, share: float) -> Floats:
    """With the `share` at each end moved in to its quantile. NaN stays."""
    known = values[np.isfinite(values)]
    return values.clip(*np.quantile(known, [share, 1 - share])) if known.size else values


def _parts(rows: pl.DataFrame, measure: Measure) -> tuple[Floats | float, Floats]:
    balance, limit = column(rows, "balance"), column(rows, "limit")
    parts: dict[Measure, tuple[Floats | float, Floats]] = {
        "leq": (balance, limit - balance),
        "ccf": (0.0, balance),
        "eadf": (0.0, limit),
        "auf": (balance, limit),
    }
    return parts[measure]
