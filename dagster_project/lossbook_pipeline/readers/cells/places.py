"""States, counties, ZIP codes and NAICS sectors, however they are written."""

import re
from bisect import bisect
from collections.abc import Mapping

from lossbook_pipeline.readers.files.sheets import header_key

NATION = "US"

_STATES = (
    "01 AL Alabama|02 AK Alaska|04 AZ Arizona|05 AR Arkansas|06 CA California|08 CO Colorado|"
    "09 CT Connecticut|10 DE Delaware|11 DC District of Columbia|12 FL Florida|13 GA Georgia|"
    "15 HI Hawaii|16 ID Idaho|17 IL Illinois|18 IN Indiana|19 IA Iowa|20 KS Kansas|21 KY Kentucky|"
    "22 LA Louisiana|23 ME Maine|24 MD Maryland|25 MA Massachusetts|26 MI Michigan|"
    "27 MN Minnesota|28 MS Mississippi|29 MO Missouri|30 MT Montana|31 NE Nebraska|32 NV Nevada|"
    "33 NH New Hampshire|34 NJ New Jersey|35 NM New Mexico|36 NY New York|37 NC North Carolina|"
    "38 ND North Dakota|39 OH Ohio|40 OK Oklahoma|41 OR Oregon|42 PA Pennsylvania|"
    "44 RI Rhode Island|45 SC South Carolina|46 SD South Dakota|47 TN Tennessee|48 TX Texas|"
    "49 UT Utah|50 VT Vermont|51 VA Virginia|53 WA Washington|54 WV West Virginia|55 WI Wisconsin|"
    "56 WY Wyoming|60 AS American Samoa|64 FM Micronesia|66 GU Guam|68 MH Marshall Islands|"
    "69 MP Northern Mariana Islands|70 PW Palau|72 PR Puerto Rico|78 VI Virgin Islands"
)
_ROWS = [row.split(" ", 2) for row in _STATES.split("|")]
_BY_FIPS = {fips: code for fips, code, _ in _ROWS}
_BY_NAME = {header_key(name): code for _, code, full in _ROWS for name in (code, full)} | {
    "washingtondc": "DC",
    "usvirginislands": "VI",
}
# The first three digits of a ZIP code at which each state's run begins; - is no state's.
_ZIP_STARTS = (
    "000 -|005 NY|006 PR|008 VI|009 PR|010 MA|028 RI|030 NH|039 ME|050 VT|055 MA|056 VT|060 CT|"
    "070 NJ|090 -|100 NY|150 PA|197 DE|200 DC|201 VA|202 DC|206 MD|220 VA|247 WV|270 NC|290 SC|"
    "300 GA|320 FL|340 -|341 FL|350 AL|370 TN|386 MS|398 GA|400 KY|430 OH|460 IN|480 MI|500 IA|"
    "530 WI|550 MN|569 DC|570 SD|580 ND|590 MT|600 IL|630 MO|660 KS|680 NE|700 LA|716 AR|730 OK|"
    "733 TX|734 OK|750 TX|800 CO|820 WY|832 ID|840 UT|850 AZ|870 NM|885 TX|889 NV|900 CA|962 -|"
    "967 HI|969 GU|970 OR|980 WA|995 AK"
)
_ZIP_RUNS = [run.split() for run in _ZIP_STARTS.split("|")]
# The other states' codes are also those of countries, or of provinces abroad.
_ONLY_STATES = frozenset("AK CT DC HI IA KS ND NJ NM NV NY OH OK RI TX VT WI WV WY".split())  # noqa: SIM905
_NOT_ABROAD = frozenset("AA AE AP NA NK OT TBD UN UNK US USA XX XXX ZZ".split())  # noqa: SIM905
# The sectors that span several two-digit codes.
NAICS_RANGES = ["31-33", "44-45", "48-49"]
_SECTORS = {
    str(code): sector
    for sector in NAICS_RANGES
    for code in (sector, *range(int(sector[:2]), int(sector[-2:]) + 1))
} | {str(code): str(code) for code in (11, 21, 22, 23, 42, *range(51, 57), 61, 62, 71, 72, 81, 92)}


def digits(text: str, width: int) -> str | None:
    """A code of `width` digits, undoing what a spreadsheet did to it as a number."""
    grouped = r"[1-9][0-9]{0,2}(?:[,.\s][0-9]{3})+"
    found = re.fullmatch(rf"({grouped}|[0-9]+)(?:[.,]00?)?", text.strip("\"'= "))
    code = re.sub(r"\D", "", found[1]) if found else ""
    return code.zfill(width) if 0 < len(code) <= width else None


def state_code(text: str) -> str | None:
    """The postal code for a postal code, a name or a FIPS code."""
    return _BY_NAME.get(header_key(text)) or _BY_FIPS.get(digits(text, 2) or "")


def code_from_abroad(rows: Mapping[str, int]) -> str | None:
    """Of a column's texts and their counts, one that shows that DE is no US state there.

    That takes a tenth of the rows with codes that no state has, and nothing that only a state has.
    """
    codes = {text.upper(): count for text, count in rows.items() if text.isalpha()}
    others = [c for c in codes if len(c) in (2, 3) and not state_code(c) and c not in _NOT_ABROAD]
    states = [code for code in codes if state_code(code)]
    is_american = any(code in _ONLY_STATES or len(code) > 2 for code in states)
    is_common = 10 * sum(codes[each] for each in others) >= sum(codes.values())
    return min(others) if others and states and is_common and not is_american else None


def fred_state(text: str) -> str | None:
    """`state_code`, less the Pacific territories, for which FRED has no such series."""
    code = state_code(text)
    return None if code in ("AS", "FM", "GU", "MH", "MP", "PW") else code


def is_nation(text: str) -> bool:
    return header_key(text) in ("us", "usa", "unitedstates", "nation", "national")


def county_fips(text: str) -> str | None:
    """Five digits that begin with a state's code."""
    code = digits(text, 5)
    return code if code and code[:2] in _BY_FIPS else None


def zip_code(text: str) -> str | None:
    """The five digits of a ZIP or ZIP+4 code. All zeros is a placeholder."""
    code = digits(text.split("-")[0], 5) or (digits(text, 9) or "")[:5]
    return code if code.strip("0") else None


def state_of_county(text: str) -> str | None:
    return _BY_FIPS.get((county_fips(text) or "")[:2])


def state_of_zip(text: str) -> str | None:
    """None for anything else, such as the code of a country."""
    if code := zip_code(text):
        return state_code(_ZIP_RUNS[bisect(_ZIP_RUNS, code[:3], key=lambda run: run[0]) - 1][1])
    return None


def naics_code(text: str) -> str | None:
    """Two to six digits; a range of sectors, such as 31-33, gives its first."""
    code = (digits(text[:2] if text in _SECTORS else text, 6) or "").lstrip("0")
    return code if len(code) >= 2 else None


def naics_sector(text: str) -> str | None:
    """The sector, such as 72 or 31-33, for exactly a sector's code."""
    return _SECTORS.get(digits(text, 2) or text.strip())


def industry_geography(state: str, sector: str) -> str:
    """How marts.macro_series names an industry, in a state or nationwide."""
    return f"naics:{sector}" if state == NATION else f"{state}/naics:{sector}"
