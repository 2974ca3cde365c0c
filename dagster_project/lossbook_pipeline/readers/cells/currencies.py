"""The currency of each amount, from its own cell, a column of currencies or its header."""

import re
from collections.abc import Collection, Mapping

import polars as pl

from lossbook_pipeline.readers.cells.numbers import CURRENCY_SIGN

CURRENCY_HEADERS = ("currency", "currency_code", "ccy")
DOLLAR = "$"
_CODES = {"€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR", "US$": "USD"} | {
    **dict.fromkeys(("EURO", "EUROS"), "EUR"),
    **dict.fromkeys(("DOLLAR", "DOLLARS"), DOLLAR),
    **dict.fromkeys(("POUND", "POUNDS", "STERLING"), "GBP"),
}
_IN_HEADER = re.compile(rf"(?<![A-Z])({CURRENCY_SIGN})(?![A-Z])")


def currencies_of(text: pl.Series, header: str, of_rows: pl.Series | None) -> pl.Series | None:
    """A code for each amount, or None if nothing names one. A dollar sign is the weakest clue.

    A header such as "Balance (USD)" outweighs the row's currency, which is then the loan's own.
    """
    in_header = _IN_HEADER.search(header.upper())
    has_signs = text.str.contains(CURRENCY_SIGN).any()
    if not (has_signs or in_header or of_rows is not None):
        return None
    clues = [
        text.str.extract(f"({CURRENCY_SIGN})") if has_signs else pl.lit(None, pl.String),
        pl.lit(in_header and in_header[1], pl.String),
        pl.lit(None, pl.String) if of_rows is None else of_rows.str.to_uppercase(),
    ]
    codes = [pl.coalesce(each).replace(_CODES) for each in clues]
    found = pl.coalesce(*(each.replace(DOLLAR, None) for each in codes), *codes)
    return pl.select(pl.when(text.is_not_null()).then(found)).to_series()


def unconverted(named: Collection[str], rates: Mapping[str, float]) -> list[str]:
    """Those of the `named` that lack a rate, where there is more than one currency to add up."""
    codes = set(named) | set(rates)
    dollars = [code for code in codes if code.endswith("D")]
    if dollars and (not rates or dollar_rate(rates)):
        codes.discard(DOLLAR)
    return sorted(codes - set(rates)) if len(codes) > 1 else []


def dollar_rate(rates: Mapping[str, float]) -> float | None:
    """What a bare dollar sign is worth, if the rates leave no doubt."""
    dollars = [rate for code, rate in rates.items() if code.endswith("D")]
    return rates.get(DOLLAR, dollars[0] if len(dollars) == 1 else None)


def remedy(named: Collection[str], rates: Mapping[str, float]) -> str:
    return (
        f"Amounts in {', '.join(sorted({*named, *rates}))} cannot be added up as they are. Under "
        "[inputs.exchange_rates] in lossbook.toml, give what one unit of each is worth in your own "
        'currency, such as "EUR" = 1.08, and 1 for your own.'
    )
