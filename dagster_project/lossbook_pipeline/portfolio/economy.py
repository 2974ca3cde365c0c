"""The economy's whole published history: its long-run means, and the nation's values by date."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from statistics import fmean

import polars as pl

from lossbook.arrays import column
from lossbook.industry.curve import HOUSES, PROPERTY, RISE, UNEMPLOYMENT, as_felt
from lossbook.scenarios import Reversion
from lossbook.scenarios.history import NATION
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.readers.economy.scenario_paths import PROPERTY_PRICES
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.reuse import once_a_run
from lossbook_pipeline.store.warehouse import Warehouse

NATIONAL = f"national_{UNEMPLOYMENT}"
_LONGEST_YEARS = 50
# Each series as its level, or its growth over a year.
_VALUES = f"""
    with own as (
        select * exclude (series), case series
            when 'unemployment_rate' then '{UNEMPLOYMENT}' when 'house_price_index' then '{HOUSES}'
            else '{PROPERTY}'
        end as name
        from marts.macro_series
        where series in ('unemployment_rate', 'house_price_index', '{PROPERTY_PRICES}')
            and geography_level in ('nation', 'state')
    )
    select
        now.name, now.geography, now.period_start, now.known_from, now.stale_from,
        now.value as level, now.value - earlier.value as change,
        if(
            now.name = '{UNEMPLOYMENT}', now.value,
            100 * ln(if(now.value > 0 and earlier.value > 0, now.value / earlier.value, null))
        ) as value
    from own as now left join own as earlier
        on (earlier.name, earlier.geography, earlier.frequency)
            = (now.name, now.geography, now.frequency)
        and earlier.period_start = now.period_start - interval 1 year
    order by now.known_from, now.period_start, now.name, now.geography, now.frequency
"""


@dataclass(frozen=True, eq=False)
class Economy:
    """`states` has the number of the book's lines in each."""

    rows: pl.DataFrame
    states: pl.DataFrame
    as_of: date
    reversion_years: int

    @classmethod
    def read(cls, warehouse: Warehouse, settings: Settings, book: Book) -> "Economy":
        def economy(own: Settings) -> Economy:
            lending = lending_of(book)
            # A run of some vintages may cover none of a book's lines. It then has no date.
            as_of = warehouse.value(lending.as_of) or date.today()
            query = (
                f"select state as geography, count(*) as lines from ({lending.states}) group by 1"
            )
            rows = once_a_run(warehouse, own, "macro values", lambda _: warehouse.read(_VALUES))
            return cls(rows, warehouse.read(query), as_of, own.macro.reversion_years)

        return once_a_run(warehouse, settings, ("economy", book.name), economy)

    def day_of(self, year: int) -> date:
        """That year's end, or the as-of date in its own year."""
        return min(date(year, 12, 31), self.as_of)

    @cached_property
    def long_runs(self) -> dict[int, Reversion]:
        """By year, the means of all that had been published by `day_of`, where the lines are.

        A state with a far shorter history than the nation's takes the nation's.
        """
        year = (pl.col("known_from") - timedelta(1)).dt.year().alias("year")
        yearly = (
            self.rows.filter(pl.col("known_from") <= self.as_of + timedelta(1))
            .drop_nulls("value")
            .group_by("name", "geography", year, maintain_order=True)
            .agg("value")
            .with_columns(pl.col("value").list.mean())
        )
        found = {}
        for last in range(self.as_of.year - _LONGEST_YEARS, self.as_of.year + 1):
            own = yearly.filter(pl.col("year").is_between(last - _LONGEST_YEARS, last))
            means = [self._mean(own.filter(name=name)) for name in (UNEMPLOYMENT, HOUSES, PROPERTY)]
            found[last] = Reversion(means[0], means[1], self.reversion_years, means[2])
        return found

    def _mean(self, yearly: pl.DataFrame) -> float | None:
        values: dict[str, list[float]] = defaultdict(list)
        for place, value in yearly.select("geography", "value").rows():
            values[place].append(value)
        longest = max(map(len, values.values()), default=0)
        means = {k: fmean(own) for k, own in values.items() if 3 * len(own) >= 2 * longest}
        if not means:
            return None
        nation, lines = (
            means.get(NATION, fmean(means.values())),
            dict(self.states.rows() or [("", 1)]),
        )
        return fmean([means.get(place, nation) for place in lines], list(lines.values()))

    def _nation(self, name: str) -> pl.DataFrame:
        return self.rows.filter(name=name, geography=NATION)

    def published(self, days: pl.Series) -> pl.DataFrame:
        """NATIONAL unemployment, and commercial property's growth and `level`, as of each day."""
        wanted = days.unique().sort().to_frame("day")
        is_fresh = pl.col("day") < pl.col("stale_from")
        for name, values in (
            (UNEMPLOYMENT, {NATIONAL: "value"}),
            (PROPERTY, {PROPERTY: "value", "level": "level"}),
        ):
            found = wanted.select("day").join_asof(
                self._nation(name), left_on="day", right_on="known_from"
            )
            own = {new: pl.when(is_fresh).then(old) for new, old in values.items()}
            wanted = wanted.hstack(found.select(**own))
        return days.to_frame("day").join(wanted, "day", "left", maintain_order="left")

    def property_prices(self) -> pl.DataFrame | None:
        """As `HistoryBook` has them, if the inputs give any."""
        if self._nation(PROPERTY).is_empty():
            return None
        months = pl.int_range(
            12 * (self.as_of.year - _LONGEST_YEARS), 12 * self.as_of.year + 12, eager=True
        )
        after = pl.Series([date((month + 1) // 12, (month + 1) % 12 + 1, 1) for month in months])
        return self.published(after).select(month=months, level=100 * pl.col("level").log())

    def today(self, year: int) -> dict[str, float | None]:
        """What the industry's projection needs of the nation, on the day after `day_of`."""
        known = self.published(pl.Series([self.day_of(year) + timedelta(1)]))
        return known.select(NATIONAL, PROPERTY).row(0, named=True)

    def as_felt(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows with a `period_start` and their own place's series, with all four of the curve's."""
        known = self.published(rows["period_start"])
        jobs = as_felt(column(rows, UNEMPLOYMENT), column(known, NATIONAL))
        return rows.with_columns(known[PROPERTY], pl.Series(UNEMPLOYMENT, jobs))

    def in_quarters(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows with a `quarter_end`, and the nation's series in that quarter."""
        rows = rows.sort("quarter_end")
        for name in (UNEMPLOYMENT, HOUSES, PROPERTY):
            rise = {RISE: "change"} if name == UNEMPLOYMENT else {}
            own = (
                self._nation(name)
                .sort("period_start")
                .select("period_start", **{name: "value"}, **rise)
            )
            rows = rows.join_asof(
                own, left_on="quarter_end", right_on="period_start", tolerance="366d"
            ).drop("period_start")
        return rows

    def after(self, year: int) -> pl.DataFrame:
        """`PastDay.followed`: each later year-end's values, as published by then."""
        ends = (pl.col("known_from") - timedelta(1)).dt.year()
        later = self.rows.with_columns(year=ends - year - 1).filter(pl.col("year") >= 0)
        by_name = {
            name: pl.col("value").filter(pl.col("name") == name).last()
            for name in (UNEMPLOYMENT, HOUSES, PROPERTY)
        }
        return later.group_by("geography", "year").agg(**by_name)
