"""What differs from the run before, for the report's first screen."""

import json
from dataclasses import dataclass
from datetime import datetime

from lossbook_pipeline.settings import Settings, changed_settings, sections_json
from lossbook_pipeline.store.warehouse import Warehouse

_MOST_NAMES = 4
_FIGURES = """
    select
        case
            when measure = 'exposure' then 'Exposure'
            when (scenario, horizon_months, measure) = ('unconditional', 12, 'expected_loss')
                then 'Expected loss'
            when (scenario, horizon_months, measure, level) = ('unconditional', 12, 'var', 0.99)
                then 'VaR 99%'
            when scenario = 'weighted' and ends_with(measure, 'ecl_lifetime') then 'Lifetime ECL'
            when measure = 'on_watch' then 'Banks on watch'
            when measure = 'on_year_ahead_watch' then 'Banks on watch, a year ahead'
        end as label,
        max(value) filter (where run_number = $1), max(value) filter (where run_number = $1 + 1)
    from audit.run_results where label is not null and (book = $2 or book = 'banks')
    group by label
    having bool_or(run_number = $1 + 1)
    order by list_position(['Exposure', 'Expected loss', 'VaR 99%', 'Lifetime ECL'], label)
"""
_FILES = """
    select file_name from audit.run_files where run_number >= ? and status != 'ignored'
    group by file_name, sha256 having count(*) = 1 order by file_name
"""


@dataclass(frozen=True)
class Changes:
    """`figures` are a label, the earlier value if there was one, and the present one."""

    since: datetime
    causes: list[str]
    figures: list[tuple[str, float | None, float]]

    @classmethod
    def read(cls, warehouse: Warehouse, book: str | None) -> "Changes | None":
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
        figures = warehouse.read(_FIGURES, [before["run_number"], book]).rows()
        return cls(before["published_at"], causes, figures)


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more
