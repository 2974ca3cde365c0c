"""What a reader of the results must be told."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """A warning bears on whether the figures can be trusted; a note records a choice made."""

    severity: Literal["warning", "note"]
    message: str


def warning(message: str) -> Finding:
    return Finding("warning", message)


def note(message: str) -> Finding:
    return Finding("note", message)


def about(program: str, findings: Iterable[Finding]) -> list[Finding]:
    return [Finding(each.severity, f"Programme {program}: {each.message}") for each in findings]
