"""Files with dates down and series across: FRED, FRED-MD and the Federal Reserve's scenarios."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath

import polars as pl

from lossbook_pipeline.findings import note
from lossbook_pipeline.readers.cells.dates import DateOrder, parse_period
from lossbook_pipeline.readers.cells.places import NATION, state_code
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.economy import scenario_paths
from lossbook_pipeline.readers.economy.observations import HOUSE_PRICES, identify, observations
from lossbook_pipeline.readers.economy.peer_rates import loan_type, named_by_measure
from lossbook_pipeline.readers.economy.real_time import with_first_releases
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.reading import FileKind, NotNeeded, Reading, Reason
from lossbook_pipeline.settings import Settings

_HISTORY = "actual"
_VINTAGE = re.compile(r"_(19|20)\d{6}$")
# The first day on which a value stood, and the last, as FRED's API and ALFRED head them.
_REAL_TIME = (
    {"date": "date", "vintage": "realtime_start", "until": "realtime_end"},
    {"date": "observation_date", "vintage": "realtime_start_date", "until": "realtime_end_date"},
    {"date": "period_start_date", "vintage": "realtime_start_date", "until": "realtime_end_date"},
    {"date": "observation_date", "vintage": "vintage"},
    {"date": "date", "vintage": "vintage"},
)
_OF_A_VINTAGE = ("source_series", "start", "value")
_AROUND_ID = re.compile(r"(?i)^(al)?fred[ _-]|[ _-]obs(ervations)?$| ?\(\d+\)$")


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


def _latest_vintages(table: Table, fields: list[str]) -> list[str]:
    """ALFRED gives a column to each vintage of a series, such as UNRATE_20240105."""
    latest: dict[str, str] = {}
    for field in sorted(fields, key=table.label):
        name = table.label(field)
        latest[_VINTAGE.sub("", name) if _VINTAGE.search(name) else field] = field
    return [field for field in fields if field in latest.values()]


def _usual_order(table: Table) -> DateOrder:
    """A period is dated by its first day, so 01/02 and 01/03 are months, not days of January."""
    leading = table.text("date").str.extract(r"^(\d\d?)[/.-]\d\d?[/.-]").drop_nulls()
    return "day_first" if set(leading.cast(pl.Int8)) == {1} else "month_first"


def _melt(
    table: Table, fields: list[str], name: Callable[[str], tuple[str, str, str]]
) -> pl.DataFrame:
    """One row a cell. `name` gives a header's series, place and source id."""
    periods = table.periods("date", usual=_usual_order(table))
    values = table.numbers(*fields, percent=dict.fromkeys(fields, 1.0))
    names = pl.DataFrame(
        [(field, *name(table.label(field))) for field in fields],
        schema=["variable", "series", "geography", "source_series"],
        orient="row",
    )
    rows = table.kept(periods, values)
    return rows.unpivot(fields, index=["row_number", "start", "frequency"]).join(names, "variable")


def _named(fred_id: str) -> tuple[str, str, str]:
    return *identify(fred_id), fred_id.upper()


def _fred_name(sheet: Sheet, header: str) -> tuple[str, str, str]:
    # FRED's API and its oldest downloads say only VALUE, so the id is the file's name.
    if header.lower() == "value":
        header = _AROUND_ID.sub("", PurePosixPath(sheet.name).name.split(".")[0])
    return _named(_VINTAGE.sub("", header))


def _read_fred(sheet: Sheet, settings: Settings) -> Reading | None:
    for keys in _REAL_TIME:
        if (header_row := sheet.find_header(keys["date"], keys["vintage"])) is not None:
            return _read_real_time(sheet, header_row, keys, settings)
    for date_header in ("observation_date", "DATE"):
        header_row = sheet.find_header(date_header)
        if header_row is not None and _is_dated_numbers(sheet, header_row, date_header):
            return _read_columns(sheet, *_open(sheet, header_row, {"date": date_header}, settings))
    return None


def _read_columns(sheet: Sheet, table: Table, fields: list[str]) -> Reading:
    rows, latest = _melt(table, fields, partial(_fred_name, sheet)), _latest_vintages(table, fields)
    reading = observations(table, rows.filter(pl.col("variable").is_in(latest)))
    if latest == fields:
        return reading
    days = {f: found[0][1:] for f in fields if (found := _VINTAGE.search(table.label(f)))}
    vintage = pl.col("variable").replace_strict(days, default=None).cast(pl.Int32)
    return with_first_releases(reading, rows.select(*_OF_A_VINTAGE, vintage=vintage))


