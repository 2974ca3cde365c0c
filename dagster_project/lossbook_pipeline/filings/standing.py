"""How late a line is, and whether it accrues interest."""

import polars as pl

# US rules let these accrue past 90 days. Any other loan in default must normally stop.
_RETAIL = ("residential_real_estate", "home_equity", "credit_cards", "auto", "other_consumer")
_DAYS = pl.col("days_past_due")
_STILL_ACCRUES = (pl.col("loan_type").is_in(_RETAIL) & (_DAYS >= 90)).fill_null(False)
IS_ASSUMED = pl.col("is_nonaccrual").is_null() & pl.col("is_in_default").fill_null(False)
IS_NONACCRUAL = pl.coalesce("is_nonaccrual", pl.col("is_in_default") & ~_STILL_ACCRUES, False)
CURRENT, NONACCRUAL = "Current", "Non-accrual"
LATE = ("30 to 59 days", "60 to 89 days", "90 days or more")
STANDINGS = (CURRENT, *LATE, NONACCRUAL)
# A loan that is late by no known number of days counts as the least late.
STANDING = (
    pl.when(IS_NONACCRUAL)
    .then(pl.lit(NONACCRUAL))
    .when(pl.col("ageing").is_in(LATE))
    .then("ageing")
    .when(pl.col("ageing").str.starts_with("late"))
    .then(pl.lit(LATE[0]))
    .otherwise(pl.lit(CURRENT))
)
