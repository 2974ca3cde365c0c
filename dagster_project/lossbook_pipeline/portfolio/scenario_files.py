"""Scenario files as changes from their starting point."""

from collections.abc import Collection
from datetime import date
from typing import cast

import numpy as np
import polars as pl

from lossbook.arrays import Floats
from lossbook.scenarios import Scenario
from lossbook.scenarios.history import HOUSE_PRICES, UNEMPLOYMENT
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.readers.economy import scenario_paths
from lossbook_pipeline.readers.economy.scenario_paths import (
    BBB_YIELD,
    PROPERTY_PRICES,
    TREASURY_YIELD,
)
from lossbook_pipeline.store.warehouse import Warehouse

# In the order of a Scenario's paths.
_WORDS = {
    UNEMPLOYMENT: "unemployment starts",
    HOUSE_PRICES: "house prices start",
    PROPERTY_PRICES: "commercial property prices start",
    BBB_YIELD: "the BBB yield starts",
}


def file_scenarios(
    warehouse: Warehouse, taken: Collection[str]
) -> tuple[dict[str, Scenario], list[Finding]]:
    """By name, which must not be `taken`. A name that is in two files has its file's added."""
    history = warehouse.read(
        """
        select file_name, series, period_start, value
        from raw.macro_observations where file_kind = 'fed_history'
        """
    )
    paths = warehouse.read("from raw.scenario_paths order by scenario, file_name, period_start")
    found: list[tuple[str, str, Scenario]] = []
    findings: list[Finding] = []
    for (name, file), rows in paths.group_by("scenario", "file_name", maintain_order=True):
        if (used := scenario_paths.in_use(rows)).is_empty():
            findings.append(warning(scenario_paths.why_unused(file, name)))
            continue
        scenario_paths.check_name(file, name, used, taken)
        if scenario_paths.is_published(rows):
            used = _after_history(file, used, history, findings)
        scenario_paths.check_ends(file, name, used)
        scenario = _changes(file, name, used, findings)
        if not any((name, scenario) == (each[0], each[2]) for each in found):
            found.append((name, file, scenario))
    names = [name.casefold() for name, _, _ in found]
    return {
        name if names.count(name.casefold()) == 1 else f"{name} ({file})": scenario
        for name, file, scenario in found
    }, findings


def _after_history(
    file: str, rows: pl.DataFrame, history: pl.DataFrame, findings: list[Finding]
) -> pl.DataFrame:
    start = scenario_paths.starting_point(file, rows, history)
    remedy = "Add the Federal Reserve's Historic Domestic file of the scenario's own year."
    if start is None:
        lost = "so its first quarter serves as one and that quarter's shock is LOST"
        findings.append(warning(f"{file} has no starting point, {lost}. {remedy}"))
        return rows
    if start["ends"][0] != start["period_start"][0]:
        later = f"starts from {start['file_name'][0]}, a later history that may have another base"
        findings.append(warning(f"{file} {later}. {remedy}"))
    return pl.concat([start, rows], how="diagonal")


def _changes(file: str, name: str, rows: pl.DataFrame, findings: list[Finding]) -> Scenario:
    first = cast(date, rows["period_start"].min())
    day = pl.col("period_start").dt
    rows = rows.with_columns(
        month=12 * (day.year() - first.year) + day.month().cast(pl.Int32) - first.month
    )
    months = sorted(set(rows["month"]) - {0})
    paths: dict[str, Floats] = {}
    told = []
    for series, label in scenario_paths.COLUMNS.items():
        own = rows.filter(series=series).unique("month", keep="last").sort("month")
        if own.is_empty():
            told += [f"{label.lower()} follows the baseline"] * (
                series in (UNEMPLOYMENT, HOUSE_PRICES)
            )
            continue
        values, is_price = own["value"].to_numpy(), series in scenario_paths.PRICES
        changes = 100 * np.log(values / values[0]) if is_price else values - values[0]
        paths[series] = np.interp(months, own["month"], changes)
        if series in _WORDS:
            worst = f"are lowest at {values.min():g}" if is_price else f"peaks at {values.max():g}"
            told.append(f"{_WORDS[series]} at {values[0]:g} and {worst}")
    findings.append(note(f"In {name}, over {months[-1]} months: {'; '.join(told)}."))
    if BBB_YIELD in paths:
        paths[BBB_YIELD] -= paths.get(TREASURY_YIELD, 0)
    return Scenario(
        tuple(months), *(tuple(paths[s].tolist()) if s in paths else None for s in _WORDS)
    )
