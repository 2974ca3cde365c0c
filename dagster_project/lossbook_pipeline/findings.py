"""What a reader of the results must be told."""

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
