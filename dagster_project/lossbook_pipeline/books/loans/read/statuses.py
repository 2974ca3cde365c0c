"""Loan statuses. A spelling that is not listed here or in the settings is never guessed."""

import re
from collections.abc import Mapping

from lossbook_pipeline.books.loans.settings import Status
from lossbook_pipeline.readers.files.sheets import header_key

# The dates decide these.
UNCLEAR = "unclear"
# Charged off where the row shows that, and in workout until then.
DEFAULTED = "defaulted"

_SPELLINGS = {
    "paid": """paid, paid off, PIF, paid in full, prepaid in full, paid in full (liq), fully paid,
        fully paid off, paid out, paid up, payoff, paid early, prepaid, repaid, fully repaid,
        repaid in full, repaid early, early repayment, redeemed, completed, complete,
        closed paid, closed paid off, closed paid in full, closed repaid, paid closed""",
    "charged_off": """charged off, charge-off, CHGOFF, CLSLN, written off, write-off, W/O,
        fully charged off, fully written off, closed charged off, closed written off""",
    "live": """live, exempt, CURR, current, DEFERD, in deferment, deferred, in catch-up, active,
        open, performing, accruing, outstanding, issued, ongoing, in repayment, repaying,
        up to date, on time, good standing, in good standing, final payment in progress""",
    "past_due": "PSTDUE, DELINQ, in grace period, grace period",
    "workout": """workout, in workout, LIQUID, PURCH(NOT C/O), purchase pending, in liquidation,
        non-accrual, non-accruing, non-performing, NPL, in foreclosure""",
    "never_funded": """never funded, CANCLD, canceled, cancelled, not funded, declined,
        rejected, denied, withdrawn, not taken up""",
    "sold": "sold, loan sold, sold off",
    "committed": "committed, COMMIT, undisbursed, not yet funded",
    DEFAULTED: "default, defaulted, in default",
    UNCLEAR: "SOLDNC, SOLDCO, asset sale, closed",
}
_MEANINGS = {
    header_key(spelling): status
    for status, spellings in _SPELLINGS.items()
    for spelling in spellings.split(",")
}
# LendingClub puts this before the status of some early loans.
_POLICY_PREFIX = "doesnotmeetthecreditpolicystatus"
_BEHIND = "late|pastdue|overdue|delinquent|(?:in)?arrears|dpd"
_HOW_LONG = r"(?:over)?[1-9]\d*(?:to\d+|plus|ormore)?(?:days?|months?)?"
_PAST_DUE = re.compile(f"(?:{_HOW_LONG})?(?:{_BEHIND})|(?:{_BEHIND})(?:{_HOW_LONG})")
_NOT_BEHIND = re.compile(f"0(?:days?|months?)?(?:{_BEHIND})")
_LEAST = re.compile(r"(>(?!=)|over|more than)?\s*(\d+)")
_KNOWN_DAYS = {
    "current": 0,
    "curr": 0,
    "uptodate": 0,
    "ontime": 0,
    "ingraceperiod": 1,
    "graceperiod": 1,
}


def status_of(text: str, overrides: Mapping[str, Status]) -> str | None:
    """The meaning of a reported status, or None where it is unknown."""
    if text in overrides:
        return overrides[text]
    for spelling, status in overrides.items():
        if _setting_key(spelling) == _setting_key(text):
            return status
    key = header_key(text).removeprefix(_POLICY_PREFIX)
    # A bucket such as <30 days holds current loans too.
    if _PAST_DUE.fullmatch(key) and "<" not in text:
        return "past_due"
    return "live" if _NOT_BEHIND.fullmatch(key) else _MEANINGS.get(key)


def days_late(status: str, any_live: bool = False) -> int | None:
    """The fewest days past due that a status allows. With `any_live`, 0 for each live status."""
    key, meaning = header_key(status).removeprefix(_POLICY_PREFIX), status_of(status, {})
    if meaning == "past_due" and key not in _KNOWN_DAYS:
        return least_days("", status)
    return (
        0
        if _NOT_BEHIND.fullmatch(key) or (any_live and meaning == "live")
        else _KNOWN_DAYS.get(key)
    )


def least_days(header: str, text: str) -> int | None:
    """Of a bucket such as 30-59, 90+ or >9 months. It is in days unless it or its header says."""
    if (found := _LEAST.search(text.lower())) is None or len(found[2]) > 5:
        return _KNOWN_DAYS.get(header_key(text))
    if "<" in text:
        return 0
    unit = 30 if re.search("month|mth", f"{header} {text}".lower()) else 1
    return unit * int(found[2]) + bool(found[1])


def _setting_key(text: str) -> str:
    """A code is the same as 01, 1 and 1.0. A sign or a comparison is part of its meaning."""
    if code := re.fullmatch(r"(-?)0*(\d+)(?:[.,]0+)?", text):
        return code[1] + code[2]
    return re.sub(r"[^\w<>+]|_", "", text.lower()) or text
