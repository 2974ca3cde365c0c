"""Each live line's standardised risk weight."""

import polars as pl

from lossbook.planning.capital import CONVERSION, DEFAULTED_WEIGHT, SOUND_WEIGHT
from lossbook_pipeline.filings.loan_categories import with_categories
from lossbook_pipeline.filings.standing import IS_NONACCRUAL
from lossbook_pipeline.planning.programmes import LINES, exchange_rates
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

_MONEY = (
    "balance",
    "undrawn",
    "collateral_value",
    "modelled",
    "individual",
    "overlay",
    "allowance",
)
_IS_LATE = IS_NONACCRUAL | (pl.col("days_past_due") >= 90).fill_null(False)


def live_lines(warehouse: Warehouse, settings: Settings) -> pl.DataFrame:
    """Those of results.line_allowances in the lender's own currency, `with_risk_weights`."""
    lines = warehouse.read(f"from {LINES} where not is_written_off order by book, line_id")
    rate = pl.col("book").replace_strict(exchange_rates(warehouse), default=1.0)
    lines = lines.with_columns(
        undrawn=pl.col("undrawn_commitment").fill_null(0).clip(0),
        is_cancellable=(pl.col("loan_type") == "credit_cards") & settings.cards.is_cancellable,
        term_months=(pl.col("maturity_date") - pl.col("approval_date")).dt.total_days() // 30.4,
    ).with_columns(pl.col(_MONEY) * rate)
    return with_risk_weights(lines, settings)


def with_risk_weights(lines: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """With each line's `category`, `sound_weight`, `defaulted_weight` and `standardised` assets.

    Most construction loans are exempt from the weight of high volatility, so only the settings
    give it.
    """
    volatile = [name for name, own in settings.reserves.exposure_classes.items() if own == "hvcre"]
    lines = with_categories(lines).with_columns(
        is_junior=pl.col("category").is_in(["1c1", "1c2b"]),
        is_hvcre=pl.col("program").is_in(volatile) | (settings.reserves.exposure_class == "hvcre"),
    )
    lines = lines.with_columns(sound_weight=SOUND_WEIGHT, defaulted_weight=DEFAULTED_WEIGHT)
    weight = pl.when(_IS_LATE).then("defaulted_weight").otherwise("sound_weight")
    promised = pl.col("undrawn") * CONVERSION * pl.col("sound_weight")
    return lines.with_columns(standardised=pl.col("balance") * weight + promised)


def by_programme(lines: pl.DataFrame) -> pl.DataFrame:
    """Their totals, with what is `in_default`, and the mean of each weight."""
    owed = pl.col("balance")
    return lines.group_by("book", "program", maintain_order=True).agg(
        pl.sum("balance", "undrawn", "standardised", "allowance"),
        ((pl.col("sound_weight", "defaulted_weight") * (owed + 1e-9)).sum() / (owed + 1e-9).sum()),
        in_default=owed.filter("is_in_default").sum(),
    )
