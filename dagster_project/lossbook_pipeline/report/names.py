"""Lossbook's own names and codes, in the words that a reader of the report would use."""

import re

_SECTOR_NAMES = (
    "11 Agriculture|21 Mining|22 Utilities|23 Construction|31-33 Manufacturing|42 Wholesale|"
    "44-45 Retail|48-49 Transport|51 Information|52 Finance|53 Real estate|"
    "54 Professional services|55 Holding companies|56 Support services|61 Education|"
    "62 Health care|71 Arts, recreation|72 Hotels, restaurants|81 Other services|92 Government"
)
# By NAICS code.
SECTORS = dict(sector.split(" ", 1) for sector in _SECTOR_NAMES.split("|"))
NOT_GIVEN = "Not given"
_WHOLE = {
    "cre_facilities": "real estate facilities",
    "time_series": "time-series forecast",
    "frozen": "economy unchanged",
    "program": "programme",
    "loan_type": "type of loan",
    "naics_sector": "sector",
    "history_moves": "transition model",
    "is_revolver": "revolving line",
    "age_years": "age",
    "log_approved_amount": "amount approved, in logs",
    "MISSING": "not given",
}
_ABBREVIATIONS = (
    "pd lgd ead ecl cre hvcre lcr npl cet1 gdp ltv ols naics bbb sme sba ffiec ted lasso"
)
_PARTS = {each: each.upper() for each in _ABBREVIATIONS.split()} | {
    "pct": "(%)",
    "sp500": "S&P 500",
    "1y": "in a year",
    "xgboost": "XGBoost",
}
_NAME = re.compile(r"(?:tape:|series:)?\b[a-z][a-z0-9]*(?:_[a-z0-9]+)*\b|\bMISSING\b")


def words(text: object) -> str:
    """For a name of a model, feature, scenario or the like, or a phrase that holds some."""
    sector = re.fullmatch(r"naics_sector = (.*)", own := "" if text is None else str(text))
    return f"sector = {sector_name(sector[1])}" if sector else _NAME.sub(_in_words, own)


def title(text: object) -> str:
    """The same, to stand alone. A name that its user wrote with capitals is left as it is."""
    own = NOT_GIVEN if text is None else str(text)
    found = words(own) if own.islower() or own == "MISSING" else own
    return found[:1].upper() + found[1:]


def sector_name(code: str | None) -> str:
    return SECTORS.get(code or "") or title(code)


def _in_words(found: re.Match[str]) -> str:
    name = found[0].rpartition(":")[2]
    parts = (_PARTS.get(part, part) for part in name.split("_"))
    return _WHOLE.get(name) or " ".join(parts).replace("charge off", "charge-off")
