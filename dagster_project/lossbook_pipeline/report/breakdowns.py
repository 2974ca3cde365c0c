"""The ways in which a total opens into its parts."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlencode

from lossbook_pipeline.report.names import NOT_GIVEN, sector_name, title
from lossbook_pipeline.report.published import LINES, OWED, Published, Row, Segment
from lossbook_pipeline.report.tables import Kind, Table
from lossbook_pipeline.store.sql_text import exact_sums, identifier

LOANS_PAGE = "loans/index.html"
_RESERVED = ("segment", "rating", "arrears", "borrower", "loan")
_MOST_ROWS, _MOST_KEPT_VALUES = 25, 60
_COLUMNS: list[tuple[str, Kind]] = [
    *(("Number of loans", "count"), ("Loans", "whole"), ("Allowance", "whole")),
    ("Coverage", "percent"),
]


def _as_given(value: str | None) -> str:
    return NOT_GIVEN if value in (None, "MISSING") else str(value)


def _quality(value: str | None) -> str:
    return title(re.sub(r"^PD \d+:", "Unrated, PD", value or "") or None)


@dataclass(frozen=True)
class Dimension:
    """A `column` of results.line_allowances. One that `is_ordered` is listed by value, not size."""

    column: str
    label: str
    named: Callable[[str | None], str] = _as_given
    is_ordered: bool = False

    @property
    def sql(self) -> str:
        return f"{identifier(self.column)}::varchar"


def dimensions(run: Published) -> list[Dimension]:
    return [
        Dimension("credit_quality", "rating", _quality, is_ordered=True),
        Dimension("ageing", "arrears", title, is_ordered=True),
        Dimension("vintage", "vintage", is_ordered=True),
        Dimension("state", "state"),
        Dimension("sector", "sector", sector_name),
        *[Dimension("stage", "stage", is_ordered=True)] * run.shows("ifrs9"),
        *(Dimension(name, _own_label(name)) for name in run.settings.loans.keep_columns),
    ]


def _own_label(column: str) -> str:
    label = column.replace("_", " ")
    return f"{label} in your files" if label.lower() in _RESERVED else label


def open_dimensions(run: Published) -> list[Dimension]:
    """A kept column with many values, or with few loans to a value, may name borrowers."""
    query = """
        select count(*) as values, median(lines) as lines from (
            select count(*) as lines from results.line_allowances where {0} is not null group by {0}
        )
    """

    def is_open(each: Dimension) -> bool:
        if each.column not in run.settings.loans.keep_columns:
            return True
        (found,) = run.rows(query.format(each.sql))
        return bool(0 < found["values"] <= _MOST_KEPT_VALUES and found["lines"] > 2)

    return [each for each in dimensions(run) if is_open(each)]


def loans_link(filters: dict[str, str]) -> str:
    return f"{LOANS_PAGE}#{urlencode(filters)}" if filters else LOANS_PAGE


def breakdowns(run: Published) -> dict[Segment | None, dict[str, Table]]:
    """For each segment and, under None, the whole book: a table by each dimension's label."""
    known = {each.key: each for each in run.segments}
    found: dict[Segment | None, dict[str, Table]] = {each: {} for each in (None, *run.segments)}
    for by in open_dimensions(run):
        query = f"""
            select book, program, value, count(*) filter (where not is_written_off) as lines,
                {exact_sums("loans", "allowance")}
            from (
                select book, program, {by.sql} as value, is_written_off,
                    {OWED} as loans,
                    allowance * exchange_rate as allowance
                from {LINES}
            )
            group by grouping sets ((book, program, value), (value))
            order by try_cast(value as double), value
        """
        groups = defaultdict(list)
        for row in run.rows(query):
            groups[known.get((row["book"], row["program"]))].append(row)
        for segment, rows in groups.items():
            if len({by.named(row["value"]) for row in rows} - {NOT_GIVEN}):
                found[segment][by.label] = _table(run, by, segment, rows)
    return found


def _table(run: Published, by: Dimension, segment: Segment | None, rows: list[Row]) -> Table:
    table = Table(by.label, f"By {by.label}", [(title(by.label), "text"), *_COLUMNS], spare=[1])
    groups: dict[str, list[float]] = {}
    for row in rows:
        sums = groups.get(name := by.named(row["value"]), [0, 0, 0])
        groups[name] = [
            a + row[n] for a, n in zip(sums, ("lines", "loans", "allowance"), strict=True)
        ]
    by_size = sorted(groups, key=lambda name: -groups[name][1])
    largest, within = by_size[:_MOST_ROWS], {"segment": segment.label} if segment else {}
    for name in [each for each in groups if each in largest] if by.is_ordered else largest:
        table.links[table.add(name, *groups[name])] = loans_link(within | {by.label: name})
    if others := [groups[name] for name in by_size[_MOST_ROWS:]]:
        table.add(f"{len(others):,} others", *map(sum, zip(*others, strict=True)))
    table.links[table.total("All", range(len(table.rows)))] = loans_link(within)
    table.ratio(range(len(table.rows)), 4, 3, 2)
    if not run.settings.report.most_loans:
        table.links.clear()
    return table
