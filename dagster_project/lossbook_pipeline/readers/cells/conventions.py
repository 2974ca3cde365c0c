"""How a file is written, by the evidence of all its rows. `Table.inferred` applies these rules."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from unicodedata import normalize

from lossbook_pipeline.readers.cells.date_columns import (
    AmbiguousDateError,
    read_dates,
    without_stand_ins,
)
from lossbook_pipeline.readers.cells.dates import DateOrder, Period
from lossbook_pipeline.readers.cells.measures import Measure, UnclearUnitError, compare_scales
from lossbook_pipeline.readers.cells.numbers import DecimalMark
from lossbook_pipeline.readers.files.evidence import Counts
from lossbook_pipeline.settings import InputSettings


def by_counts(rule: Callable[..., bool], size: int, counts: Counts) -> bool:
    return rule(*(counts[at] for at in range(size)))


def most_usual(widths: Counts) -> int | None:
    """Of several that are as usual, the greatest."""
    return max(widths, key=lambda width: (widths[width], width), default=None)


def ends_in_notes(spans: Counts) -> dict[tuple[int, int], bool]:
    """For each chunk's last row of data and last row: whether notes lie between, and none after."""
    last_of_all = max(last for last, _ in spans)
    return {(last, end): last < end and last_of_all <= end for last, end in spans}


def spellings(usual: Sequence[str], labels: Counts) -> dict[str, str]:
    firsts: dict[str, str] = {}
    return {
        label: firsts.setdefault(normalize("NFKC", label).casefold(), label)
        for label in chain(usual, labels)
    }


def decimal_mark(usual: DecimalMark | None, shown: Counts) -> DecimalMark | None:
    if shown["."] == shown[","]:
        return usual
    return "." if shown["."] > shown[","] else ","


def scales(
    labels: Mapping[str, str], measures: Mapping[str, Measure], title: str, filled: Counts
) -> tuple[str | None, bool]:
    """What to say of the scales of the amounts, and whether the file is refused for it."""
    try:
        return compare_scales({f: labels[f] for f in labels if filled[f]}, measures, title), False
    except UnclearUnitError as error:
        return str(error), True


def date_meanings(
    fields: Sequence[str],
    helping: Sequence[str],
    settings: InputSettings,
    usual: DateOrder | None,
    has_stand_ins: bool,
    texts: Counts,
) -> dict[tuple[str, str], Period | None] | tuple[str, str, str]:
    """What each field's texts mean; or else a field, its text that is ambiguous, and why."""
    columns = {field: list[str]() for field in (*fields, *helping)}
    for field, text in texts:
        columns[field].append(text)
    try:
        meanings = read_dates(columns, [*fields[:1], *helping], settings, usual)
    except AmbiguousDateError as error:
        return next(f for f in columns if error.text in columns[f]), error.text, str(error)
    dated = {f: without_stand_ins(meanings[f]) if has_stand_ins else meanings[f] for f in fields}
    return {(field, text): each for field in fields for text, each in dated[field].items()}
