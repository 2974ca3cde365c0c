"""The population stability index."""

import numpy as np
import polars as pl


def population_stability(expected: pl.Series, actual: pl.Series) -> float:
    """Σ (a - e)·ln(a / e) over the shares in each level, or each decile of `expected`.

    Missing values are a bin of their own. An empty bin counts as half a row.
    """
    both = pl.concat([expected, actual])
    if both.dtype.is_numeric() and expected.drop_nulls().n_unique() > 10:
        edges = np.quantile(expected.drop_nulls().to_numpy(), np.linspace(0.1, 0.9, 9))
        values = both.cast(pl.Float64).to_numpy()
        bins = np.where(np.isnan(values), 10, np.searchsorted(edges, values))
    else:
        bins = both.cast(pl.String).rank("dense").fill_null(0).to_numpy().astype(np.int64)
    is_used = np.bincount(bins) > 0
    before, after = (
        np.maximum(np.bincount(part, minlength=len(is_used))[is_used], 0.5) / len(part)
        for part in (bins[: len(expected)], bins[len(expected) :])
    )
    return float((after - before) @ np.log(after / before))


def population_shifts(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """`feature, psi` for each column."""
    indices = [population_stability(each, after[each.name]) for each in before]
    return pl.DataFrame({"feature": before.columns, "psi": indices})
