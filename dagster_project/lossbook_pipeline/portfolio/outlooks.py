"""Every scenario of a workspace, with its probability."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from lossbook import FitError
from lossbook.scenarios import MacroHistory, Outlook, Scenario, TimeSeries
from lossbook.scenarios.history import UNEMPLOYMENT
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.portfolio.headline import BASELINE, SEVERE, UNCONDITIONAL, WEIGHTED
from lossbook_pipeline.portfolio.scenario_files import file_scenarios
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

ECONOMY_TABLES = ("marts.macro_series", "raw.macro_observations", "raw.scenario_paths")
# Swanson's rule: these weights on these percentiles give a skewed outcome nearly its true mean.
_PERCENTILES = {"upside": 0.1, "downside": 0.9}
_USUAL_WEIGHTS = {BASELINE: 0.4, "upside": 0.3, "downside": 0.3}
_BUILT_IN = (*_USUAL_WEIGHTS, "frozen", "time_series", UNCONDITIONAL, WEIGHTED)


@dataclass(frozen=True, eq=False)
class Outlooks:
    """`time_series` is None where the macro history is too short to fit one."""

    by_name: dict[str, Outlook]
    time_series: TimeSeries | None
    sensitivities: pl.DataFrame
    findings: list[Finding]
    settings: Settings

    @classmethod
    def read(cls, warehouse: Warehouse, settings: Settings) -> "Outlooks":
        history, years = _known_history(warehouse), settings.scenarios.forecast_years
        sensitivities = history.sensitivities()
        from_files, findings = file_scenarios(warehouse, _BUILT_IN)
        by_name = {BASELINE: Outlook()}
        series = None
        try:
            series = TimeSeries.fit(history)
        except FitError as error:
            findings.append(
                warning(
                    f"The economy has no time-series model: {error}. So there is no upside or "
                    "downside, and the unconditional figures lack the economy's uncertainty."
                )
            )
        else:
            for name, percentile in _PERCENTILES.items():
                shocks = series.typical_shocks(percentile, years)
                by_name[name] = Outlook(None, shocks, sensitivities)
            by_name["time_series"] = Outlook(series.forecast(years), None, sensitivities)
        by_name["frozen"] = Outlook(Scenario.frozen(years))
        jobs = history.national_years(UNEMPLOYMENT)
        severe = Scenario.severe(float(jobs[-1]) if len(jobs) else None)
        by_name[SEVERE] = Outlook(severe, None, sensitivities)
        # A file's scenario of that name takes its place.
        by_name |= {name: Outlook(each, None, sensitivities) for name, each in from_files.items()}
        if sensitivities.is_empty():
            findings.append(note("No state has a history of its own, so all follow the nation."))
        return cls(by_name, series, sensitivities, findings, settings)

    @cached_property
    def weights(self) -> dict[str, float]:
        """Read only when needed, so that new weights rerun no step that has no use for them."""
        usual = _USUAL_WEIGHTS if self.time_series else {BASELINE: 1.0}
        weights, known = self.settings.scenarios.weights or usual, self.by_name
        for name in weights.keys() - known.keys():
            hint = did_you_mean(name, known) or f" Use one of: {', '.join(known)}."
            raise UserError(f"{SETTINGS_FILE}: [scenarios.weights] {name} is not a scenario.{hint}")
        return weights


def past_scenarios(
    warehouse: Warehouse, year: int, settings: Settings
) -> list[tuple[float, Outlook]]:
    """The usual three and their weights, as a run at that year's end would have made them."""
    history = _known_history(warehouse, date(year, 12, 31))
    try:
        series, states = TimeSeries.fit(history), history.sensitivities()
    except FitError:
        return [(1.0, Outlook())]
    years = settings.scenarios.forecast_years
    shocks = {name: series.typical_shocks(level, years) for name, level in _PERCENTILES.items()}
    return [
        (part, Outlook(None, shocks.get(name), states)) for name, part in _USUAL_WEIGHTS.items()
    ]


def _known_history(warehouse: Warehouse, day: date | None = None) -> MacroHistory:
    """What had been published by the day after that, or the as-of date, in the last fifty years.

    All books share one set of scenarios, so that is the date of the first book that has any lines.
    """
    dates = ", ".join(f"({lending_of(book).as_of})" for book in lending_books())
    dates = f"date '{day}'" if day else dates
    rows = warehouse.read(
        f"""
        select series, geography, period_start, value
        from marts.macro_series, (select coalesce({dates}) as as_of)
        where series in ('unemployment_rate', 'house_price_index')
            and geography_level in ('nation', 'state')
            and known_from <= as_of + 1
            and period_start > as_of - interval 50 year
        """
    )
    return MacroHistory(rows)
