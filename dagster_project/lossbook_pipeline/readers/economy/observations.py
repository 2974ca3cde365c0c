"""What every macro reader shares: series names, frequencies and the rows of its raw table."""

import re

import polars as pl

from lossbook_pipeline.readers.cells import places
from lossbook_pipeline.readers.cells.dates import Frequency
from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.economy.peer_rates import FRED_SERIES
from lossbook_pipeline.readers.reading import Reading, Reason

UNEMPLOYMENT = "unemployment_rate"
HOUSE_PRICES = "house_price_index"
INDUSTRY_GDP = "industry_gdp"

_NATIONAL_SERIES = {
    "UNRATE": UNEMPLOYMENT,
    "USSTHPI": HOUSE_PRICES,
    "GDPC1": "real_gdp",
    "FEDFUNDS": "fed_funds_rate",
    "TEDRATE": "ted_spread",
    "BAA10Y": "baa_spread",
    "CSCICP03USM665S": "consumer_confidence",
    "S&P 500": "sp500",
    "SP500": "sp500",
    **FRED_SERIES,
}
# What follows the postal code in FRED's other families of state series: jobs by industry, labour
# force, claims, population, output, income, activity, permits and housing.
_STATE_MEASURES = (
    "(?:NA|CONS|MFG|FIRE|GOVT|INFO|LEIH|EDUH|PBSV|TRAD|SRVO|NRMN|LF)N?|[IC]CLAIMS|INSUREDUR|POP|"
    "[NR]Q?GSP|PCPI|OTOT|WTOT|PCE|PHCI|SLIND|BPPRIV(?:SA)?|BP1FH(?:SA)?|HOWN|[HR]VAC"
)
# A series with no name here keeps its id. LAUS ids end in 3 for the rate, and in A if yearly.
_LOCAL_SERIES = (
    (r"([A-Z]{2})URN?", UNEMPLOYMENT, places.fred_state),
    (r"LA[SU]ST(\d\d)0+3A?", UNEMPLOYMENT, places.fred_state),
    (r"([A-Z]{2})STHPI", HOUSE_PRICES, places.fred_state),
    (r"LAUCN(\d{5})0+3A?", UNEMPLOYMENT, places.county_fips),
    (r"ATNHPIUS(\d{5})A", HOUSE_PRICES, places.county_fips),
    (rf"([A-Z]{{2}})(?:{_STATE_MEASURES})", None, places.fred_state),
    (r"(?:LA[SU]ST|SM[SU])(\d\d)00000\d+A?(?:SA)?", None, places.fred_state),
    (r"LB[SN]SA(\d\d)", None, places.fred_state),
    (r"MEHOINUS([A-Z]{2})A6\d\dN", None, places.fred_state),
    (r"(?:MEDLISPRI|ACTLISCOU|MEDDAYONMAR|NEWLISCOU)([A-Z]{2})", None, places.fred_state),
    (r"LAUCN(\d{5})0+\dA?", None, places.county_fips),
)
# FRED adds one of these to the id of a series that it has turned into changes, logs or an index.
_TRANSFORMED = re.compile(r"_(CHG|CH1|PCH|PC1|PCA|CCH|CCA|LOG|NBD\d{8})$")
# The longest gap between observations, in days, that each frequency allows; and its period.
_FREQUENCIES = {
    "daily": (4, "1d"),
    "weekly": (24, "1d"),
    "monthly": (75, "1mo"),
    "quarterly": (165, "3mo"),
    "half_yearly": (330, "6mo"),
    "yearly": (None, "1y"),
}
_KEY = ("source_series", "geography", "period_start")


def identify(fred_id: str) -> tuple[str, str]:
    """Lossbook's name for a FRED series, and its place. Any other series keeps its id."""
    plain = _TRANSFORMED.sub("", fred_id.upper())
    for pattern, series, place_of in _LOCAL_SERIES:
        if (found := re.fullmatch(pattern, plain)) and (place := place_of(found[1])):
            return series if series and plain == fred_id.upper() else fred_id, place
    return _NATIONAL_SERIES.get(fred_id.upper(), fred_id), places.NATION


def geography_level(geography: pl.Expr) -> pl.Expr:
    return (
        pl.when(geography == places.NATION)
        .then(pl.lit("nation"))
        .when(geography.str.contains("naics:"))
        .then(pl.lit("industry"))
        .when(geography.str.starts_with("zip:"))
        .then(pl.lit("zip"))
        .when(geography.str.len_chars() == 5)
        .then(pl.lit("county"))
        .otherwise(pl.lit("state"))
    )


