"""States, counties, ZIP codes and NAICS sectors, however they are written."""

import re

from lossbook_pipeline.readers.sheets import header_key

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
_SECTORS = {
    code: sector
    for sector, codes in {"31-33": "31 32 33", "44-45": "44 45", "48-49": "48 49"}.items()
    for code in (sector, *codes.split())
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
