"""Files with dates down and series across: FRED, FRED-MD and the Federal Reserve's scenarios."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

import polars as pl

from lossbook_pipeline.findings import note
from lossbook_pipeline.readers.dates import parse_period
from lossbook_pipeline.readers.observations import identify, observations
from lossbook_pipeline.readers.places import NATION, state_code
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.readers.sheets import Sheet, header_key
from lossbook_pipeline.readers.table import Table, locate
from lossbook_pipeline.settings import Settings

_HISTORY = "actual"


def _open(
    sheet: Sheet, header_row: int, keys: dict[str, str], settings: Settings
) -> tuple[Table, list[str]]:
    """A table of the key columns and of every other, and the fields of those others."""
    positions = locate(sheet, header_row, {field: [name] for field, name in keys.items()})
    values = {
        f"value {index}": index
        for index, header in enumerate(sheet.head[header_row])
        if header and index not in positions.values()
    }
    table = Table(sheet, header_row, positions | values, settings.inputs)
    is_worded = {field: table.text(field).str.contains(r"\p{L}{2}") for field in values}
    remarks = [field for field, rows in is_worded.items() if rows.any() and rows.all()]
    if len(remarks) == len(values):
        return table, list(values)
    table.findings += [
        note(f"{sheet.name}, column {table.label(field)}: it holds no number, and is not used.")
        for field in remarks
    ]
    return table, [field for field in values if field not in remarks]


def _melt(
    table: Table, fields: list[str], name: Callable[[str], tuple[str, str, str]]
) -> pl.DataFrame:
    """One row a cell. `name` gives a header's series, place and source id."""
    periods = table.periods("date", usual="month_first")
    values = table.numbers(*fields, percent=dict.fromkeys(fields, 1.0))
    names = pl.DataFrame(
        [(field, *name(table.label(field))) for field in fields],
        schema=["variable", "series", "geography", "source_series"],
        orient="row",
    )
    rows = table.kept(periods, values)
    return rows.unpivot(fields, index=["row_number", "start", "frequency"]).join(names, "variable")


def _fred_name(sheet: Sheet, header: str) -> tuple[str, str, str]:
    # FRED's oldest downloads say only VALUE, and carry the id in the file's name.
    fred_id = PurePosixPath(sheet.name).name.split(".")[0] if header.lower() == "value" else header
    return *identify(fred_id), fred_id.upper()


def _read_fred(sheet: Sheet, settings: Settings) -> Reading | None:
    for date_header in ("observation_date", "DATE"):
        header_row = sheet.find_header(date_header)
        if header_row is not None and _is_dated_numbers(sheet, header_row, date_header):
            table, fields = _open(sheet, header_row, {"date": date_header}, settings)
            return observations(table, _melt(table, fields, partial(_fred_name, sheet)))
    return None


def _is_dated_numbers(sheet: Sheet, header_row: int, date_header: str) -> bool:
    """DATE heads many kinds of table; FRED's has one row a date, and only numbers beside it."""
    header = sheet.head[header_row]
    at = [header_key(cell) for cell in header].index(header_key(date_header))
    rows = [row for row in sheet.head[header_row + 1 :] if len(row) > at]
    rows = [row for row in rows if parse_period(row[at], "month_first")]
    worded = [row for row in rows if re.search("[a-z]{2}", "".join(row[:at] + row[at + 1 :]), re.I)]
    is_fred = len(worded) < len(rows) / 2 < len({row[at] for row in rows})
    if any(len(cell) == 2 and state_code(cell) for cell in header):
        return False
    return sum(map(bool, header)) > 1 and (is_fred or date_header != "DATE")


def _read_fred_md(sheet: Sheet, settings: Settings) -> Reading | None:
    header_row = sheet.find_header("sasdate")
    if header_row is None:
        return None
    table, fields = _open(sheet, header_row, {"date": "sasdate"}, settings)
    is_codes = table.text("date").str.contains("(?i)^(transform|factors)")
    table.reject(is_codes, Reason.NOT_DATA, None, "it holds transformation codes")
    return observations(table, _melt(table, fields, partial(_fred_name, sheet)))


def _fed_name(header: str) -> tuple[str, str, str]:
    series = re.sub(r"\W+", "_", header.lower().replace("(level)", "").strip())
    return series, NATION, f"Federal Reserve {series}"


def _read_fed(is_history: bool, sheet: Sheet, settings: Settings) -> Reading | None:
    keys = {"scenario": "Scenario Name", "date": "Date"}
    header_row = sheet.find_header(*keys.values())
    if header_row is None or sum(map(bool, sheet.head[header_row])) == len(keys):
        return None
    table, fields = _open(sheet, header_row, keys, settings)
    scenario = table.categories("scenario")
    is_actual = scenario.str.to_lowercase() == _HISTORY
    if (2 * int(is_actual.sum()) > len(is_actual)) != is_history:
        return None
    table.require("scenario")
    if is_history:
        table.reject(~is_actual, Reason.NOT_DATA, "scenario", "is not history", quote=True)
    rows = _melt(table, fields, _fed_name)
    if is_history:
        return observations(table, rows)
    # One file may hold several scenarios, each with its own value for a period.
    names = table.kept(scenario.to_frame("scenario"))
    rows = rows.join(names, "row_number")
    reading = observations(
        table, rows.with_columns(source_series=pl.col("scenario") + pl.col("series"))
    )
    paths = reading.rows.join(names, "row_number", maintain_order="left")
    return replace(
        reading, rows=paths.select("scenario", "series", "period_start", "value", "row_number")
    )


KINDS = (
    FileKind("fred_md", "FRED-MD monthly database", "macro_observations", _read_fred_md),
    FileKind(
        "fed_history",
        "Federal Reserve history for its supervisory scenarios",
        "macro_observations",
        partial(_read_fed, True),
    ),
    FileKind(
        "fed_scenario",
        "scenario in the Federal Reserve's layout",
        "scenario_paths",
        partial(_read_fed, False),
    ),
    FileKind("fred", "FRED series", "macro_observations", _read_fred),
)