def observations(table: Table, rows: pl.DataFrame) -> Reading:
    """Finish a reading from `row_number, series, source_series, geography, start, value`.

    A `frequency` that is absent or null is taken from the spacing of the dates.
    """
    defaults = {"frequency": pl.lit(None, pl.String), "is_synthetic": pl.lit(False)}
    rows = (
        rows.with_columns(**{name: value for name, value in defaults.items() if name not in rows})
        .with_columns(geography_level=geography_level(pl.col("geography")))
        .sort("source_series", "geography", "start", "row_number")
    )
    rows = _with_periods(rows).drop_nulls("value")
    table.reject(~table.among(rows), Reason.NO_VALUE, None, "the row has no value")
    table.reject(
        table.among(rows.filter(pl.col("value").n_unique().over(_KEY) > 1)),
        Reason.CONFLICT,
        None,
        "another row gives a different value for the same series, place and period. Keep one",
    )
    rows = rows.join(table.kept(), on="row_number", how="semi", maintain_order="left")
    rows = rows.unique(_KEY, keep="first", maintain_order=True)
    table.reject(~table.among(rows), Reason.DUPLICATE, None, "it repeats an earlier row")
    columns = ("series", "geography", "geography_level", "frequency", "period_start", "value")
    return table.reading(rows.select(*columns, "source_series", "is_synthetic", "row_number"))


def one_series(
    table: Table,
    series: str,
    source: str | pl.Series,
    frequency: Frequency | pl.Series,
    place: pl.Series,
    start: pl.Series,
) -> Reading:
    """Finish the reading of a table with one observation a row, in its `value` field."""
    rows = table.numbers("value", percent={"value": 1.0}).with_columns(
        series=pl.lit(series),
        source_series=pl.lit(source),
        frequency=pl.lit(frequency),
        geography=place,
        start=start,
    )
    return observations(table, table.kept(rows))


def states(table: Table) -> pl.Series:
    """Postal codes from the `state` field, which every row must have."""
    state = table.mapped("state", places.state_code)
    table.reject_unread("state", state, "is not a state. Write its postal code")
    table.require("state")
    return state


def _with_periods(rows: pl.DataFrame) -> pl.DataFrame:
    start = pl.col("start")
    gap = start.diff().dt.total_days().over("source_series", "geography")
    rows = rows.with_columns(gap=pl.when(gap > 0).then(gap))
    shortest = pl.col("gap").min().over("source_series", "geography_level")
    is_year_edge = start.dt.strftime("%m%d").is_in(["0101", "1231"])
    spacing = pl.coalesce(
        *(
            pl.when(shortest <= days).then(pl.lit(name))
            for name, (days, _) in _FREQUENCIES.items()
            if days
        ),
        pl.when(shortest.is_not_null() | is_year_edge).then(pl.lit("yearly")),
        pl.lit("monthly"),
    )
    frequency = pl.col("frequency")
    # 2008-01, 2008-04 is a quarterly series, though each date is spelt as a month.
    is_spaced = frequency.is_null() | ((frequency == "monthly") & shortest.is_not_null())
    return rows.with_columns(
        frequency=pl.when(is_spaced).then(spacing).otherwise(frequency)
    ).with_columns(
        period_start=pl.coalesce(
            pl.when(frequency == name).then(start.dt.truncate(period))
            for name, (_, period) in _FREQUENCIES.items()
        )
    )


def period_start(table: Table, part: str | None = None, months: int = 12) -> pl.Series:
    """The first day of the period in the `year` field and, if given, a month or quarter field."""
    year = table.mapped("year", lambda text: _whole(text, 1800, 2200), pl.Int32)
    table.reject_unread("year", year, "is not a year. Write it like 2009")
    table.require("year")
    if part is None:
        return pl.select(pl.date(pl.lit(year), 1, 1)).to_series()
    number = table.mapped(part, lambda text: _whole(text, 1, 12 // months), pl.Int32)
    table.reject_unread(part, number, f"is not a {part}. Write 1 to {12 // months}")
    table.require(part)
    return pl.select(pl.date(pl.lit(year), (pl.lit(number) - 1) * months + 1, 1)).to_series()


def _whole(text: str, lowest: int, highest: int) -> int | None:
    number = int(places.digits(text, 4) or -1)
    return number if lowest <= number <= highest else None
