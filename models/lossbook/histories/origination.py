"""How each line was expected to stand today, when it was made."""

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.histories.covariates import AGE, PRICES
from lossbook.histories.lines import FIRST
from lossbook.histories.moves import Moves
from lossbook.lgd.collateral import kinds_of, value_change
from lossbook.scenarios import Reversion


def as_expected(lines: pl.DataFrame, economy: Reversion) -> pl.DataFrame:
    """The lines as first reported, sound and unmodified, had the economy followed the baseline.

    The incentive to refinance stays as it is today: it says nothing of the borrower.
    """
    firsts = [name.removeprefix(FIRST) for name in lines.columns if name.startswith(FIRST)]
    firsts = [name for name in firsts if name not in ("month", "balance", "collateral_value")]
    growth = pl.lit(economy.house_price_growth_pct, pl.Float64)
    years = (column(lines, "month") - column(lines, FIRST + "month")) / 12
    houses = (economy.house_price_growth_pct or 0.0) * years
    change = value_change(kinds_of(lines), years, houses, houses)
    grown = (pl.col(FIRST + "collateral_value") * np.exp(change / 100)).fill_nan(None)
    at_approval = pl.col("unemployment_pct") - pl.col("unemployment_since_approval_pct")
    gap = pl.lit(economy.unemployment_pct, pl.Float64) - at_approval
    now, before = (gap * ((pl.col(AGE) - ago) / economy.years).clip(0, 1) for ago in (0, 1))
    return lines.with_columns(
        *(pl.coalesce(FIRST + name, name).alias(name) for name in firsts),
        pl.when(pl.col(PRICES).is_not_null()).then(growth * pl.col(AGE)).alias(PRICES),
        collateral_value=pl.coalesce(grown, "collateral_value"),
        unemployment_pct=pl.coalesce(at_approval + now, "unemployment_pct"),
        unemployment_change_pct=pl.coalesce(now - before, "unemployment_change_pct"),
        house_price_growth_pct=growth,
        days_past_due=0,
        months_since_default=pl.lit(None, pl.Int32),
        is_modified=False,
        in_forbearance=False,
    )


def expected_states(lines: pl.DataFrame, moves: Moves, step: int) -> Floats:
    """States by lines of `as_expected`: where each has moved to by now, if it still performs."""
    months = np.nan_to_num(column(lines, "month") - column(lines, FIRST + "month"))
    periods, among = (months // step).astype(np.int64), moves.matrix()[:, :-2]
    powers = [np.eye(len(among))]
    for _ in range(periods.max(initial=0)):
        onward = powers[-1] @ among
        powers.append(onward / onward.sum(axis=1, keepdims=True))
    return np.asarray(np.array(powers)[periods, moves.starting_states(lines)].T)
