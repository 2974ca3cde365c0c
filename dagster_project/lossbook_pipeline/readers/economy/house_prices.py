"""FHFA's house price indices. Each kind has its own base, so each is a source of its own."""

import re
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath

import polars as pl

from lossbook_pipeline.readers.cells import places
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.economy.observations import (
    HOUSE_PRICES,
    one_series,
    period_start,
    states,
)
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

# How FHFA's titles and file names mark each kind. Of the master file's, the first is preferred.
_FLAVOURS = {
    "all-transactions": r"all.transactions|hpi.at\b",
    "purchase-only": r"purchase.only|hpi.po\b",
    "expanded-data": r"expanded.data|hpi.exp\b",
}
_USUAL_FLAVOUR = "all-transactions"
_PART_OF_MARKET = r"non.?metro|distress.free|manufactured"
_DIVISION = r"(?i)^(DV_\w+|[EW][NS]C|PAC|.* Division|(East|West) (North|South) Central)$"
_SMALL_AREAS = (
    *("CBSA", "metro_name", "Five-Digit ZIP Code", "Three-Digit ZIP Code"),
    *("ZIP", "ZIP Code", "tract"),
)
_YEAR, _QUARTER = ["yr", "year"], ["qtr", "quarter"]
# Unadjusted where there is a choice, as the all-transactions index is. Models take yearly changes.
_INDEX = [
    *("index_nsa", "index_po_not_seasonally_adjusted", "index_po_nsa", "Index (NSA)", "HPI"),
    *("index_sa", "index_po_seasonally_adjusted"),
]


def _open(sheet: Sheet, headers: Mapping[str, Sequence[str]], settings: Settings) -> Table | None:
    header_row = sheet.find_any_header(*headers.values())
    if header_row is None:
        return None
    return Table(sheet, header_row, locate(sheet, header_row, headers), settings.inputs)


def _titles(sheet: Sheet) -> list[str]:
    """The file's name, and then the lines of text above its table."""
    lines = [" ".join(row) for row in sheet.head[:10] if sum(map(bool, row)) == 1]
    return [text.lower().replace("_", " ") for text in (PurePosixPath(sheet.name).name, *lines)]


def _flavour(sheet: Sheet) -> str | None:
    marked = (n for text in _titles(sheet) for n, m in _FLAVOURS.items() if re.search(m, text))
    return next(marked, None)


def _source(flavour: str) -> str:
    return "FHFA state" if flavour == _USUAL_FLAVOUR else f"FHFA {flavour}"


def _place(text: str) -> str | None:
    return places.NATION if places.is_nation(text) else places.state_code(text)


def _states_or_nation(table: Table) -> pl.Series:
    place = table.mapped("state", _place)
    is_nation = (place == places.NATION).fill_null(False)
    # A census division can have a state's letters: NE is New England there.
    if table.text("state").str.contains(_DIVISION).any():
        table.reject(~is_nation, Reason.OUT_OF_SCOPE, "state", "is a census division", quote=True)
    table.reject_unread("state", place, "is not a state. Write its postal code, or US")
    table.require("state")
    return place


def _read_master(sheet: Sheet, settings: Settings) -> Reading | None:
    """hpi_master holds every kind. A place takes its quarterly index of the most preferred one."""
    headers = {name: [name] for name in ("hpi_type", "hpi_flavor", "frequency", "place_id")}
    headers |= {"year": _YEAR, "quarter": ["period"], "value": _INDEX}
    if (table := _open(sheet, headers, settings)) is None:
        return None
    place = table.mapped("place_id", lambda text: _place(text) if text.isalpha() else None)
    problem = "is not a state or the nation"
    table.reject(place.is_null(), Reason.OUT_OF_SCOPE, "place_id", problem, quote=True)
    kind, flavour, frequency = (
        table.text(field).str.to_lowercase() for field in ("hpi_type", "hpi_flavor", "frequency")
    )
    is_general = kind.is_in(["traditional", "developmental"]) & (frequency == "quarterly")
    rank = flavour.replace_strict(list(_FLAVOURS), range(len(_FLAVOURS)), default=None)
    ranked = pl.select(place=place, rank=pl.when(is_general).then(rank))
    is_best = ranked.select(pl.col("rank") == pl.min("rank").over("place")).to_series()
    problem = "it is not the quarterly index in use for its place"
    table.reject(~is_best.fill_null(False), Reason.OUT_OF_SCOPE, "hpi_flavor", problem)
    source = table.mapped("hpi_flavor", lambda text: _source(text.lower()))
    start = period_start(table, "quarter", 3)
    return one_series(table, HOUSE_PRICES, source, "quarterly", place, start)


