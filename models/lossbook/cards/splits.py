"""Which accounts are held out."""

import zlib
from datetime import date

import polars as pl

_HELD_OUT_ONE_IN = 5


def by_account(ids: pl.Series) -> pl.Series:
    """True for a number that is divisible by 5, and for a fixed fifth of other ids."""
    held = [
        each
        for each in ids.unique()
        if (int(each) if each.isdecimal() else zlib.crc32(each.encode())) % _HELD_OUT_ONE_IN == 0
    ]
    return ids.is_in(held)


def opening_cut(defaults: pl.DataFrame, stated: date | None = None) -> date | None:
    """The stated date, or that after which about a fifth opened. None where it splits nothing."""
    opened = defaults["opened_date"].sort()
    if opened.is_empty() or opened.has_nulls():
        return None
    cut: date = stated or opened[(len(opened) - 1) * (_HELD_OUT_ONE_IN - 1) // _HELD_OUT_ONE_IN]
    return cut if opened[0] <= cut < opened[-1] else None
