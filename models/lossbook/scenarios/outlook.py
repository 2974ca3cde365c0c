"""From a national scenario to the macro covariates of each loan at each step ahead."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from lossbook.arrays import Floats, Integers, column
from lossbook.scenarios.reversion import Reversion

# The covariates that a path projects, and so the only built-in ones that a forecast model uses.
MACRO_COLUMNS = (
    "unemployment_pct",
    "unemployment_change_pct",
    "unemployment_since_approval_pct",
    "house_price_growth_pct",
    "house_price_since_approval_pct",
)
SINCE_APPROVAL = MACRO_COLUMNS[2::2]
# The nine quarters of a supervisory stress test.
STRESS_MONTHS = 27
_LEAST_UNEMPLOYMENT = 0.5
# A level that is back at the baseline's differs from it by rounding alone.
_NO_GAP = 1e-12


@dataclass(frozen=True)
class Scenario:
    """The nation's change since the as-of date, at each of the ascending `months` after it.

    `unemployment` is in percentage points, and `house_prices` is 100 times the log change.
    One that is None follows the baseline. `property_prices` are those of commercial property, and
    `bbb_spread` is in points; only the books that are secured on such property read them.
    """

    months: tuple[int, ...]
    unemployment: tuple[float, ...] | None
    house_prices: tuple[float, ...] | None
    property_prices: tuple[float, ...] | None = None
    bbb_spread: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if not self.months or np.any(np.diff([0, *self.months]) <= 0):
            raise ValueError(f"a scenario's months must ascend from above 0, not {self.months}")
        for path in (self.unemployment, self.house_prices, self.property_prices, self.bbb_spread):
            if path is not None and (len(path) != len(self.months) or not np.isfinite(path).all()):
                raise ValueError("a scenario needs one number for each of its months")

    @classmethod
    def frozen(cls, years: int) -> "Scenario":
        return cls((12 * years,), (0.0,), (0.0,))

    @classmethod
    def severe(cls, unemployment_pct: float | None = None) -> "Scenario":
        """As deep as the Federal Reserve's severely adverse scenario of 2026, and shaped like it.

        Unemployment rises from today's to 10%, and by at least 4 points.
        """
        rise = float(np.clip(10 - (unemployment_pct or 4.5), 4, 6.5))
        return cls(
            (6, 12, 21, 24, 39),
            tuple(rise * share for share in (0.5, 0.82, 1.0, 0.96, 0.64)),
            (-13.0, -20.5, -31.5, -35.0, -27.5),
            (-10.0, -21.5, -41.5, -49.0, -44.5),
            (4.5, 4.6, 3.3, 2.9, 0.8),
        )

    def at(self, path: tuple[float, ...], years: float) -> float:
        return float(np.interp(12 * years, [0, *self.months], [0, *path]))


@dataclass(frozen=True, eq=False)
class Outlook:
    """One future. With neither a scenario nor shocks, it is the baseline, which reverts at once.

    `shocks` is added on top: for each year ahead, the nation's unemployment at its end and its
    house-price growth. Each is one number, or one for every loan. `sensitivities` are those of
    `MacroHistory`; without them, every state moves as the nation does. With `is_lagged`, the
    models leave out what the economy does to defaults before it has been published.
    """

    scenario: Scenario | None = None
    shocks: Floats | None = None
    sensitivities: pl.DataFrame | None = None
    is_lagged: bool = False

    @property
    def has_a_path(self) -> bool:
        """Whether it is anything but the baseline."""
        return self.scenario is not None or self.shocks is not None

    @property
    def is_by_line(self) -> bool:
        return self.shocks is not None and self.shocks.ndim == 3 and self.shocks.shape[2] > 1

    def of_lines(self, rows: Integers) -> "Outlook":
        if self.shocks is None or not self.is_by_line:
            return self
        return replace(self, shocks=self.shocks[:, :, rows])

    def path(
        self, start: pl.DataFrame, reversion: Reversion, years: int, per_year: int = 1
    ) -> "EconomyPath":
        """For loans with the macro columns, and a `state` where there are sensitivities."""
        times = np.arange(years * per_year + 1) / per_year
        unemployment = self._unemployment(start, reversion, times)
        growth = self.price_growth(
            starting_values(start, "house_price_growth_pct", reversion.house_price_growth_pct),
            self.scenario.house_prices if self.scenario else None,
            reversion,
            times,
            self._beta(start, "house_price_beta"),
        )
        if self.shocks is not None:
            given = self.shocks[:years].reshape(min(years, len(self.shocks)), 2, -1)
            shocks = np.pad(given, [(1, years - len(given)), (0, 0), (0, 0)])
            before, after, part = times.astype(int), np.ceil(times).astype(int), times[:, None] % 1
            level = (1 - part) * shocks[before, 0] + part * shocks[after, 0]
            unemployment += self._beta(start, "unemployment_beta") * level
            growth += self._beta(start, "house_price_beta") * shocks[after, 1]
        return EconomyPath(start, np.maximum(unemployment, _LEAST_UNEMPLOYMENT), growth, per_year)

    def property_path(
        self, start: pl.DataFrame, reversion: Reversion, houses: "EconomyPath"
    ) -> "EconomyPath":
        """`houses`, with the prices of commercial property in their place.

        With no history of their own, those start as house prices do. With no path in the scenario,
        they leave their baseline as far as house prices do.
        """
        times = np.arange(len(houses.growth)) / houses.per_year
        usual = starting_values(start, "house_price_growth_pct", reversion.house_price_growth_pct)
        now, mean = usual
        if reversion.cre_price_growth_pct is not None:
            mean = reversion.cre_price_growth_pct
            now = mean + np.nan_to_num(now - usual[1])
        if "cre_price_growth_pct" in start:
            own = column(start, "cre_price_growth_pct")
            now = np.where(np.isnan(own), now, own)
        stated = self.scenario.property_prices if self.scenario else None
        growth = self.price_growth((now, mean), stated, reversion, times)
        if stated is None and self.has_a_path:
            growth += np.nan_to_num(
                houses.growth - self.price_growth(usual, None, reversion, times)
            )
        return replace(houses, growth=growth)

    def _unemployment(self, start: pl.DataFrame, reversion: Reversion, times: Floats) -> Floats:
        now, long_run = starting_values(start, "unemployment_pct", reversion.unemployment_pct)
        scenario, beta = self.scenario, self._beta(start, "unemployment_beta")
        if scenario is None or scenario.unemployment is None:
            return np.array([reversion.after(time, now, long_run) for time in times])
        end = scenario.months[-1] / 12
        return np.array(
            [
                reversion.after(
                    max(time - end, 0),
                    now + beta * scenario.at(scenario.unemployment, time),
                    long_run,
                )
                for time in times
            ]
        )

    def price_growth(
        self,
        start: tuple[Floats, float],
        prices: tuple[float, ...] | None,
        reversion: Reversion,
        times: Floats,
        beta: Floats | float = 1.0,
    ) -> Floats:
        """The yearly rate of growth in the step up to each time, along a path of the scenario.

        `start` is the rate now and in the long run. Off the path, the rate changes once a year.
        """
        (now, long_run), scenario = start, self.scenario
        if scenario is None or prices is None:
            return np.array([reversion.after(year, now, long_run) for year in np.ceil(times)])
        end = scenario.months[-1] / 12

        def rate(first: float, last: float) -> Floats:
            national = (scenario.at(prices, last) - scenario.at(prices, first)) / (last - first)
            return long_run + beta * np.full_like(now, national - long_run)

        # A fall or a boom ends with the scenario; carried on, it could be many times the one given.
        path, last_rate = [now], rate(max(end - 1, 0), end).clip(*np.sort([0, long_run]))
        for first, last in pairwise(times):
            covered = min(max((end - first) / (last - first), 0), 1)
            within = covered * rate(first, min(last, end)) if covered else 0
            later = reversion.after(np.ceil(last) - end, last_rate, long_run)
            path.append(within + (1 - covered) * later)
        return np.array(path)

    def _beta(self, start: pl.DataFrame, name: str) -> Floats:
        if self.sensitivities is None or self.sensitivities.is_empty():
            return np.ones(start.height)
        by_state = dict(self.sensitivities.select("state", name).drop_nulls().iter_rows())
        return start["state"].replace_strict(by_state, default=1.0).cast(pl.Float64).to_numpy()


@dataclass(frozen=True, eq=False)
class EconomyPath:
    """Unemployment and the yearly rate of house-price growth, from the as-of date on.

    Both are steps by loans, with `per_year` steps a year.
    """

    start: pl.DataFrame
    unemployment: Floats
    growth: Floats
    per_year: int = 1

    def covariates(self) -> dict[str, Floats]:
        """MACRO_COLUMNS at each step. Those since approval need the loans' own, as of today."""
        values = self._changes()
        for name in SINCE_APPROVAL:
            values[name] = values[name] + (
                column(self.start, name) if name in self.start else np.nan
            )
        return values

    def beyond(self, other: "EconomyPath") -> dict[str, Floats]:
        """How far each of MACRO_COLUMNS is from the other path's; 0 where a series is unknown."""
        own, theirs = self._changes(), other._changes()
        return {name: np.nan_to_num(own[name] - theirs[name], copy=False) for name in own}

    def price_change(self) -> Floats:
        """Since today. Growth is 100 times a log difference, so it adds up."""
        return np.asarray((self.growth.cumsum(axis=0) - self.growth[0]) / self.per_year)

    def _changes(self) -> dict[str, Floats]:
        rise, start = self.unemployment - self.unemployment[0], self.start
        prices = self.price_change()
        before = np.nan_to_num(column(start, MACRO_COLUMNS[1])) if MACRO_COLUMNS[1] in start else 0
        values = (
            self.unemployment,
            yearly_change(rise, before, self.per_year),
            rise,
            yearly_change(prices, self.growth[0], self.per_year),
            prices,
        )
        return dict(zip(MACRO_COLUMNS, values, strict=True))


