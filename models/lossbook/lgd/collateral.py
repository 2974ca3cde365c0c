"""Kinds of collateral: how each one's value moves, and what its sale leaves unpaid."""

import re

import numpy as np
import polars as pl
from scipy.special import ndtr

from lossbook.arrays import Floats

HOUSE, PROPERTY = "residential_property", "commercial_property"
VEHICLE, EQUIPMENT, CASH, OTHER, UNSECURED = "vehicle", "equipment", "cash", "other", "unsecured"
# Assumed: 100 times the log of the value that is kept each year.
_DEPRECIATION = {VEHICLE: -15.0, EQUIPMENT: -12.0}
_WORDS = {
    UNSECURED: r"unsec|^none$|signature",
    CASH: r"cash|deposit|\bcd\b|savings|securities",
    VEHICLE: r"vehicle|auto|\bcars?\b|truck|boat|motor|\brv\b|trailer",
    EQUIPMENT: r"equip|machin",
    PROPERTY: r"commercial (prop|real|re\b)|\bcre\b|office|retail|industrial|hotel|multi ?fam"
    r"|apartment|warehouse|land\b|farm|non ?resi",
    HOUSE: r"resi|house|home|dwelling|condo|single fam|1 (to )?4",
    OTHER: r"other|receivable|inventory|assets|\bucc\b",
}


def kind_named(text: str | None) -> str | None:
    words = re.sub(r"[^a-z0-9]+", " ", (text or "").lower()).strip()
    return next((kind for kind, pattern in _WORDS.items() if re.search(pattern, words)), None)


def kinds_of(lines: pl.DataFrame) -> pl.Series:
    """Collateral of no stated kind is a house."""
    if "collateral_kind" not in lines:
        return pl.repeat(HOUSE, lines.height, eager=True)
    return lines["collateral_kind"].fill_null(HOUSE)


def value_change(kinds: pl.Series, years: Floats, houses: Floats, property: Floats) -> Floats:
    """100 times the log change over so many `years`, in which those prices changed so much."""
    worn = kinds.replace_strict(_DEPRECIATION, default=0.0, return_dtype=pl.Float64).to_numpy()
    is_house, is_property = ((kinds == kind).to_numpy() for kind in (HOUSE, PROPERTY))
    return np.asarray(np.where(is_house, houses, np.where(is_property, property, worn * years)))


def shortfall(cover: Floats, spread: Floats | float, senior: Floats | float = 0.0) -> Floats:
    """The expected unpaid share of a debt of 1, with a `senior` one before it.

    The sale brings a lognormal amount, with mean `cover` and a log deviation of `spread`.
    """

    def unpaid(debt: Floats | float) -> Floats:
        z = np.log(np.maximum(debt, 1e-12) / np.maximum(cover, 1e-12)) / spread
        return np.asarray(debt * ndtr(z + spread / 2) - cover * ndtr(z - spread / 2))

    return (unpaid(1 + senior) - unpaid(senior) if np.any(senior) else unpaid(1.0)).clip(0, 1)
