"""Units in a header, such as `PD (%)` or `Balance ($000)`, and in a cell, such as `5 years`."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import polars as pl

from lossbook_pipeline.readers.cells.numbers import DecimalMark, parse_numbers


@dataclass(frozen=True)
class Unit:
    """`size` is in percentage points, in months, or in whole units of money."""

    kind: Literal["share", "time", "scale"]
    size: float


PERCENT = Unit("share", 1)
MONTHS = Unit("time", 1)
_MILLIONS = Unit("scale", 1e6)
_SPELLINGS = {
    PERCENT: "% pct percent percentage",
    Unit("share", 0.01): "bp bps",
    Unit("scale", 1e3): "thousand thousands 000 000s 1000 1000s k tsd ths teur kusd keur",
    _MILLIONS: "million millions 000000 m mm mn mil mio mln musd meur",
    Unit("scale", 1e9): "billion billions bn bln",
    Unit("scale", 100): "hundreds",
    Unit("scale", 1e5): "lakh lakhs lac lacs",
    Unit("scale", 1e7): "crore crores",
    Unit("scale", 1e12): "trillion trillions",
    Unit("scale", 0.01): "cents pence pennies paise paisa centavos centimes kobo",
    Unit("time", 12): "year years yr yrs y",
    Unit("time", 3): "quarter quarters qtr qtrs",
    MONTHS: "month months mo mos mon mth mths mnths",
    Unit("time", 7 * 12 / 365.25): "week weeks wk wks w",
    Unit("time", 12 / 365.25): "day days d",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_MONEY = "[$€£¥₹]|usd|eur|gbp|chf|cad|aud|jpy|inr|us|rs|dollars|euros?|pounds|rupees"
# These are units wherever they stand in a header.
_SPELT_OUT = re.compile("thousands|[mb]illions|trillions|bps|lakhs?|lacs|crores?|cents|pence|paise")
_TIMES_A_YEAR = {
    r"daily|(per|a) day": 365,
    r"bi ?weekly|fortnight(ly)?|(every )?(two|2) weeks": 26,
    r"weekly|wkly|(per|a) (week|wk)": 52,
    r"(semi|half|twice) ?(a )?month(ly)?": 24,
    r"(semi|half) ?(annual|year)(ly)?": 2,
    r"quarterly|qtrly|(per|a) (quarter|qtr)": 4,
    r"annual(ly|i[sz]ed)?|yearly|(per|a) (annum|year|yr)|p ?a|apr": 1,
    r"monthly|mthly|(per|a) (month|mo|mth)|per mensem|p ?m": 12,
}
_FILLER = re.compile(f"{_MONEY}|in|of|p|a|pa|per|annum|annual")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_RATE = re.compile(r"(pd|lgd|ltv|dti|rate|ratio|share|pct)$")
_DURATION = r"(?i)^([\d.,]+)[\s-]*([a-z]+(?:\(s\))?)\.?(?:[\s,]*(\d+)\s*m[onths]*\.?)?$"


@dataclass(frozen=True)
class Header:
    """A header as the words that name it, joined, and its unit.

    `is_certain` is false for a last letter that may mean something else, as in `balance_m`.
    """

    stem: str
    unit: Unit | None = None
    is_certain: bool = True


@lru_cache(10_000)
def split_header(header: str) -> Header:
    """A unit stands in brackets or at the end. A percent sign may stand anywhere."""
    for found in _BRACKETS.finditer(header):
        words = [word for word in _words(found[1]) if not _FILLER.fullmatch(word)]
        stem = "".join(_words(header.replace(found[0], " ")))
        if len(words) == 1 and words[0] in _UNITS:
            return Header(stem, _UNITS[words[0]])
        if words == ["cr"] and re.search(r"(?i)rs|inr|₹", found[1]):
            return Header(stem, _UNITS["crore"])
        if not words:
            return split_header(header.replace(found[0], " "))
    words = _words(header)
    named = [at for at, word in enumerate(words) if not _FILLER.fullmatch(word)]
    if len(named) > 1 and words[named[-1]] in _UNITS and not words[named[-2]].isdigit():
        last = words[named[-1]]
        is_certain = last != "m" or any(re.fullmatch(_MONEY, word) for word in words)
        return Header("".join(words[: named[-2] + 1]), _UNITS[last], is_certain)
    if "%" in words:
        return Header("".join(words).replace("%", ""), PERCENT)
    # Such as "Balance (thousands, net)".
    spelt = (word for word in words[1:] if _SPELT_OUT.fullmatch(word))
    return Header("".join(words), _UNITS.get(next(spelt, "")))


def is_named_with_unit(header: Header, name: Header) -> bool:
    """Whether a header is a wanted name but for a unit that suits it: `Term (years)`."""
    if header.unit is None or not header.stem or header.stem != name.stem:
        return False
    if name.unit:
        is_months = name.unit.kind == "time" and header.unit == _MILLIONS
        return is_months or header.unit.kind == name.unit.kind
    # Total capital in percent is a ratio, and no spelling of the amount.
    return {
        "share": bool(_RATE.search(name.stem)),
        "time": name.stem.endswith(("term", "tenor", "pastdue")),
        "scale": True,
    }[header.unit.kind]


def time_unit(name: str) -> Unit | None:
    """The one unit of time that a name holds. In "12 month balance" that is no unit."""
    words = _words(name)
    units = {
        MONTHS if word == "m" else _UNITS.get(word)
        for before, word in zip(["", *words], words, strict=False)
        if not before.isdigit() and (len(word) > 1 or (word in "ym" and word == words[-1]))
    }
    times = [unit for unit in units if unit and unit.kind == "time"]
    return times[0] if len(times) == 1 else None


def times_a_year(text: str) -> int | None:
    """How often the words say that something falls due, as in "Weekly" or "% per month"."""
    words = " ".join(_words(text.replace("/", " per ")))
    found = (times for said, times in _TIMES_A_YEAR.items() if re.search(rf"\b({said})\b", words))
    return next(found, None)


def parse_durations(text: pl.Series, mark: DecimalMark, unit: Unit) -> pl.Series:
    """`36 months`, `60M` and `5 yrs 6 mos` in `unit`, with null for all else."""
    distinct = text.drop_nulls().unique()
    parts = distinct.str.extract_groups(_DURATION).struct.unnest()
    units = _UNITS | {"m": MONTHS}
    months = {word: float(each.size) for word, each in units.items() if each.kind == "time"}
    word = parts["2"].str.to_lowercase().str.strip_suffix("(s)")
    size = word.replace_strict(months, default=None, return_dtype=pl.Float64)
    more = parts["3"].cast(pl.Float64, strict=False).fill_null(0)
    values = ((parse_numbers(parts["1"], mark) * size + more) / unit.size).round(9)
    return text.replace_strict(distinct, values, default=None, return_dtype=pl.Float64)


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=PD)(?=P)", " ", text).lower()
    text = re.sub(r"basis[\s_]points?", "bp", re.sub(r"per\scent\b", "percent", text))
    text = re.sub(r"(?<=0)['’]s|(?<=\d),(?=000)", "", text)  # noqa: RUF001
    return re.findall(r"[%$€£¥₹]|[^\W_]+", text)
