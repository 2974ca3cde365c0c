"""A synthetic economy: twelve states through a deep crisis and a mild recession."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from scipy.signal import lfilter

from lossbook.arrays import Floats, Integers
from lossbook_pipeline.readers.economy.observations import HOUSE_PRICES, UNEMPLOYMENT

STATES = ("AZ", "CA", "CO", "FL", "GA", "IL", "MI", "MN", "NY", "OH", "TX", "WA")
FIRST_YEAR, LAST_YEAR = 1996, 2024
MONTHS = 12 * (LAST_YEAR - FIRST_YEAR + 1)


def month_start(month: int) -> date:
    """Months count from January of FIRST_YEAR."""
    return date(FIRST_YEAR + month // 12, month % 12 + 1, 1)


@dataclass(frozen=True, eq=False)
class Economy:
    """States by months of unemployment in percent, and states by quarters of house prices."""

    unemployment: Floats
    house_prices: Floats

    @classmethod
    def draw(cls, seed: int) -> "Economy":
        random = np.random.default_rng([seed, 0])
        year = FIRST_YEAR + np.arange(MONTHS) / 12

        def wave(peak: float, width: float) -> Floats:
            sensitivity = random.uniform(0.4, 1.6, (len(STATES), 1))
            return np.asarray(sensitivity * np.exp(-0.5 * ((year - peak) / width) ** 2))

        def drift(size: float) -> Floats:
            shocks = random.normal(0, size, (len(STATES), MONTHS))
            return np.asarray(lfilter([1], [1, -0.96], shocks))

        usual = random.uniform(4, 6, (len(STATES), 1))
        unemployment = usual + 5 * wave(2010, 1.6) + 2 * wave(2019, 0.9) + drift(0.12)
        growth = 0.04 + 0.06 * wave(2005, 1.5) - 0.14 * wave(2009, 1.4) + drift(0.006)
        house_prices = 100 * np.exp(np.cumsum(growth / 12, axis=1))[:, 1::3]
        return cls(unemployment.clip(min=2).round(1), house_prices.round(2))

    def known_unemployment(self, state: Integers, month: Integers | int) -> Floats:
        """The rate published when `month` begins, which is that of two months before."""
        return np.asarray(self.unemployment[state, month - 2])

    def known_log_house_price(self, state: Integers, month: Integers | int) -> Floats:
        """100 times the log index of the last quarter that ended two months before `month`."""
        return np.asarray(100 * np.log(self.house_prices[state, (month - 5) // 3]))

    def long_table(self) -> pl.DataFrame:
        rows = [
            (series, state, month_start(period * months), float(value), True)
            for series, months, values in (
                (UNEMPLOYMENT, 1, self.unemployment),
                (HOUSE_PRICES, 3, self.house_prices),
            )
            for state, path in zip(STATES, values, strict=True)
            for period, value in enumerate(path)
        ]
        schema = ["series", "geography", "date", "value", "is_synthetic"]
        return pl.DataFrame(rows, schema, orient="row")
