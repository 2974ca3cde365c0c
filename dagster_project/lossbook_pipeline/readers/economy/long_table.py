"""Any other series, as a plain table: series, geography, date, value, and optionally level."""

from collections import Counter
from collections.abc import Callable

import polars as pl

from lossbook_pipeline.findings import note
from lossbook_pipeline.readers.cells import places
from lossbook_pipeline.readers.cells.own_columns import flags
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.economy.observations import HOUSE_PRICES, UNEMPLOYMENT, observations
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.reading import FileKind, Reading
from lossbook_pipeline.settings import Settings

REQUIRED_HEADERS = ("series", "geography", "date", "value")

_HEADERS = {
    "series": ["series"],
    "geography": ["geography"],
    "date": ["date", "period_start"],
    "value": ["value"],
    "level": ["level", "geography_level"],
    "is_synthetic": ["is_synthetic"],
}
_REMEDY = (
    "Write US, a state such as CA, county:06037, zip:90210, naics:72 or CA/naics:72, "
    "or add a column named level"
)


def _zip(text: str) -> str | None:
    code = places.zip_code(text)
    return code and f"zip:{code}"


def _industry(text: str, state: str = places.NATION) -> str | None:
    sector = places.naics_sector(text)
    return sector and places.industry_geography(state, sector)


_LEVELS: dict[str, Callable[[str], str | None]] = {
    **dict.fromkeys(("nation", "national"), lambda _: places.NATION),
    "state": places.state_code,
    **dict.fromkeys(("county", "fips"), places.county_fips),
    "zip": _zip,
    **dict.fromkeys(("industry", "naics"), _industry),
}


def _geography(text: str, level: str | None) -> str | None:
    """The warehouse's name for a place. A prefix in `text` overrides `level`."""
    prefix, _, code = text.rpartition(":")
    state, _, prefix = prefix.rpartition("/")
    if state:
        where = places.NATION if places.is_nation(state) else places.state_code(state)
        return where and _industry(code, where)
    if prefix or level:
        convert = _LEVELS.get(header_key(prefix or level or ""))
        return convert(code.strip()) if convert else None
    if places.is_nation(text) or not text:
        return places.NATION
    return places.state_code(text) or _industry(text)


def _could_be_county(code: str) -> bool:
    """County codes are odd and end by 840, but for a few in Alaska, Virginia and elsewhere."""
    fips = places.county_fips(code)
    if fips is None or not 0 < int(fips[2:]) <= 840:
        return False
    return int(fips) % 2 == 1 or fips[:2] in ("02", "09", "51") or fips[2:] in ("510", "086")


def _level_of_bare_codes(codes: list[str]) -> str | None:
    """The one level that a series' unprefixed numbers fit, if they point to one."""
    if all(places.digits(code, 2) for code in codes):
        fits = [name for name in ("state", "industry") if all(map(_LEVELS[name], codes))]
        return fits[0] if len(fits) == 1 else None
    if any(places.digits(code, 2) for code in codes):
        return None
    share = sum(map(_could_be_county, codes)) / len(codes)
    return "county" if share >= 0.9 else "zip" if share <= 2 / 3 else None


def _geographies(table: Table, names: pl.Series) -> pl.Series:
    cells = pl.select(
        series=names,
        text=table.text("geography").fill_null(""),
        level=table.text("level"),
    )
    is_coded = cells["level"].is_null() & table.is_kept
    if abroad := places.code_from_abroad(Counter(cells["text"].filter(is_coded))):
        table.stop(
            is_coded & (cells["text"].str.to_uppercase() == abroad),
            "geography",
            "is no US state, so these codes seem to be of countries or other places abroad. Keep "
            'the rows of your own country, with "nation" as their geography.',
        )
    is_bare = cells["level"].is_null() & cells["text"].str.contains(r"^\d+(\.0+)?$") & table.is_kept
    for series in cells.filter(is_bare)["series"].unique(maintain_order=True):
        of_series = cells["series"] == series
        codes = cells.filter(is_bare & of_series)["text"].unique().to_list()
        has_ranges = cells.filter(of_series)["text"].is_in(places.NAICS_RANGES).any()
        level = "industry" if has_ranges else _level_of_bare_codes(codes)
        if level is None:
            problem = f"could be the code of more than one kind of place. {_REMEDY}."
            table.stop(is_bare & of_series, "geography", problem)
        table.findings.append(
            note(
                f"{table.name}: the codes of {series} are read as {level} codes. "
                "If they are not, add a column named level."
            )
        )
        cells = cells.with_columns(cells["level"].set(is_bare & of_series, level))
    distinct = cells.select("text", "level").unique()
    named = distinct.with_columns(
        geography=pl.Series([_geography(*row) for row in distinct.iter_rows()], dtype=pl.String)
    )
    joined = cells.join(named, ["text", "level"], "left", nulls_equal=True, maintain_order="left")
    return joined["geography"]


def _read(sheet: Sheet, settings: Settings) -> Reading | None:
    header_row = sheet.find_header("series", "geography", "value")
    if header_row is None or "date" not in (positions := locate(sheet, header_row, _HEADERS)):
        return None
    table = Table(sheet, header_row, positions, settings.inputs)
    table.require("series", "geography")
    series = table.categories("series", usual=(UNEMPLOYMENT, HOUSE_PRICES))
    geography = _geographies(table, series)
    table.reject_unread("geography", geography, f"is not a place. {_REMEDY}")
    rows = table.periods("date").with_columns(
        table.numbers("value", percent={"value": 1.0}),
        series=series,
        source_series=series,
        geography=geography,
        is_synthetic=flags(table, "is_synthetic"),
    )
    return observations(table, table.kept(rows))


KINDS = (FileKind("long_table", "long table of series", "macro_observations", _read),)
