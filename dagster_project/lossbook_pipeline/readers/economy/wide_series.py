"""Files with places down and periods across: BEA's GDP by industry and Zillow's home values."""

from collections.abc import Mapping

import polars as pl

from lossbook_pipeline.readers.cells import places
from lossbook_pipeline.readers.cells.dates import order_evidence, parse_period
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.economy.observations import INDUSTRY_GDP, observations
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

# Zillow's files do not name their measure. Rents, counts and ratios all lie far below this.
_LEAST_HOME_VALUE = 20_000


def _open(
    sheet: Sheet, header_row: int, keys: Mapping[str, str], settings: Settings
) -> tuple[Table, pl.DataFrame]:
    """A table of the keys and the period columns, and `variable, start, frequency` for those."""
    header = sheet.head[header_row]
    order = order_evidence(header)[0] or "month_first"
    periods = {
        at: period for at, cell in enumerate(header) if (period := parse_period(cell, order))
    }
    positions = locate(sheet, header_row, {field: [name] for field, name in keys.items()})
    positions |= {f"period {at}": at for at in periods}
    columns = pl.DataFrame(
        [(f"period {at}", period.start, period.frequency) for at, period in periods.items()],
        schema={"variable": pl.String, "start": pl.Date, "frequency": pl.String},
        orient="row",
    )
    return Table(sheet, header_row, positions, settings.inputs), columns


def _melt(table: Table, periods: pl.DataFrame, names: pl.DataFrame) -> Reading:
    fields = periods["variable"].to_list()
    rows = table.kept(names, table.numbers(*fields))
    rows = rows.unpivot(fields, index=[*names.columns, "row_number"]).join(periods, "variable")
    return observations(table, rows)


def _bea_place(text: str) -> str | None:
    code = places.digits(text, 5) or ""
    if code == "00000":
        return places.NATION
    return places.state_code(code[:2]) if code.endswith("000") else None


def _read_bea(sheet: Sheet, settings: Settings) -> Reading | None:
    keys = {
        "place": "GeoFIPS",
        "table": "TableName",
        "line": "LineCode",
        "industry": "IndustryClassification",
    }
    header_row = sheet.find_header(*keys.values())
    if header_row is None:
        return None
    table, periods = _open(sheet, header_row, keys, settings)
    if periods.is_empty() or not table.text("table").str.contains("(?i)^SAGDP2N?$").any():
        return None
    place = table.mapped("place", _bea_place)
    sector = table.mapped("industry", places.naics_sector)
    is_total = table.mapped("line", lambda text: places.digits(text, 3)) == "001"
    table.reject(place.is_null(), Reason.OUT_OF_SCOPE, "place", "is a region", quote=True)
    table.reject(
        sector.is_null() & ~is_total,
        Reason.OUT_OF_SCOPE,
        "industry",
        "is a part of a NAICS sector, or a sum of sectors",
        quote=True,
    )
    geography = [
        state if industry is None else places.industry_geography(state, industry)
        for state, industry in zip(place, sector, strict=True)
    ]
    series = pl.when(is_total).then(pl.lit("nominal_gdp")).otherwise(pl.lit(INDUSTRY_GDP))
    names = pl.select(
        series=series,
        source_series=pl.lit("BEA SAGDP2"),
        geography=pl.Series(geography, dtype=pl.String),
    )
    return _melt(table, periods, names)


def _read_zillow(sheet: Sheet, settings: Settings) -> Reading | None:
    keys = {"id": "RegionID", "name": "RegionName", "type": "RegionType"}
    header_row = sheet.find_header(*keys.values())
    if header_row is None:
        return None
    keys |= {"state_fips": "StateCodeFIPS", "county_fips": "MunicipalCodeFIPS"}
    table, periods = _open(sheet, header_row, keys, settings)
    if periods.is_empty():
        return None
    by_type: dict[str, pl.Expr | pl.Series] = {
        "country": pl.lit(places.NATION),
        "state": table.mapped("name", places.state_code),
        "county": table.mapped("state_fips", lambda text: places.digits(text, 2))
        + table.mapped("county_fips", lambda text: places.digits(text, 3)),
        "zip": "zip:" + table.mapped("name", places.zip_code),
    }
    kind = table.text("type").str.to_lowercase()
    names = pl.select(
        series=pl.lit("home_value_index"),
        source_series=pl.lit("Zillow ZHVI"),
        geography=pl.coalesce(pl.when(kind == key).then(place) for key, place in by_type.items()),
    )
    problem = "is not the nation, or a state, county or ZIP code with its code"
    table.reject(names["geography"].is_null(), Reason.OUT_OF_SCOPE, "name", problem, quote=True)
    reading = _melt(table, periods, names)
    values = reading.rows["value"]
    return None if 2 * (values < _LEAST_HOME_VALUE).sum() > len(values) else reading


KINDS = (
    FileKind("bea_gdp", "BEA GDP by state and industry", "macro_observations", _read_bea),
    FileKind("zillow", "Zillow home value index", "macro_observations", _read_zillow),
)
