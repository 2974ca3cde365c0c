"""The call report's categories of loan, and the code of each one's item on each schedule."""

import re
from typing import NamedTuple

import polars as pl


class Category(NamedTuple):
    """`past_due` are its items of RC-N, and `losses` those of RI-B. `pool` is its row of RI-C."""

    name: str
    balance: str
    past_due: tuple[str, str, str]
    losses: tuple[str, str]
    pool: str


_BUILDING, _PROPERTY, _HOMES = "Construction", "Commercial real estate", "Residential real estate"
_BUSINESS, _CARDS, _CONSUMER = "Commercial", "Credit cards", "Other consumer"
_OTHER = ("5459", "5460", "5461"), ("4644", "4628"), _BUSINESS
_OTHER_CONSUMER = ("K216", "K217", "K218"), ("K205", "K206"), _CONSUMER
# By their numbers on Schedule RC-C, part I, of forms FFIEC 041 and 051.
CATEGORIES = {
    "1a1": Category(
        "1-4 family construction", "F158", ("F172", "F174", "F176"), ("C891", "C892"), _BUILDING
    ),
    "1a2": Category(
        "Other construction and land", "F159", ("F173", "F175", "F177"), ("C893", "C894"), _BUILDING
    ),
    "1b": Category("Farmland", "1420", ("3493", "3494", "3495"), ("3584", "3585"), _PROPERTY),
    "1c1": Category(
        "1-4 family revolving lines", "1797", ("5398", "5399", "5400"), ("5411", "5412"), _HOMES
    ),
    "1c2a": Category(
        "1-4 family first liens", "5367", ("C236", "C237", "C229"), ("C234", "C217"), _HOMES
    ),
    "1c2b": Category(
        "1-4 family junior liens", "5368", ("C238", "C239", "C230"), ("C235", "C218"), _HOMES
    ),
    "1d": Category("Multifamily", "1460", ("3499", "3500", "3501"), ("3588", "3589"), _PROPERTY),
    "1e1": Category(
        "Owner-occupied nonfarm nonresidential",
        "F160",
        ("F178", "F180", "F182"),
        ("C895", "C896"),
        _PROPERTY,
    ),
    "1e2": Category(
        "Other nonfarm nonresidential",
        "F161",
        ("F179", "F181", "F183"),
        ("C897", "C898"),
        _PROPERTY,
    ),
    "2": Category("Depository institutions", "1288", ("B834", "B835", "B836"), *_OTHER[1:]),
    "3": Category("Agricultural production", "1590", *_OTHER),
    "4": Category(
        "Commercial and industrial", "1766", ("1606", "1607", "1608"), ("4638", "4608"), _BUSINESS
    ),
    "6a": Category("Credit cards", "B538", ("B575", "B576", "B577"), ("B514", "B515"), _CARDS),
    "6b": Category("Other revolving credit plans", "B539", *_OTHER_CONSUMER),
    "6c": Category(
        "Automobile loans", "K137", ("K213", "K214", "K215"), ("K129", "K133"), _CONSUMER
    ),
    "6d": Category("Other consumer loans", "K207", *_OTHER_CONSUMER),
    "8": Category("States and political subdivisions", "2107", *_OTHER),
    "9a": Category("Nondepository financial institutions", "J454", *_OTHER),
    "9b": Category("Other loans", "J464", *_OTHER),
    "10": Category(
        "Lease financing receivables", "2165", ("1226", "1227", "1228"), ("4266", "4267"), _BUSINESS
    ),
}
# The items of Schedule RI-C, part II, for the amortised cost and for the allowance.
POOLS = {
    _BUILDING: ("JJ04", "JJ12"),
    _PROPERTY: ("JJ05", "JJ13"),
    _HOMES: ("JJ06", "JJ14"),
    _BUSINESS: ("JJ07", "JJ15"),
    _CARDS: ("JJ08", "JJ16"),
    _CONSUMER: ("JJ09", "JJ17"),
}
_OF_TYPES = {
    "construction": "1a2",
    "farmland": "1b",
    "home_equity": "1c2b",
    "residential_real_estate": "1c2a",
    "multifamily": "1d",
    "commercial_real_estate": "1e2",
    "agricultural": "3",
    "commercial_and_industrial": "4",
    "credit_cards": "6a",
    "auto": "6c",
    "other_consumer": "6d",
    "leases": "10",
}
_IF_REVOLVING = {"1c2a": "1c1", "1c2b": "1c1", "6d": "6b"}


def with_categories(rows: pl.DataFrame) -> pl.DataFrame:
    """With each row's `category`, from its call code or else (`is_by_type`) its type of loan."""
    codes = {code: _category_of(code) for code in rows["call_code"].drop_nulls().unique()}
    stated = pl.col("call_code").replace_strict(codes, default=None, return_dtype=pl.String)
    usual = pl.col("loan_type").replace_strict(_OF_TYPES, default="9b", return_dtype=pl.String)
    is_line = pl.col("is_revolver")
    if "undrawn_commitment" in rows:
        is_line |= (pl.col("undrawn_commitment") > 0) & (pl.col("loan_type") == "home_equity")
    by_type = pl.when(is_line).then(usual.replace(_IF_REVOLVING)).otherwise(usual)
    return rows.with_columns(category=pl.coalesce(stated, by_type), is_by_type=stated.is_null())


def _category_of(code: str) -> str | None:
    """Such as 1E2, 01.e.(2) or 4A. A code that stops short, such as 1E, names none."""
    plain = re.sub(r"[^a-z0-9]", "", re.sub(r"\.0$", "", code.lower())).lstrip("0")
    is_item = re.fullmatch(r"(10|\d)([a-e](\d[ab]?)?)?", plain)
    return next((each for each in CATEGORIES if is_item and plain.startswith(each)), None)
