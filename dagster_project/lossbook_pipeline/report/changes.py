"""What differs from the run before, for the report's first screen."""

import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from lossbook_pipeline.findings import some_of
from lossbook_pipeline.report.names import title
from lossbook_pipeline.report.published import Published, Row
from lossbook_pipeline.report.tables import Kind, Table
from lossbook_pipeline.settings import Settings, changed_settings, sections_json

_MOST_NAMES, _MOST_SEGMENTS = 4, 12
_TOTALS = {
    "allowance": "Allowance",
    "provision": "Provision",
    "segment_balance": "Principal balance",
    "segment_commitment_reserve": "Reserve for undrawn commitments",
    "expected_loss": "Expected loss in a year",
    "var": "VaR 99%",
    "lowest_cet1_pct": "Lowest CET1 ratio, %",
    "on_watch": "Banks on watch",
    "on_year_ahead_watch": "Banks on watch, a year ahead",
}
_FIGURES = """
    select run_number > $1 as is_now, book, program, measure, value from audit.run_results
    where run_number >= $1 and (
        scenario is null
        or (scenario, horizon_months, book) = ('unconditional', 12, $2)
        and coalesce(level, 0.99) = 0.99
    )
"""
_FILES = """
    select file_name from audit.run_files where run_number >= ? and status != 'ignored'
    group by file_name, sha256 having count(*) = 1 order by file_name
"""


@dataclass(frozen=True)
class Changes:
    since: datetime
    causes: list[str]
    table: Table

    @classmethod
    def read(cls, run: Published) -> "Changes | None":
        warehouse, headline = run.warehouse, run.headline
        names = [each.name for each in headline.figures.values()] + [
            t.book for t in headline.totals
        ]
        book = names[-1] if names else None
        runs = warehouse.read("from audit.runs order by run_number").tail(2).to_dicts()
        if len(runs) < 2:
            return None
        before, now = runs
        # A setting that an earlier release lacked had its default.
        old, new = (
            json.loads(sections_json(Settings.model_validate_json(r["settings"]))) for r in runs
        )
        changed = {
            "Files": warehouse.read(_FILES, [before["run_number"]])["file_name"].to_list(),
            "Settings": changed_settings(old, new),
        }
        causes = [f"{kind}: {_listed(names)}." for kind, names in changed.items() if names]
        if before["code_version"] != now["code_version"]:
            causes.append("Lossbook or one of its libraries was updated.")
        if before["records_hash"] not in (None, now["records_hash"]):
            causes.append("Models were approved, or a date was closed.")
        if book and " (" in book:
            causes.append("Only part of the book is covered, and that part may have changed.")
        figures = run.rows(_FIGURES, before["run_number"], book)
        return cls(before["published_at"], causes, _table(run, figures))


def _table(run: Published, figures: list[Row]) -> Table:
    """The allowance always has a row, and any other figure if it has changed by a cent."""
    sums: dict[object, dict[bool, float]] = defaultdict(dict)
    for row in figures:
        name, rate = row["measure"], run.rates.get(row["book"], 1)
        key = (row["book"], row["program"]) if name == "segment_allowance" else name
        value = (row["value"] or 0) * (rate if name in ("allowance", "provision") else 1)
        sums[key][row["is_now"]] = sums[key].get(row["is_now"], 0) + value

    def change(key: object) -> float:
        return round(sums[key].get(True, 0) - sums[key].get(False, 0), 2)

    columns: list[tuple[str, Kind]] = [(each, "whole") for each in ("Before", "Now", "Change")]
    table = Table("Changes", "Since the last run", [("Figure", "text"), *columns], spare=[1])

    def add(label: str, key: object) -> None:
        before, now, moved = sums[key].get(False), sums[key].get(True), change(key)
        is_fine = key == "lowest_cet1_pct" or (0 < abs(moved) < 10 and "Banks" not in label)
        style = ",.2f" if is_fine else ",.0f"
        shown = ["none" if each is None else f"{each:{style}}" for each in (before, now)]
        told = f"{moved:+{style}}" if moved else "same"
        table.add(label, *shown, "new" if before is None else "gone" if now is None else told)

    # An earlier release recorded no segments, so a figure that it lacks has not changed.
    has_segments = False in sums["segment_balance"]
    for key, label in _TOTALS.items():
        is_comparable = has_segments or False in sums[key]
        if sums[key] and (key == "allowance" or (change(key) and is_comparable)):
            add(label, key)
    labels = {key: title(key[1]) for key in sums if isinstance(key, tuple)}
    labels |= {each.key: each.label for each in run.segments}
    by_segment = {label: change(key) for key, label in labels.items() if has_segments}
    moved = sorted(filter(by_segment.get, by_segment), key=lambda name: -abs(by_segment[name]))
    if moved and len(by_segment) > 1:
        told = [f"{name} {by_segment[name]:+,.0f}" for name in moved[:_MOST_SEGMENTS]]
        if rest := moved[_MOST_SEGMENTS:]:
            told.append(f"{len(rest)} more {sum(by_segment[name] for name in rest):+,.0f}")
        table.notes.append(f"The allowance changed in {'; '.join(told)}.")
    return table


def _listed(names: list[str]) -> str:
    return some_of(list(dict.fromkeys(names)), _MOST_NAMES)
