"""Loan statuses. A spelling that is not listed here or in the settings is never guessed."""

import re
from collections.abc import Mapping

from lossbook_pipeline.readers.sheets import header_key
from lossbook_pipeline.settings import Status

# The dates decide these.
UNCLEAR = "unclear"

_SPELLINGS = {
    "paid": "paid, paid off, PIF, paid in full, prepaid in full, paid in full (liq)",
    "charged_off": "charged off, CHGOFF, CLSLN",
    "live": "live, exempt, CURR, current, DEFERD, in deferment, in catch-up",
    "past_due": "past due, PSTDUE, DELINQ, delinquent",
    "workout": "workout, LIQUID, PURCH(NOT C/O), purchase pending",
    "never_funded": "never funded, CANCLD, canceled, cancelled, not funded, COMMIT",
    UNCLEAR: "SOLDNC, SOLDCO, asset sale, closed",
}
_MEANINGS = {
    header_key(spelling): status
    for status, spellings in _SPELLINGS.items()
    for spelling in spellings.split(",")
}


def status_of(text: str, overrides: Mapping[str, Status]) -> str | None:
    """The meaning of a reported status, or None where it is unknown."""
    if text in overrides:
        return overrides[text]
    key = header_key(text)
    for spelling, status in overrides.items():
        if header_key(spelling) == key:
            return status
    return "past_due" if re.fullmatch(r"[1-9]\d*months?pastdue", key) else _MEANINGS.get(key)
