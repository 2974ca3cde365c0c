"""The nation's and the states' past, which time-series forecasts and sensitivities come from."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats

UNEMPLOYMENT, HOUSE_PRICES, NATION = "unemployment_rate", "house_price_index", "US"
MIN_YEARS = 12


@dataclass(frozen=True, eq=False)
class MacroHistory:
    """`rows` are `series, geography, period_start, value`, for the nation and the states.

    Where a series has no national values, the mean of the states stands in for them.
    """

    rows: pl.DataFrame

    def national_years(self, series: str) -> Floats:
        """Unemployment or house-price growth at twelve-month steps, ending with the latest."""
        start = pl.col("period_start")
        month = 12 * start.dt.year().cast(pl.Int64) + start.dt.month()
        ago = month.max().over("geography") - month
        yearly = self._by_year(series, pl.when(ago % 12 == 0).then(-ago // 12))
        national = _national(yearly, "value" if series == UNEMPLOYMENT else "change")
        is_unbroken = pl.col("year") == pl.int_range(1 - national.height, 1)
        return national.filter(is_unbroken)["national"].to_numpy()

    def sensitivities(self) -> pl.DataFrame:
        """`state, unemployment_beta, house_price_beta`, null with too short a history.

        Each is the least-squares slope of the state's yearly change on the nation's.
        """
        table = pl.DataFrame(schema={"state": pl.String})
        for series, name in (
            (UNEMPLOYMENT, "unemployment_beta"),
            (HOUSE_PRICES, "house_price_beta"),
        ):
            year = pl.col("period_start").dt.year()
            yearly = self._by_year(series, pl.when(year < year.max()).then(year))
            pairs = yearly.join(_national(yearly, "change"), "year", maintain_order="left")
            slopes = [
                (state, float(np.polyfit(rows["national"], rows["change"], 1)[0]))
                for (state,), rows in pairs.drop_nulls().group_by("geography")
                if state != NATION
                and rows.height >= MIN_YEARS
                and np.ptp(rows["national"].to_numpy())
            ]
            found = pl.DataFrame(slopes, {"state": pl.String, name: pl.Float64}, orient="row")
            table = table.join(found, "state", "full", coalesce=True)
        return table.sort("state")

    def _by_year(self, series: str, year: pl.Expr) -> pl.DataFrame:
        """`geography, year, value, change`. House prices are 100 times their log."""
        value = pl.col("value") if series == UNEMPLOYMENT else 100 * pl.col("value").log()
        yearly = (
            self.rows.filter(pl.col("series") == series, pl.col("value") > 0)
            .sort("geography", "period_start")
            .select("geography", year=year, value=value)
            .drop_nulls()
            .group_by("geography", "year", maintain_order=True)
            .agg("value")
            .with_columns(pl.col("value").list.mean())
        )
        change = pl.when(pl.col("year").diff() == 1).then(pl.col("value").diff())
        return yearly.with_columns(change=change.over("geography"))


def _national(yearly: pl.DataFrame, name: str) -> pl.DataFrame:
    known = yearly.drop_nulls(name)
    own = known.filter(pl.col("geography") == NATION)
    rows = own if own.height >= MIN_YEARS or own.height == known.height else known
    by_year = rows.group_by("year").agg(national=name).sort("year")
    return by_year.with_columns(pl.col("national").list.mean())
