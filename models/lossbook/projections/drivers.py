"""What most raises each line's risk."""

import polars as pl


def highest_effects(ids: pl.Series, effects: pl.DataFrame, count: int = 3) -> pl.DataFrame:
    """`loan_id, feature, log_odds, rank`, from a column of log odds for each feature."""
    parts = effects.with_columns(loan_id=ids).unpivot(
        index="loan_id", variable_name="feature", value_name="log_odds"
    )
    rank = pl.col("log_odds").rank("ordinal", descending=True).over("loan_id")
    raising = parts.filter(pl.col("log_odds") > 1e-9).with_columns(rank=rank)
    return raising.filter(pl.col("rank") <= count).sort("loan_id", "rank")
