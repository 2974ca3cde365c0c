"""State and county files with one observation a row: BLS, FHFA and the Census county list."""

import re
from itertools import zip_longest

import polars as pl

from lossbook_pipeline.readers.cells import places
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.economy import house_prices
from lossbook_pipeline.readers.economy.observations import (
    UNEMPLOYMENT,
    one_series,
    period_start,
    states,
)
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings


def _stacked_table(sheet: Sheet, patterns: dict[str, str], settings: Settings) -> Table | None:
    """A table whose header runs down several rows, as BLS writes it.

    Each pattern is searched for in a column's header cells, joined from top to bottom.
    """
    is_data = [sum(bool(re.match(r"\d", cell)) for cell in row) >= 3 for row in sheet.head]
    if True not in is_data:
        return None
    header = sheet.head[: is_data.index(True)]
    rows = (row for row in header if sum(map(bool, row)) > 1)
    titles = [" ".join(filter(None, cells)) for cells in zip_longest(*rows, fillvalue="")]
    positions = {}
    for field, pattern in patterns.items():
        found = [at for at, title in enumerate(titles) if re.search(pattern, header_key(title))]
        if len(found) != 1:
            return None
        positions[field] = found[0]
    labels = {field: titles[at] for field, at in positions.items()}
    return Table(sheet, len(header) - 1, positions, settings.inputs, labels)


def counties(table: Table) -> pl.Series:
    """Five-digit FIPS codes from the `state_fips` and `county_fips` fields."""
    state = table.mapped("state_fips", lambda text: places.digits(text, 2))
    county = table.mapped("county_fips", lambda text: places.digits(text, 3))
    table.reject_unread("state_fips", state, "is not a state's FIPS code. Write two digits")
    table.reject_unread("county_fips", county, "is not a county's FIPS code. Write three digits")
    table.require("state_fips", "county_fips")
    return state + county


def _read_bls_state(sheet: Sheet, settings: Settings) -> Reading | None:
    patterns = {"state": "^stateandarea", "year": "year", "month": "month", "value": "rate$"}
    table = _stacked_table(sheet, patterns, settings)
    if table is None:
        return None
    # By name, since the FIPS codes of Los Angeles County and New York city can pass for states'.
    is_area = table.text("state").str.contains("(?i) (county|city)$")
    table.reject(is_area, Reason.OUT_OF_SCOPE, "state", "is not a state", quote=True)
    start = period_start(table, "month", 1)
    return one_series(table, UNEMPLOYMENT, "BLS LAUS state", "monthly", states(table), start)


def _read_bls_county(sheet: Sheet, settings: Settings) -> Reading | None:
    patterns = {
        "laus_code": "^lauscode",
        "state_fips": "^statefips",
        "county_fips": "^countyfips",
        "year": "^year",
        "value": "^unemploymentrate",
    }
    table = _stacked_table(sheet, patterns, settings)
    if table is None:
        return None
    start = period_start(table)
    return one_series(table, UNEMPLOYMENT, "BLS LAUS county", "yearly", counties(table), start)


def _plain_table(sheet: Sheet, headers: dict[str, str], settings: Settings) -> Table | None:
    header_row = sheet.find_header(*headers.values())
    if header_row is None:
        return None
    positions = locate(sheet, header_row, {field: [name] for field, name in headers.items()})
    return Table(sheet, header_row, positions, settings.inputs)


def _read_county_names(sheet: Sheet, settings: Settings) -> Reading | None:
    headers = {
        "state": "STATE",
        "state_fips": "STATEFP",
        "county_fips": "COUNTYFP",
        "name": "COUNTYNAME",
    }
    table = _plain_table(sheet, headers, settings)
    if table is None:
        return None
    table.require("name")
    state = table.mapped("state", places.state_code)
    table.reject(state.is_null(), Reason.OUT_OF_SCOPE, "state", "is not a state", quote=True)
    rows = pl.select(state=state, county_fips=counties(table), county_name=table.text("name"))
    return table.reading(table.kept(rows))


KINDS = (
    FileKind("bls_state", "BLS state unemployment", "macro_observations", _read_bls_state),
    FileKind("bls_county", "BLS county unemployment", "macro_observations", _read_bls_county),
    *house_prices.KINDS,
    FileKind("census_counties", "Census county names and codes", "counties", _read_county_names),
)