def _read_unused(sheet: Sheet, settings: Settings) -> Reading | None:
    """An index that would pass for its state's, or the nation's, and is only a part of it."""
    headers = {"year": _YEAR, "value": [*_INDEX, "Index"]}
    table = _open(sheet, {"place": _SMALL_AREAS, "year": _YEAR, "value": _INDEX}, settings)
    if table is None and re.search(_PART_OF_MARKET, " ".join(_titles(sheet)[:2])):
        table = _open(sheet, headers, settings)
    if table is None:
        return None
    return table.reading(table.kept(pl.DataFrame({field: table.text(field) for field in headers})))


def _read_quarterly(sheet: Sheet, settings: Settings) -> Reading | None:
    headers = {"state": ["state", "division"], "year": _YEAR, "quarter": _QUARTER, "value": _INDEX}
    if table := _headerless(sheet, settings):
        source = _source(_flavour(sheet) or _USUAL_FLAVOUR)
    elif table := _open(sheet, headers, settings):
        # The purchase-only and expanded-data files have the same header.
        source = _source(_flavour(sheet) or sheet.name)
        if re.search("_sa$|po_seasonally", table.label("value").lower()):
            source += ", seasonally adjusted"
    else:
        return None
    start = period_start(table, "quarter", 3)
    return one_series(table, HOUSE_PRICES, source, "quarterly", _states_or_nation(table), start)


def _headerless(sheet: Sheet, settings: Settings) -> Table | None:
    def is_observation(row: list[str]) -> bool:
        cells = "|".join(row).rstrip("|")
        is_shaped = re.fullmatch(r"[A-Za-z_ .]+\|\d,?\d{3}(\.0)?\|[1-4](\.0)?\|[\d.,]+", cells)
        return bool(is_shaped and (_place(row[0]) or re.match(_DIVISION, row[0])))

    first = next((at for at, row in enumerate(sheet.head) if is_observation(row)), None)
    if first is None:
        return None
    # The file has no header. A table of this shape that has one must say that it is an index.
    above = [row for row in sheet.head[:first] if sum(map(bool, row)) > 1]
    if above and not re.search("hpi|index", "".join(above[-1]).lower()):
        return None
    labels = {"state": "1 (state)", "year": "2 (year)", "quarter": "3 (quarter)", "value": "4"}
    positions = {field: at for at, field in enumerate(labels)}
    return Table(sheet, first - 1, positions, settings.inputs, labels)


def _read_county(sheet: Sheet, settings: Settings) -> Reading | None:
    table = _open(sheet, {"fips": ["FIPS code"], "year": ["Year"], "value": ["HPI"]}, settings)
    if table is None:
        return None
    county = table.mapped("fips", places.county_fips)
    table.reject_unread("fips", county, "is not a county's FIPS code. Write five digits")
    table.require("fips")
    return one_series(table, HOUSE_PRICES, "FHFA county", "yearly", county, period_start(table))


def _read_yearly(sheet: Sheet, settings: Settings) -> Reading | None:
    """The annual index of the states, or the nation's, which has no column for a place."""
    headers = {"year": ["Year"], "value": ["HPI"], "change": ["Annual Change (%)"]}
    if (header_row := sheet.find_any_header(*headers.values())) is None:
        return None
    others = [c for c in sheet.head[header_row] if not re.match("(?i)year|hpi|annual|$", c)]
    positions = locate(sheet, header_row, headers | {"state": ["Abbreviation", "State"]})
    is_of_states = "state" in positions and not any(re.match("(?i)county", c) for c in others)
    if others and not is_of_states:
        return None
    table = Table(sheet, header_row, positions, settings.inputs)
    place = states(table) if others else table.text("state").fill_null(places.NATION)
    return one_series(table, HOUSE_PRICES, "FHFA annual", "yearly", place, period_start(table))


KINDS = (
    FileKind("fhfa_master", "FHFA master file of house prices", "macro_observations", _read_master),
    FileKind("fhfa_part", "house price index of small areas or some homes", None, _read_unused),
    FileKind("fhfa_state", "FHFA state house prices", "macro_observations", _read_quarterly),
    FileKind("fhfa_annual", "FHFA annual house prices", "macro_observations", _read_yearly),
    FileKind("fhfa_county", "FHFA county house prices", "macro_observations", _read_county),
)
