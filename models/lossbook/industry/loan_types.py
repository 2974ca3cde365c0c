"""The types of loan, and how a name, a call-report code or a Basel class tells one."""

import re
from typing import Literal, get_args

from lossbook.portfolio.capital import ExposureClass

LoanType = Literal[
    "commercial_and_industrial",
    "commercial_real_estate",
    "construction",
    "multifamily",
    "residential_real_estate",
    "home_equity",
    "credit_cards",
    "auto",
    "other_consumer",
    "leases",
    "farmland",
    "agricultural",
]
LOAN_TYPES: tuple[LoanType, ...] = get_args(LoanType)
BASEL_CLASSES: dict[str, ExposureClass] = {
    **dict.fromkeys(LOAN_TYPES, "corporate"),
    "construction": "hvcre",
    "residential_real_estate": "mortgage",
    "home_equity": "mortgage",
    "credit_cards": "revolving",
    "auto": "other_retail",
    "other_consumer": "other_retail",
}
OF_BASEL_CLASSES: dict[str, LoanType] = {
    "corporate": "commercial_and_industrial",
    "sme": "commercial_and_industrial",
    "hvcre": "construction",
    "mortgage": "residential_real_estate",
    "revolving": "credit_cards",
    "other_retail": "other_consumer",
}
# The first that matches counts, so a "commercial construction" loan is for construction.
_WORDS: tuple[tuple[LoanType, str], ...] = (
    ("construction", r"construct|\bconstr?\b|\badc\b|land dev|homebuilder"),
    ("farmland", r"farm ?land|\b(farm|ag|agri\w*) (real|re\b|mort|land)"),
    ("multifamily", r"multi ?fam|apartment"),
    ("home_equity", r"home ?equity|\bhelo[ac]n?s?\b|\b(second|2nd|junior|jr) (lien|mort)"),
    (
        "commercial_real_estate",
        r"\b(n?oo ?)?cre\b|\bcomm\w* (real|re\b|mort|prop)|income produc|non ?(farm|resi)"
        r"|owner occ\w* (comm|cre)|\bipre\b",
    ),
    ("residential_real_estate", r"residential|\bresi\b|mortgage|\bmtg|\b1 (to )?4 fam|home loan"),
    ("credit_cards", r"\b(credit ?)?cards?\b"),
    ("leases", r"\bleas(es?|ing)\b"),
    ("auto", r"\bauto(s|mobiles?)?\b|vehicle|\bcars?\b"),
    ("agricultural", r"agricultur|\bagri?\b|\bfarm|\bcrop|livestock"),
    ("other_consumer", r"consumer|personal|student|instal+ment|overdraft|\bboat|payday"),
    (
        "commercial_and_industrial",
        r"\bc ?(&|and|n) ?i\b|\bci\b|commercial|business|corporate|\bsme\b|equipment"
        r"|working capital",
    ),
)
# The items of Schedule RC-C, part I, by how their numbers begin.
_CALL_CODES: dict[str, LoanType] = {
    "1a": "construction",
    "1b": "farmland",
    "1c1": "home_equity",
    "1c2b": "home_equity",
    "1c": "residential_real_estate",
    "1d": "multifamily",
    "1e": "commercial_real_estate",
    "3": "agricultural",
    "4": "commercial_and_industrial",
    "6a": "credit_cards",
    "6c": "auto",
    "6": "other_consumer",
    "10": "leases",
}


def named_in(text: str | None) -> LoanType | None:
    words = re.sub(r"[^a-z0-9&]+", " ", (text or "").lower())
    return next((name for name, pattern in _WORDS if re.search(pattern, words)), None)


def of_call_code(text: str | None) -> LoanType | None:
    """Such as 1E2, 01.e.(2) or 4a."""
    code = re.sub(r"[^a-z0-9]", "", (text or "").lower()).lstrip("0")
    is_item = re.fullmatch(r"(10|\d)([a-e](\d[ab]?)?)?", code)
    return next((name for at, name in _CALL_CODES.items() if is_item and code.startswith(at)), None)


def guessed_from(term_months: float, amount: float, is_secured: bool) -> LoanType:
    """From a programme's median loan, where nothing tells its type. Amounts are like dollars."""
    if term_months >= 300 and amount < 1_000_000:
        return "residential_real_estate"
    if term_months >= 180 or (is_secured and amount >= 50_000):
        return "commercial_real_estate"
    if amount < 50_000:
        return "auto" if is_secured or 61 <= term_months <= 96 else "other_consumer"
    return "commercial_and_industrial"
