"""What a reader of the results must be told."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

# Queries and exports repeat the warnings that hold these words.
PARTIAL = "PART OF THE BOOK"
SYNTHETIC_LABEL = "SYNTHETIC DATA: these figures describe no real loans."


@dataclass(frozen=True)
class Finding:
    """A warning bears on whether the figures can be trusted; a note records a choice made."""

    severity: Literal["warning", "note"]
    message: str
    program: str | None = field(default=None, compare=False)


def warning(message: str) -> Finding:
    return Finding("warning", message)


def note(message: str) -> Finding:
    return Finding("note", message)


def about(program: str, findings: Iterable[Finding]) -> list[Finding]:
    return [Finding(f.severity, f"Programme {program}: {f.message}", program) for f in findings]


def by_cause(findings: Iterable[Finding]) -> list[Finding]:
    """One warning for all the programmes of which it is said. Their own figures become notes."""
    groups: dict[object, list[Finding]] = defaultdict(list)
    for each in dict.fromkeys(findings):
        is_shared = each.program is not None and each.severity == "warning"
        without_figures = re.sub(r"\d[\d,.]*( [a-z]{1,2}\b)?|s\b", "", _text(each))
        groups[without_figures if is_shared else each].append(each)
    found = []
    for first, *others in groups.values():
        if not others:
            found.append(first)
            continue
        names = some_of([str(each.program) for each in (first, *others)])
        is_alike = all(_text(each) == _text(first) for each in others)
        whose = (
            "" if is_alike else f" These figures are {first.program}'s. The notes have each one's."
        )
        found.append(warning(f"Programmes {names}: {_text(first)}{whose}"))
        found += [note(each.message) for each in others if not is_alike]
    return found


def some_of(names: Sequence[str], most: int = 6) -> str:
    rest = f" and {len(names) - most} more" * (len(names) > most)
    return ", ".join(names[:most]) + rest


def _text(finding: Finding) -> str:
    return finding.message.removeprefix(f"Programme {finding.program}: ")


def failure_notes(failed: Mapping[str, str]) -> list[Finding]:
    """From each model that could not be fitted to the reason."""
    by_reason = defaultdict(list)
    for name, reason in failed.items():
        by_reason[reason].append(name)
    return [note(f"Not fitted: {', '.join(names)}; {why}.") for why, names in by_reason.items()]
