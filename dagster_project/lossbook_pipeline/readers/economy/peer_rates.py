"""The Federal Reserve's charge-off and delinquency rates of all banks, by loan type."""

import re
from pathlib import PurePosixPath

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.files.sheets import header_key

CHARGE_OFF_RATE, DELINQUENCY_RATE = "charge_off_rate_", "delinquency_rate_"
# By loan type: the middle of FRED's id for its charge-off rate, and its headers in a table.
_LOAN_TYPES = {
    "residential_real_estate": ("SFRM", "Residential RE", "Residential", "first_lien"),
    "commercial_real_estate": ("CREXF", "Commercial RE", "Commercial", "cre_owner", "cre_nonowner"),
    "farmland": ("FL",),
    "credit_cards": ("CC", "card"),
    "other_consumer": ("OCL", "Other consumer loans"),
    "leases": ("LFR",),
    "commercial_and_industrial": ("BL", "C&I loans", "ci"),
    "agricultural": ("LAG", "Agricultural loans"),
    "home_equity": ("", "heloc"),
    **dict.fromkeys(("construction", "multifamily", "auto"), ("",)),
}
_BY_HEADER = {
    header_key(header): name
    for name, (_, *headers) in _LOAN_TYPES.items()
    for header in (name, *headers)
}
# With and without seasonal adjustment.
FRED_SERIES = {
    f"COR{code}ACB{end}": CHARGE_OFF_RATE + name
    for name, (code, *_) in _LOAN_TYPES.items()
    for end in "SN"
    if code
}
# The median over loan types and quarters from 1991 is 0.3% charged off, and 2.5% delinquent.
_MOST_CHARGED_OFF, _LEAST_DELINQUENT = 0.7, 1.3


def loan_type(header: str) -> str | None:
    return _BY_HEADER.get(header_key(header))


def named_by_measure(file: str, rows: pl.DataFrame) -> pl.DataFrame:
    """`rows` have a loan type as their `series`.

    The two tables have the same headers, so the file's name or else the size of its rates tells.
    """
    name, middle = PurePosixPath(file).name.lower(), rows.select(pl.median("value")).item() or 0
    is_late, is_lost = (bool(re.search(words, name)) for words in ("delinq", r"charge.?off"))
    if is_late == is_lost:
        if _MOST_CHARGED_OFF < middle < _LEAST_DELINQUENT:
            raise UserError(
                f"{file}: these could be charge-off rates or delinquency rates. Put charge_off or "
                "delinquency in the file's name."
            )
        is_late = middle >= _LEAST_DELINQUENT
    series = (DELINQUENCY_RATE if is_late else CHARGE_OFF_RATE) + pl.col("series")
    return rows.with_columns(series=series, source_series="Federal Reserve " + series)
