"""Each proposed loan with every better score and loan-to-value, so that no worse one costs less."""

import polars as pl
import polars.selectors as cs

from lossbook.estimators.signs import IS_A_SCORE, IS_AN_LTV

ROW = "ladder_row"
_SCORES = (500, 560, 620, 680, 740, 800, 850)
_LTVS = (0.1, 0.3, 0.5, 0.65, 0.8, 0.95, 1.2)
# A loan-to-value above this is in percent.
_MOST_LTV = 3


def with_better_ones(lines: pl.DataFrame) -> pl.DataFrame:
    """Each line, and its copies on the better steps of fixed ladders. ROW tells whose they are."""
    lines = lines.with_row_index(ROW)
    numbers = lines.select(cs.numeric() - cs.starts_with("first:", "at_default:")).columns
    if scores := [name for name in numbers if IS_A_SCORE.search(name)]:
        steps = (
            lines.filter(pl.min_horizontal(scores) < step).with_columns(
                cs.by_name(scores).clip(lower_bound=step)
            )
            for step in _SCORES
        )
        lines = pl.concat([lines, *steps], how="vertical_relaxed")
    ratios = [name for name in numbers if IS_AN_LTV.search(name)]
    return pl.concat(
        [lines, *(_at_most(lines, ratios, step) for step in _LTVS)], how="vertical_relaxed"
    )


def _at_most(lines: pl.DataFrame, ratios: list[str], ltv: float) -> pl.DataFrame:
    """Those that are above it, brought down to it."""
    better = {
        name: pl.col(name).clip(
            upper_bound=pl.when(pl.col(name) > _MOST_LTV).then(100 * ltv).otherwise(ltv)
        )
        for name in ratios
    }
    if "collateral_value" in lines:
        better["collateral_value"] = pl.col("collateral_value").clip(pl.col("exposure") / ltv)
    rows = lines.with_columns(cs.by_name(better).cast(pl.Float64))
    is_worse = pl.any_horizontal(False, *(own != pl.col(name) for name, own in better.items()))
    return rows.filter(is_worse).with_columns(**better)
