"""What a scenario file must hold, checked as soon as it is read."""

from collections.abc import Collection
from dataclasses import replace
from math import log

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import note
from lossbook_pipeline.readers.economy.observations import HOUSE_PRICES, UNEMPLOYMENT
from lossbook_pipeline.readers.reading import UNREADABLE, Reading

PROPERTY_PRICES = "commercial_real_estate_price_index"
BBB_YIELD, TREASURY_YIELD = "bbb_corporate_yield", "10_year_treasury_yield"
PRICES = (HOUSE_PRICES, PROPERTY_PRICES)
COLUMNS = {
    UNEMPLOYMENT: "Unemployment rate",
    HOUSE_PRICES: "House Price Index",
    PROPERTY_PRICES: "Commercial Real Estate Price Index",
    BBB_YIELD: "BBB corporate yield",
    TREASURY_YIELD: "10-year Treasury yield",
}
BUILT_IN_NAMES = (
    *("baseline", "upside", "downside", "frozen"),
    *("time_series", "unconditional", "weighted"),
)
INDEX_REMEDY = "the index's level, not its growth"
# Only a file with these is taken to continue the Federal Reserve's history, on the same base.
_FED_SERIES = {"real_gdp_growth", "3_month_treasury_rate"}
# Log changes between two rows, and from the history to the first row.
_LARGEST_PRICE_STEP, _LARGEST_JOIN = 0.5, 0.2
_LEAST_INDEX = 20


def checked(reading: Reading) -> Reading:
    """Refuse a file that would give a wrong path, and note a scenario that moves nothing."""
    # A scenario that lost a row would start or peak somewhere else.
    if lost := [reason for reason in reading.reasons() if reason in UNREADABLE]:
        raise UserError("\n".join(map(reading.locate, lost)))
    file, findings = reading.name, list(reading.findings)
    in_order = reading.rows.sort("scenario", "period_start")
    for (name,), rows in in_order.group_by("scenario", maintain_order=True):
        if (used := in_use(rows)).is_empty():
            findings.append(note(why_unused(file, name)))
            continue
        check_name(file, name, used, BUILT_IN_NAMES)
        _check_units(file, used)
        check_ends(file, name, used, needs_start=not is_published(rows))
    return replace(reading, findings=tuple(findings))


def in_use(rows: pl.DataFrame) -> pl.DataFrame:
    """The Treasury yield serves only to turn the BBB yield into a spread."""
    used = [name for name in COLUMNS if name != TREASURY_YIELD or BBB_YIELD in rows["series"]]
    return rows.filter(pl.col("series").is_in(used))


def why_unused(file: str, name: str) -> str:
    return (
        f"{file}: {name} has neither {' nor '.join(list(COLUMNS.values())[:-1])}, and is not used. "
        "Add one of those columns, or remove the scenario."
    )


def is_published(rows: pl.DataFrame) -> bool:
    return set(rows["series"]) >= _FED_SERIES


def check_name(file: str, name: str, rows: pl.DataFrame, taken: Collection[str]) -> None:
    if name.casefold() in taken:
        raise UserError(
            f"{file}, row {rows['row_number'].min()!s}, column Scenario Name: {name} is the "
            f'name of a built-in scenario. Give it another, such as "Our {name}".'
        )


def check_ends(file: str, name: str, rows: pl.DataFrame, needs_start: bool = True) -> None:
    """Each series runs from the scenario's first period to its last."""
    first, last = rows.select(pl.min("period_start"), last=pl.max("period_start")).row(0)
    for (series,), own in rows.group_by("series", maintain_order=True):
        periods = set(own["period_start"])
        has_start = first in periods and first != last
        if last not in periods or (needs_start and not has_start):
            row = rows.filter(period_start=first if last in periods else last)["row_number"].max()
            raise UserError(
                f"{file}, row {row!s}, column {COLUMNS[series]}: {name} needs a value on its first "
                "row, which is its starting point, and on a later, last row. Fill them in."
            )


def starting_point(file: str, rows: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame | None:
    """The Federal Reserve's history of the quarter before `rows`, and when that history `ends`.

    The house price index is rebased from year to year, so the nearest history is the one.
    """
    before = rows.select(pl.col("period_start").min().dt.offset_by("-3mo"))
    start = (
        history.with_columns(ends=pl.max("period_start").over("file_name"))
        .join(before, "period_start")
        .join(rows, "series", "semi")
        .sort("ends", "file_name")
        .filter(pl.col("file_name") == pl.first("file_name"))
    )
    if start.is_empty() or {UNEMPLOYMENT, HOUSE_PRICES} & set(rows["series"]) - set(
        start["series"]
    ):
        return None
    prices = rows.filter(
        pl.col("series").is_in(PRICES), pl.col("period_start") == pl.min("period_start")
    )
    for row in prices.join(start, "series", suffix="_before").to_dicts():
        if row["value_before"] <= 0 or abs(log(row["value"] / row["value_before"])) > _LARGEST_JOIN:
            raise UserError(
                f"{file}, row {row['row_number']}, column {COLUMNS[row['series']]}: "
                f"{row['value']:g} does not follow on from {row['value_before']:g} in "
                f"{start['file_name'][0]}. Use one base in both; or keep only that column and the "
                "unemployment rate, with the starting point as the first row."
            )
    # A series that the history lacks starts from its own first value.
    lacking = rows.join(start, "series", "anti").sort("period_start").unique("series", keep="first")
    own = lacking.select("series", "value").join(start.head(1).drop("series", "value"), how="cross")
    return pl.concat([start, own], how="diagonal")


def check_against_history(scenarios: list[Reading], histories: list[Reading]) -> None:
    """The checks of a published scenario that need the other files of its folder."""
    columns = ("series", "period_start", "value")
    dated = [each.rows.select(*columns, file_name=pl.lit(each.name)) for each in histories]
    for reading in scenarios:
        for (name,), rows in reading.rows.group_by("scenario", maintain_order=True):
            if not is_published(rows) or (used := in_use(rows)).is_empty():
                continue
            if not dated or starting_point(reading.name, used, pl.concat(dated)) is None:
                check_ends(reading.name, name, used)


def _check_units(file: str, rows: pl.DataFrame) -> None:
    value = pl.col("value")
    is_no_index = (value < _LEAST_INDEX) | (value.log().diff().abs() > _LARGEST_PRICE_STEP)
    is_no_rate = ~value.is_between(0, 100) | value.is_between(0, 0.3, closed="right").all()
    for series, is_wrong, remedy in (
        *((name, is_no_index, INDEX_REMEDY) for name in PRICES),
        (BBB_YIELD, is_no_rate, "the yield in percent, such as 5.9"),
        (UNEMPLOYMENT, is_no_rate, "the rate in percent, such as 5.9"),
    ):
        for row in rows.filter(series=series).filter(is_wrong).head(1).to_dicts():
            raise UserError(
                f"{file}, row {row['row_number']}, column {COLUMNS[series]}: "
                f"{row['value']:g} cannot be right. Give {remedy}."
            )
