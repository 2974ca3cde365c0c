"""Numbers as people and spreadsheets write them."""

from typing import Literal

import polars as pl

DecimalMark = Literal[".", ","]

# How publishers, spreadsheets and databases write "no value". BEA's codes are in brackets.
_NO_VALUE = (
    *("", ".", "..", "-", "--", "\N{EN DASH}", "\N{EM DASH}"),
    *("na", "n/a", "n.a.", "#n/a", "nan", "null", "\\n", "<na>"),
    *("(l)", "(d)", "(na)", "(nm)", "(t)", "(s)", "(x)"),
)
_LONGEST_MARK = max(len(mark.encode()) for mark in _NO_VALUE)
# With other than three decimals, a point cannot be a thousands mark.
_PLAIN_DECIMAL = r"^-?[0-9]{1,30}\.(?:[0-9]{1,2}|[0-9]{4,})$"
CURRENCY_SIGN = r"[$€£¥₹]|USD|EUR|GBP|CHF|CAD|AUD|JPY|INR"
_DECORATION = rf"[\s'’]|{CURRENCY_SIGN}"  # noqa: RUF001


def values_of(cells: pl.Series) -> pl.Series:
    """The cells, with null for the usual marks of no value."""
    short = cells.filter(cells.str.len_bytes() <= _LONGEST_MARK).unique()
    marks = short.filter(short.str.to_lowercase().is_in(_NO_VALUE))
    return cells.set(cells.is_in(marks.implode()).fill_null(False), None) if len(marks) else cells


def parse_numbers(text: pl.Series, mark: DecimalMark, percent: float | None = None) -> pl.Series:
    """Floats, with null for what is not a finite number. `(500)` and `500-` are negative.

    A value that ends in % is multiplied by `percent`, and is not a number where that is None.
    """
    if mark == "." and text.str.contains(r"^-?[0-9]{1,30}(\.[0-9]+)?$").all():
        return text.cast(pl.Float64)
    group, point = (",", r"\.") if mark == "." else (r"\.", ",")
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    shape = rf"^[+-]?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?$"
    bare = (
        text.str.replace_all(_DECORATION, "")
        .str.replace("\N{MINUS SIGN}", "-", literal=True)
        .str.replace(r"^\((.+)\)$", "-${1}")
        .str.replace(r"^(.+)-$", "-${1}")
        .str.replace(r"^-$", "0")  # the accounting format's "$ -"
    )
    digits = bare.str.strip_suffix("%")
    value = digits.str.replace_all(group, "").str.replace(point, ".").cast(pl.Float64, strict=False)
    scale = pl.when(bare.str.ends_with("%")).then(pl.lit(percent, pl.Float64)).otherwise(1.0)
    is_number = digits.str.contains(shape) & value.is_finite()
    return pl.select(pl.when(is_number).then(scale * value)).to_series()


def decimal_evidence(text: pl.Series) -> dict[DecimalMark, int]:
    """How many values are numbers under one decimal mark and not under the other."""
    distinct = text.unique()
    is_plain = distinct.str.contains(_PLAIN_DECIMAL)
    others = distinct.filter(~is_plain)
    marked = others.filter(others.str.contains(r"[.,]"))
    marked = marked.str.replace(r"(?i)\s*(?:bps?|y|yrs?|years?|months?)$", "")
    point = parse_numbers(marked, ".", 1.0).is_not_null()
    comma = parse_numbers(marked, ",", 1.0).is_not_null()
    points = int(is_plain.sum()) + int((point & ~comma).sum())
    return {".": points, ",": int((comma & ~point).sum())}