def _read_real_time(
    sheet: Sheet, header_row: int, keys: dict[str, str], settings: Settings
) -> Reading | None:
    """One row a period and vintage. Each period takes its latest, and keeps its first beside it."""
    table, fields = _open(sheet, header_row, keys | {"id": "series_id"}, settings)
    if not fields:
        return None
    vintages = table.dates("vintage", usual="month_first").with_columns(
        table.periods("date", usual=_usual_order(table))["start"], id=table.text("id")
    )
    table.require("vintage", *(["id"] if table.has("id") else []))
    is_old = pl.col("vintage") < pl.col("vintage").max().over("id", "start")
    replaced = table.among(table.kept(vintages).filter(is_old))
    rows = _melt(table, fields, partial(_fred_name, sheet))
    if table.has("id"):
        rows = _with_own_ids(rows, table.kept(vintages.select("id")))
    elif any(table.label(field).lower() == "value" for field in fields):
        told = "the series is named after the file. For another, name the file like UNRATE.csv"
        table.findings.append(note(f"{sheet.name}: {told}."))
    every = rows.join(table.kept(vintages.select("vintage")), "row_number")
    table.reject(replaced, Reason.REPLACED, None, "a later vintage has this period")
    reading = observations(table, rows.join(table.kept(), "row_number", "semi"))
    return with_first_releases(reading, every.select(*_OF_A_VINTAGE, "vintage"))


def _with_own_ids(rows: pl.DataFrame, ids: pl.DataFrame) -> pl.DataFrame:
    """The rows, named by the `id` that `ids` has for each `row_number`."""
    columns = ["series", "geography", "source_series"]
    names = pl.DataFrame(
        [(each, *_named(each)) for each in ids["id"].unique()],
        schema=dict.fromkeys(["id", *columns], pl.String),
        orient="row",
    )
    return rows.drop(columns).join(ids.join(names, "id"), "row_number")


def _pass_over_notes(sheet: Sheet, settings: Settings) -> None:
    """The README of a FRED workbook or archive. One with an observation in it is no mere note."""
    lines = [" ".join(row).strip() for row in sheet.head if any(row)]
    text = "\n".join(lines)
    is_titled = text.startswith(("FRED Graph Observations", "ALFRED Graph Observations"))
    is_readme = re.search(r"(?i)(readme|notes)(\]|\.txt)$", sheet.name) and re.search(
        r"FRED\b|stlouisfed|Series ID", text
    )
    if (is_titled or is_readme) and not re.search(r"(?m)^\d{4}-\d\d-\d\d\S*\s+-?[\d.]+$", text):
        raise NotNeeded("It holds FRED's notes on a download.")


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


def _read_peer_rates(sheet: Sheet, settings: Settings) -> Reading | None:
    for date_header in ("Quarter", "Date"):
        header_row = sheet.find_header(date_header)
        if header_row is not None and sum(map(bool, map(loan_type, sheet.head[header_row]))) >= 3:
            table, fields = _open(sheet, header_row, {"date": date_header}, settings)
            own = [field for field in fields if loan_type(table.label(field))]
            rows = _melt(table, own, lambda header: (str(loan_type(header)), NATION, header))
            return observations(table, named_by_measure(sheet.name, rows))
    return None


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
    for field in fields:
        is_percent = table.text(field).str.contains("%") & table.is_kept
        if _fed_name(table.label(field))[0] == HOUSE_PRICES and is_percent.any():
            table.stop(is_percent, field, f"cannot be right. Give {scenario_paths.INDEX_REMEDY}.")
    # One file may hold several scenarios, each with its own value for a period.
    names = table.kept(scenario.to_frame("scenario"))
    rows = rows.join(names, "row_number")
    reading = observations(
        table, rows.with_columns(source_series=pl.col("scenario") + pl.col("series"))
    )
    paths = reading.rows.join(names, "row_number", maintain_order="left")
    paths = paths.select("scenario", "series", "period_start", "value", "row_number")
    return scenario_paths.checked(reading.with_rows(paths))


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
    FileKind(
        "fed_loan_rates",
        "Federal Reserve charge-off or delinquency rates by loan type",
        "macro_observations",
        _read_peer_rates,
    ),
    FileKind("fred", "FRED series", "macro_observations", _read_fred),
    FileKind("fred_notes", "notes on a FRED download", None, _pass_over_notes),
)
