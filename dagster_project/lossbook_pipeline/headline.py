"""The main figures of a run, worded once for the terminal, the web UI and the report."""

from dataclasses import dataclass
from datetime import date

import duckdb

from lossbook_pipeline.formatting import amount, percent, text_table

SYNTHETIC_LABEL = "SYNTHETIC DATA: these figures describe no real loans."


@dataclass(frozen=True)
class Measure:
    """A row of results.risk_measures."""

    horizon_months: int | None
    measure: str
    level: float | None
    value: float
    ci_low: float
    ci_high: float

    @property
    def label(self) -> str:
        if self.level is None:
            return self.measure.replace("_", " ").capitalize()
        return f"{'VaR' if self.measure == 'var' else 'ES'} {100 * self.level:g}%"


@dataclass(frozen=True)
class Headline:
    is_synthetic: bool
    book: str | None
    as_of: date | None
    loans: int
    live: int
    charged_off: int
    forecast_loans: int
    measures: list[Measure]

    @classmethod
    def read(cls, connection: duckdb.DuckDBPyConnection) -> "Headline":
        facts = connection.execute(
            """
            select
                (select coalesce(bool_or(is_synthetic), false) from audit.input_files),
                (select any_value(book) from results.risk_measures),
                max(as_of_date),
                count(*),
                count(*) filter (where status = 'live'),
                count(*) filter (where status = 'charged_off'),
                (select count(*) from results.loan_forecasts)
            from marts.loans
            """
        ).fetchall()[0]
        measures = connection.execute(
            """
            select horizon_months, measure, level, value, ci_low, ci_high
            from results.risk_measures
            order by horizon_months, level nulls first, measure desc
            """
        ).fetchall()
        return cls(*facts, measures=[Measure(*row) for row in measures])  # type: ignore[misc]

    def value(self, measure: str, months: int | None = None, level: float | None = None) -> float:
        wanted = (measure, months, level)
        return next(
            m.value for m in self.measures if (m.measure, m.horizon_months, m.level) == wanted
        )

    def share(self, value: float) -> str:
        """A loss as a percentage of the exposure."""
        return percent(value / self.value("exposure"))

    @property
    def horizons(self) -> list[int]:
        return sorted({each.horizon_months for each in self.measures if each.horizon_months})

    def by_label(self) -> dict[str, list[Measure]]:
        """Each measure across the horizons."""
        rows: dict[str, list[Measure]] = {}
        for each in self.measures:
            if each.horizon_months:
                rows.setdefault(each.label, []).append(each)
        return rows

    def text(self) -> str:
        lines = [SYNTHETIC_LABEL] if self.is_synthetic else []
        if self.loans:
            lines.append(
                f"{self.loans:,} loans as of {self.as_of}: "
                f"{self.live:,} live, {self.charged_off:,} charged off."
            )
        if not self.measures:
            return "\n".join([*lines, "There are no loss figures; the warnings say why."])
        lifetime = self.value("lifetime_expected_loss")
        rows = [
            [label, *(f"{amount(each.value)} ({self.share(each.value)})" for each in measures)]
            for label, measures in self.by_label().items()
        ]
        return "\n".join(
            [
                *lines,
                f"Forecast for {self.book}: {self.forecast_loans:,} loans with an exposure of "
                f"{amount(self.value('exposure'))}.",
                "",
                text_table(["", *map(horizon_label, self.horizons)], rows),
                "",
                f"Lifetime expected loss: {amount(lifetime)} ({self.share(lifetime)})",
            ]
        )


def horizon_label(months: int) -> str:
    return "1 year" if months == 12 else f"{months / 12:g} years"
