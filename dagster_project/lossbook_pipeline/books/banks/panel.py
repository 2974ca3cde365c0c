"""The bank marts, loaded for the library."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from lossbook.ews import Options
from lossbook.ews.filing import year_outcomes
from lossbook_pipeline.books.banks import BankSettings
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.readers.files.sheets import header_key
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

Definition = Literal["broad", "narrow", "first"]

_NOT_INDICATORS = "bank_name, period_months, total_assets, other_indicators, is_synthetic"
# Columns that the library adds, so that an indicator of such a name needs another.
_TAKEN = (
    *("bank_id", "period_start", "target_period", "known_from", "is_crisis", "intercept"),
    *("due_date", "is_in_crisis_when_due"),
)
_CAPITAL = ("equityoverassets", "cet1ratio", "tier1ratio", "totalcapitalratio")


@dataclass(frozen=True, eq=False)
class BankPanel:
    """`rows` have `bank_id, period_start` and the `indicators` that have any value.

    `flags` are the columns of only 0 and 1 that were kept out, since one may be the outcome.
    """

    warehouse: Warehouse
    settings: Settings
    rows: pl.DataFrame
    indicators: list[str]
    period_months: int
    flags: list[str]

    @classmethod
    def load(cls, warehouse: Warehouse, settings: Settings) -> "BankPanel":
        keys = (
            "select distinct unnest(map_keys(other_indicators)) from marts.bank_periods order by 1"
        )
        others = warehouse.read(keys).to_series().to_list()
        rows = warehouse.read(
            f"""
            select * exclude ({_NOT_INDICATORS})
                {"".join(f', other_indicators[?] as "{n}"' for n in range(len(others)))}
            from marts.bank_periods order by period_start, bank_id
            """,
            others,
        )
        taken = (*_TAKEN, *rows.columns)
        rows = rows.rename(
            {str(n): f"{x} (own)" if x in taken else x for n, x in enumerate(others)}
        )
        names = [name for name in rows.columns if name not in _TAKEN]
        if rows.height:
            _check_settings(warehouse, settings.banks, names)
        wanted = set(map(header_key, settings.banks.extra_indicators))
        names = [n for n in names if rows[n].count() and n not in settings.banks.ignored_indicators]
        flags = [n for n in names if header_key(n) not in wanted and _is_flag(rows[n])]
        names = [name for name in names if name not in flags]
        months = warehouse.value("select coalesce(max(period_months), 1) from marts.bank_periods")
        return cls(warehouse, settings, rows.select(*_TAKEN[:2], *names), names, months, flags)

    @property
    def horizon(self) -> int:
        """Three months, unless the settings say otherwise."""
        return self.settings.banks.horizon or 3 // self.period_months

    @property
    def capital(self) -> str | None:
        """The indicator that is shown alone beside the models."""
        by_key = {header_key(name): name for name in self.indicators}
        return next((by_key[key] for key in _CAPITAL if key in by_key), None)

    def options(self, definition: Definition) -> Options:
        banks = self.settings.banks
        return Options(
            banks.transform,
            banks.penalty,
            banks.preference,
            banks.false_alarm_budget,
            oversamples=definition == "first",
            capital=self.capital,
            seed=self.settings.validation.seed,
        )

    def with_outcomes(self, definition: Definition, horizon: int) -> pl.DataFrame:
        outcomes = self.warehouse.read(
            f"""
            select bank_id, period_start, target_period, known_from,
                is_{definition}_crisis as is_crisis
            from marts.bank_outcomes where horizon = ?
            """,
            [horizon],
        )
        return self.rows.join(outcomes, ["bank_id", "period_start"], maintain_order="left")

    def with_year_outcomes(self, definition: Definition) -> pl.DataFrame:
        """Only the start of a crisis counts, so `broad` and `first` are alike."""
        events = self.warehouse.read(
            """
            select bank_id, start_date, is_day_known, last_period,
                event_type = 'failure' as is_failure, is_narrow or ? != 'narrow' as is_counted
            from marts.bank_events
            """,
            [definition],
        )
        # An event shows that the list is complete for the months before its own.
        listed_until = self.warehouse.value(
            """
            select greatest(
                max(period_start + to_months(period_months))::date,
                (select max(start_month) from raw.bank_events)
            ) - 1
            from marts.bank_periods
            """
        )
        lag = self.settings.banks.filing_lag_days
        return year_outcomes(self.rows, events, self.period_months, lag, listed_until)

    def last_two(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Those of the last period, and those of the one before."""
        period, last = pl.col("period_start"), pl.col("period_start").max()
        before = last.dt.offset_by(f"-{self.period_months}mo")
        return rows.filter(period == last), rows.filter(period == before)

    def crisis_starts(self, definition: Definition) -> pl.DataFrame:
        """An event that begins during another, or just after it, is part of the same crisis."""
        return self.warehouse.read(
            """
            with events as (from marts.bank_events where is_narrow or $1 != 'narrow')
            select distinct bank_id, first_period from events as own
            where not exists (
                from events
                where bank_id = own.bank_id and first_period < own.first_period
                    and coalesce(last_period + to_months($2) >= own.first_period, true)
            )
            order by all
            """,
            [definition, self.period_months],
        )


def _is_flag(values: pl.Series) -> bool:
    return values.drop_nulls().unique().sort().head(3).to_list() == [0, 1]


def _check_settings(warehouse: Warehouse, banks: BankSettings, indicators: list[str]) -> None:
    """What the user named must exist. The defaults need not."""
    series = warehouse.read("select distinct series from marts.macro_series")["series"].to_list()
    types = warehouse.read("select distinct event_type from raw.bank_events")[
        "event_type"
    ].to_list()
    for setting, known in (
        ("ignored_indicators", indicators),
        ("extra_indicators", indicators),
        ("liquidity_risk_series", series),
        ("sovereign_yield_series", series),
        ("narrow_types", types),
    ):
        stated, usual = getattr(banks, setting), getattr(BankSettings(), setting)
        for name in [stated] if isinstance(stated, str) else stated:
            is_loose = setting == "extra_indicators" and header_key(name) in map(header_key, known)
            if stated != usual and name not in known and not is_loose:
                raise UserError(
                    f"lossbook.toml: [banks] {setting} names {name}, which no input has."
                    + (did_you_mean(name, known) or " Add its file, or remove the name.")
                )