def yearly_change(rise: Floats, last_year: Floats | float, per_year: int) -> Floats:
    """Over the year to each step, from the `rise` since today and the change in the last year.

    That change is taken to have come evenly.
    """
    change = rise.copy()
    change[:per_year] += (1 - np.arange(per_year)[:, None] / per_year) * last_year
    change[per_year:] -= rise[:-per_year]
    return change


def without_rebound(gaps: Mapping[str, Floats], per_year: int) -> dict[str, Floats]:
    """How far each series is from the baseline, steps by lines, as the models are to feel it.

    A recovery does not lower risk while the level is still worse than the baseline's, and the
    other way about. So a path that is never better than the baseline cannot lower any risk.
    """
    felt = dict(gaps)
    for name in (each for each in gaps if each.endswith(("_change_pct", "_growth_pct"))):
        level = gaps[name].copy()
        for step in range(per_year, len(level)):
            level[step] += level[step - per_year]
        felt[name] = gaps[name] * (gaps[name] * level > _NO_GAP)
    return felt


def starting_values(start: pl.DataFrame, name: str, long_run: float | None) -> tuple[Floats, float]:
    """A loan with no value starts from the long run. A series with no history stays missing."""
    mean, values = np.nan if long_run is None else long_run, column(start, name)
    return np.where(np.isnan(values), mean, values), mean
