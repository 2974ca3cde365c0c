"""The pool test: three years of each regional bank's charge-offs, from the five years before.

    python benchmarks/pools.py FOLDER

FOLDER has industry/regional_banks.csv.gz and macro/. The forecasts are on the balances and the
economy that followed. They are made with today's knowledge, and again with each year-end's.
"""

import sys
from collections import defaultdict
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from lossbook.industry import pool_loss_rates

YEARS = (2000, 2003, 2007, 2010, 2013, 2016)
# Added to both sides, as a yearly share of the balance.
FLOOR = 0.0005


def economy_of(folder: Path, has_fhfa_prices: bool = False) -> pl.DataFrame:
    year, quarter = (pl.col("Date").str.slice(*at).cast(int) for at in ((0, 4), (-1,)))
    rows = pl.read_csv(folder / "macro/2026_Final_Historic_Domestic.csv", infer_schema_length=None)
    rows = rows.select(
        quarter_end=pl.date(year, 3 * quarter, 1).dt.month_end(),
        unemployment_pct="Unemployment rate",
        house_price_index="House Price Index (Level)",
        cre_price_index="Commercial Real Estate Price Index (Level)",
    )
    fhfa = pl.read_csv(folder / "macro/USSTHPI.csv", try_parse_dates=True).select(
        quarter_end=pl.col("observation_date").dt.offset_by("2mo").dt.month_end(),
        house_price_index="USSTHPI",
    )
    return rows.update(fhfa, "quarter_end") if has_fhfa_prices else rows


def pool_test(folder: Path, economy: pl.DataFrame, is_dated: bool) -> tuple[list[float], float]:
    """Each year-end's total predicted over actual, and the banks' mean miss."""
    banks = pl.read_csv(folder / "industry/regional_banks.csv.gz", try_parse_dates=True)
    totals, misses, year = [], [], pl.col("quarter_end").dt.year()
    for cut in YEARS:
        sums: dict[object, np.ndarray] = defaultdict(lambda: np.zeros(3))
        window = banks.filter(year.is_between(cut - 4, cut + 3), pl.col("balance") > 0)
        for (bank, kind), rows in window.group_by("bank_id", "loan_type"):
            if rows.height == 32:
                name = "other_consumer" if kind == "consumer" else str(kind)
                day = date(cut, 12, 31) if is_dated else None
                rates = pool_loss_rates(rows.filter(year <= cut), economy, name, day)
                years, later = pl.col("balance") / 4, rows.join(rates, "quarter_end")
                net = pl.col("charge_offs") - pl.col("recoveries")
                parts = later.select(predicted=years * pl.col("loss_rate"), net=net, years=years)
                sums[bank] += parts.sum().row(0)
        predicted, actual, years_owed = np.array([*sums.values()]).T
        floor = FLOOR * years_owed
        totals.append(float(predicted.sum() / actual.sum()))
        misses.append(np.abs(np.log((predicted + floor) / (actual.clip(0) + floor))).mean())
    return totals, float(np.mean(misses))


if __name__ == "__main__":
    data = Path(sys.argv[1])
    print(f"{'From the end of':44}", *(f"{year:5}" for year in YEARS), " Miss")
    for label, prices, dated in (
        ("The Federal Reserve's house prices", False, False),
        ("FHFA's house prices", True, False),
        ("FHFA's, with the knowledge of that day", True, True),
    ):
        ratios, miss = pool_test(data, economy_of(data, prices), dated)
        print(f"{label:44}", *(f"{each:5.2f}" for each in (*ratios, miss)))
