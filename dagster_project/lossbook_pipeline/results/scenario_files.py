"""Scenario files as changes from their starting point."""

from collections.abc import Collection
from datetime import date
from typing import cast

import numpy as np
import polars as pl

from lossbook.scenarios import Scenario
from lossbook.scenarios.history import HOUSE_PRICES, UNEMPLOYMENT
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.warehouse import Warehouse

_COLUMNS = {UNEMPLOYMENT: "Unemployment rate", HOUSE_PRICES: "House Price Index"}
# Only a file with these is taken to continue the Federal Reserve's history, on the same base.
_FED_SERIES = {"real_gdp_growth", "3_month_treasury_rate"}
# Log changes between two rows, and from the history to the first row.
_LARGEST_PRICE_STEP, _LARGEST_JOIN = 0.5, 0.2
_LEAST_INDEX = 20


def file_scenarios(
    warehouse: Warehouse, taken: Collection[str]
) -> tuple[dict[str, Scenario], list[Finding]]:
    """By name, which must not be `taken`. A name that is in two files has its file's added."""
    history = warehouse.read(
        """
        select file_name, series, period_start, value,
            max(period_start) over (partition by file_name) as ends
        from raw.macro_observations where file_kind = 'fed_history'
        """
    )
    paths = warehouse.read("from raw.scenario_paths order by scenario, file_name, period_start")
    found: list[tuple[str, str, Scenario]] = []
    findings: list[Finding] = []
    for (name, file), rows in paths.group_by("scenario", "file_name", maintain_order=True):
        used = rows.filter(pl.col("series").is_in(list(_COLUMNS)))
        if used.is_empty():
            columns = " nor ".join(_COLUMNS.values())
            findings.append(warning(f"{file}: {name} has neither {columns}, and is not used."))
            continue
        if name.casefold() in taken:
            raise UserError(
                f"{file}, row {used['row_number'].min()!s}, column Scenario Name: {name} is the "
                f'name of a built-in scenario. Give it another, such as "Our {name}".'
            )
        _check(file, used)
        is_published = set(rows["series"]) >= _FED_SERIES
        if is_published:
            used = _after_history(file, used, history, findings)
        scenario = _changes(file, name, used, findings)
        if not any((name, scenario) == (each[0], each[2]) for each in found):
            found.append((name, file, scenario))
    names = [name.casefold() for name, _, _ in found]
    return {
        name if names.count(name.casefold()) == 1 else f"{name} ({file})": scenario
        for name, file, scenario in found
    }, findings


def _check(file: str, rows: pl.DataFrame) -> None:
    value = pl.col("value")
    is_no_index = (value < _LEAST_INDEX) | (value.log().diff().abs() > _LARGEST_PRICE_STEP)
    is_no_rate = ~value.is_between(0, 100) | value.is_between(0, 0.3, closed="right").all()
    for series, is_wrong, remedy in (
        (HOUSE_PRICES, is_no_index, "the index's level, not its growth"),
        (UNEMPLOYMENT, is_no_rate, "the rate in percent, such as 5.9"),
    ):
        for row in rows.filter(series=series).filter(is_wrong).head(1).to_dicts():
            raise UserError(
                f"{file}, row {row['row_number']}, column {_COLUMNS[series]}: "
                f"{row['value']:g} cannot be right. Give {remedy}."
            )


def _after_history(
    file: str, rows: pl.DataFrame, history: pl.DataFrame, findings: list[Finding]
) -> pl.DataFrame:
    """The house price index is rebased from year to year, so the nearest history is the one."""
    before = rows.select(pl.col("period_start").min().dt.offset_by("-3mo"))
    start = (
        history.join(before, "period_start")
        .join(rows, "series", "semi")
        .sort("ends", "file_name")
        .filter(pl.col("file_name") == pl.first("file_name"))
    )
    remedy = "Add the Federal Reserve's Historic Domestic file of the scenario's own year."
    if start.height < rows["series"].n_unique():
        lost = "so its first quarter serves as one and that quarter's shock is LOST"
        findings.append(warning(f"{file} has no starting point, {lost}. {remedy}"))
        return rows
    if start["ends"][0] != start["period_start"][0]:
        later = f"starts from {start['file_name'][0]}, a later history that may have another base"
        findings.append(warning(f"{file} {later}. {remedy}"))
    joined = pl.concat([start, rows], how="diagonal")
    prices = joined.filter(series=HOUSE_PRICES)
    if prices.height > 1 and abs(np.log(prices["value"][1] / prices["value"][0])) > _LARGEST_JOIN:
        raise UserError(
            f"{file}, row {prices['row_number'][1]}, column {_COLUMNS[HOUSE_PRICES]}: "
            f"{prices['value'][1]:g} does not follow on from {prices['value'][0]:g} in "
            f"{start['file_name'][0]}. Use one base in both; or keep only that column and the "
            "unemployment rate, with the starting point as the first row."
        )
    return joined


def _changes(file: str, name: str, rows: pl.DataFrame, findings: list[Finding]) -> Scenario:
    first = cast(date, rows["period_start"].min())
    day = pl.col("period_start").dt
    rows = rows.with_columns(
        month=12 * (day.year() - first.year) + day.month().cast(pl.Int32) - first.month
    )
    months = sorted(set(rows["month"]) - {0})
    paths: dict[str, tuple[float, ...] | None] = dict.fromkeys(_COLUMNS)
    told = []
    for series, label in _COLUMNS.items():
        own = rows.filter(series=series).unique("month", keep="last").sort("month")
        if own.is_empty():
            told.append(f"{label.lower()} follows the baseline")
            continue
        if own.height < 2 or own["month"][0] != 0 or own["month"][-1] != months[-1]:
            raise UserError(
                f"{file}, column {label}: {name} needs a value on its first row, which is its "
                "starting point, and on a later, last row. Fill them in."
            )
        values = own["value"].to_numpy()
        changes = values - values[0] if series == UNEMPLOYMENT else 100 * np.log(values / values[0])
        paths[series] = tuple(np.interp(months, own["month"], changes).tolist())
        if series == UNEMPLOYMENT:
            year_ends = np.arange(0, months[-1] + 12, 12)
            if (seen := np.interp(year_ends, own["month"], values).max()) < values.max() - 1:
                findings.append(
                    warning(
                        f"In {name}, unemployment peaks at {values.max():g} within a year. The "
                        f"models step by years and see at most {seen:.1f}, so its loss is too low."
                    )
                )
        told.append(
            f"unemployment starts at {values[0]:g} and peaks at {values.max():g}"
            if series == UNEMPLOYMENT
            else f"house prices start at {values[0]:g} and are lowest at {values.min():g}"
        )
    findings.append(note(f"In {name}, over {months[-1]} months: {'; '.join(told)}."))
    return Scenario(tuple(months), paths[UNEMPLOYMENT], paths[HOUSE_PRICES])
