"""From a national scenario to the macro covariates of each loan in each year ahead."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.scenarios.reversion import Reversion

# The covariates that a path projects, and so the only built-in ones that a forecast model uses.
MACRO_COLUMNS = (
    "unemployment_pct",
    "unemployment_change_pct",
    "unemployment_since_approval_pct",
    "house_price_growth_pct",
    "house_price_since_approval_pct",
)
# The nine quarters of a supervisory stress test.
STRESS_MONTHS = 27
_LEAST_UNEMPLOYMENT = 0.5


@dataclass(frozen=True)
class Scenario:
    """The nation's change since the as-of date, at each of the ascending `months` after it.

    `unemployment` is in percentage points, and `house_prices` is 100 times the log change.
    One that is None follows the baseline.
    """

    months: tuple[int, ...]
    unemployment: tuple[float, ...] | None
    house_prices: tuple[float, ...] | None

    def __post_init__(self) -> None:
        if not self.months or np.any(np.diff([0, *self.months]) <= 0):
            raise ValueError(f"a scenario's months must ascend from above 0, not {self.months}")
        for path in (self.unemployment, self.house_prices):
            if path is not None and (len(path) != len(self.months) or not np.isfinite(path).all()):
                raise ValueError("a scenario needs one number for each of its months")

    @classmethod
    def frozen(cls, years: int) -> "Scenario":
        return cls((12 * years,), (0.0,), (0.0,))

    def at(self, path: tuple[float, ...], years: float) -> float:
        return float(np.interp(12 * years, [0, *self.months], [0, *path]))


@dataclass(frozen=True, eq=False)
class Outlook:
    """One future. With neither a scenario nor shocks, it is the baseline, which reverts at once.

    `shocks` is added on top: for each year ahead, the nation's unemployment at its end and its
    house-price growth. Each is one number, or one for every loan. `sensitivities` are those of
    `MacroHistory`; without them, every state moves as the nation does.
    """

    scenario: Scenario | None = None
    shocks: Floats | None = None
    sensitivities: pl.DataFrame | None = None

    def path(self, start: pl.DataFrame, reversion: Reversion, years: int) -> "EconomyPath":
        """For loans with the macro columns, and a `state` where there are sensitivities."""
        unemployment = self._unemployment(start, reversion, years)
        growth = self._growth(start, reversion, years)
        if self.shocks is not None:
            shocks = self.shocks[:years].reshape(min(years, len(self.shocks)), 2, -1)
            ahead = slice(1, len(shocks) + 1)
            unemployment[ahead] += self._beta(start, "unemployment_beta") * shocks[:, 0]
            growth[ahead] += self._beta(start, "house_price_beta") * shocks[:, 1]
        return EconomyPath(start, np.maximum(unemployment, _LEAST_UNEMPLOYMENT), growth)

    def _unemployment(self, start: pl.DataFrame, reversion: Reversion, years: int) -> Floats:
        now, long_run = _start(start, "unemployment_pct", reversion.unemployment_pct)
        scenario, beta = self.scenario, self._beta(start, "unemployment_beta")
        if scenario is None or scenario.unemployment is None:
            return np.array([reversion.after(year, now, long_run) for year in range(years + 1)])
        end = scenario.months[-1] / 12
        return np.array(
            [
                reversion.after(
                    max(year - end, 0),
                    now + beta * scenario.at(scenario.unemployment, year),
                    long_run,
                )
                for year in range(years + 1)
            ]
        )

    def _growth(self, start: pl.DataFrame, reversion: Reversion, years: int) -> Floats:
        now, long_run = _start(start, "house_price_growth_pct", reversion.house_price_growth_pct)
        scenario, beta = self.scenario, self._beta(start, "house_price_beta")
        if scenario is None or scenario.house_prices is None:
            return np.array([reversion.after(year, now, long_run) for year in range(years + 1)])
        prices, end = scenario.house_prices, scenario.months[-1] / 12

        def rate(first: float, last: float) -> Floats:
            national = (scenario.at(prices, last) - scenario.at(prices, first)) / (last - first)
            return long_run + beta * (national - long_run)

        # A fall or a boom ends with the scenario; carried on, it could be many times the one given.
        path, last_rate = [now], rate(max(end - 1, 0), end).clip(*np.sort([0, long_run]))
        for year in range(1, years + 1):
            covered = min(max(end - (year - 1), 0), 1)
            within = covered * rate(year - 1, year - 1 + covered) if covered else 0
            path.append(within + (1 - covered) * reversion.after(year - end, last_rate, long_run))
        return np.array(path)

    def _beta(self, start: pl.DataFrame, name: str) -> Floats:
        if self.sensitivities is None or self.sensitivities.is_empty():
            return np.ones(start.height)
        by_state = dict(self.sensitivities.select("state", name).drop_nulls().iter_rows())
        return start["state"].replace_strict(by_state, default=1.0).cast(pl.Float64).to_numpy()


@dataclass(frozen=True, eq=False)
class EconomyPath:
    """Unemployment and house-price growth, years by loans, from the as-of date on."""

    start: pl.DataFrame
    unemployment: Floats
    growth: Floats

    def known_after(self, years: int) -> pl.DataFrame:
        """`start` with its macro columns as they are that many years later."""
        if years == 0:
            return self.start
        unemployment = self.unemployment[years]
        values = (
            unemployment,
            unemployment - self.unemployment[years - 1],
            column(self.start, MACRO_COLUMNS[2]) + (unemployment - self.unemployment[0]),
            self.growth[years],
            # Growth is 100 times a log difference, so it adds up.
            column(self.start, MACRO_COLUMNS[4]) + self.growth[1 : years + 1].sum(axis=0),
        )
        return self.start.with_columns(
            pl.Series(name, each, nan_to_null=True)
            for name, each in zip(MACRO_COLUMNS, values, strict=True)
        )


def _start(start: pl.DataFrame, name: str, long_run: float | None) -> tuple[Floats, float]:
    """A loan with no value starts from the long run. A series with no history stays missing."""
    mean, values = np.nan if long_run is None else long_run, column(start, name)
    return np.where(np.isnan(values), mean, values), mean
