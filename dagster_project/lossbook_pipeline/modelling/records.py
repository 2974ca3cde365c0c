"""The columns in which a book gives its own record, to be set against the industry's."""

import polars as pl

from lossbook.industry.curve import HOUSES, RISE, UNEMPLOYMENT

_SHARED = {
    "program": pl.String(),
    "period_start": pl.Date(),
    "year": pl.Int32(),
    "counts_charge_offs": pl.Boolean(),
    **dict.fromkeys((UNEMPLOYMENT, RISE, HOUSES), pl.Float64()),
    **dict.fromkeys(("age_years", "loan_to_value", "owed_share"), pl.Float64()),
}
# Beside those of `Record`: the defaults that are `counted` by its models, which need `least_losses`
# too, and the `family` of programmes whose lines could be fitted together.
YEARS = pl.Schema(
    {
        **_SHARED,
        **dict.fromkeys(("years_at_risk", "defaults", "prepayments"), pl.Float64()),
        **dict.fromkeys(("counted", "least_losses"), pl.Float64()),
        "family": pl.String(),
    }
)
LOSSES = pl.Schema(
    {**_SHARED, "owed": pl.Float64(), "lost_share": pl.Float64(), "is_charged_off": pl.Boolean()}
)
