"""A workspace's approved versions, closes and waivers, none of which may go missing unnoticed.

Each record names all those before it, with their seals. The published warehouse and a private
register name the latest too, on which no record rests yet.
"""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl

from lossbook_pipeline.closing.records import DamagedRecordError, Record
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.published import has_table, open_published
from lossbook_pipeline.workspace import (
    APPROVED,
    CLOSES,
    WAIVERS,
    Workspace,
    read_state,
    write_state,
)

_NAMES = re.compile(r"(version|waiver)-\d+|\d{4}-\d\d-\d\d(-restated-\d+)?")
_LISTINGS = {APPROVED: "audit.approvals", CLOSES: "audit.closes", WAIVERS: "audit.waivers"}


def close_name(day: date | str, revision: int) -> str:
    return f"{CLOSES}/{day}-restated-{revision}" if revision else f"{CLOSES}/{day}"


def version_name(number: int) -> str:
    return f"{APPROVED}/version-{number}"


def waiver_name(number: int) -> str:
    return f"{WAIVERS}/waiver-{number}"


@dataclass(frozen=True, eq=False)
class Chain:
    """By name: the `intact` records, what is wrong with the others, and why any were `waived`.

    A record that has been waived stays out, even if it comes back: later ones did without it.
    """

    workspace: Workspace
    intact: Mapping[str, Record]
    faults: Mapping[str, str]
    waived: Mapping[str, str]

    @classmethod
    def open(cls, workspace: Workspace) -> "Chain":
        """Checks every byte, and refuses while a record is missing or altered."""
        chain = cls.survey(workspace)
        if not chain.faults:
            return chain
        names = " ".join(f"--record {name}" for name in chain.faults)
        raise UserError(
            "\n".join(chain.faults.values())
            + "\nRestore it from a backup. If it is gone for good, go on without it by\n"
            + f"  lossbook waive {shlex.quote(str(workspace.root))} {names} --reason TEXT"
        )

    @classmethod
    def survey(cls, workspace: Workspace) -> "Chain":
        intact, faults = _found(workspace)
        for name, seal in [*_listed(workspace), *(x for r in intact.values() for x in _named(r))]:
            if name not in intact:
                faults.setdefault(name, f"{workspace.root / name} is missing.")
            elif seal not in (None, intact[name].facts["seal"]):
                faults[name] = f"{workspace.root / name} is not the record that was written there."
        sound = {name: each for name, each in intact.items() if name not in faults}
        waivers = (each.facts for name, each in sound.items() if name.startswith(WAIVERS))
        waived = {name: facts["reason"] for facts in waivers for name in facts["waived"]}
        return cls(
            workspace,
            {name: each for name, each in sound.items() if name not in waived},
            {name: text for name, text in sorted(faults.items()) if name not in waived},
            waived,
        )

    def add(
        self, name: str, facts: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]
    ) -> Record:
        """Call it under the build lock."""
        seals = {name: each.facts["seal"] for name, each in self.intact.items()}
        record = Record.write(self.workspace.root / name, {**facts, "rests_on": seals}, tables)
        # The record stands without the register, which is only one more witness of it.
        with suppress(OSError, UserError):
            write_state(_register(self.workspace), seals | {name: record.facts["seal"]})
        return record

    def is_taken(self, name: str) -> bool:
        return name in self.intact or name in self.waived or name in self.faults

    def of_kind(self, folder: str) -> list[Record]:
        return [each for name, each in self.intact.items() if name.startswith(f"{folder}/")]

    @property
    def approvals(self) -> list[Record]:
        """From the first version to the latest."""
        return sorted(self.of_kind(APPROVED), key=lambda each: each.facts["version"])

    @property
    def closes(self) -> list[Record]:
        """By date, each restatement after what it restates."""
        return sorted(self.of_kind(CLOSES), key=lambda each: (each.as_of, each.facts["revision"]))

    @property
    def standing_closes(self) -> dict[date, Record]:
        """By date. A close does not stand again because its restatement has been waived."""
        return {
            each.as_of: each
            for each in self.closes
            if not self.is_taken(close_name(each.as_of, each.facts["revision"] + 1))
        }

    def in_force(self, settings: Settings) -> Record | None:
        """The approved version that the settings ask for, if any."""
        wanted, found = settings.allowance.models, self.approvals
        if isinstance(wanted, str):
            return found[-1] if found and wanted == "latest" else None
        by_number = {each.facts["version"]: each for each in found}
        if wanted not in by_number:
            known = (
                f"Use one of: {', '.join(map(str, by_number))}" if found else "None is approved yet"
            )
            raise UserError(
                f"{SETTINGS_FILE}: [allowance] models is {wanted}, and {self.workspace.approved} "
                f"has no such version. {known}."
            )
        return by_number[wanted]


def waive(workspace: Workspace, names: Sequence[str], reason: str) -> Record:
    """Record that the workspace goes on without those records, which must be lost or damaged."""
    if not reason.strip():
        raise UserError("--reason is empty. Say what became of the record, and who has agreed.")
    with workspace.build_lock():
        chain, names = Chain.survey(workspace), [Path(each).as_posix() for each in names]
        for name in (each for each in names if each not in chain.faults):
            known = f"Those are: {', '.join(chain.faults)}" if chain.faults else "None is"
            raise UserError(f"--record is {name}, which is no missing or altered record. {known}.")
        number = next(n for n in count(1) if not chain.is_taken(waiver_name(n)))
        facts = {"waiver": number, "waived": names, "reason": reason.strip()}
        return chain.add(waiver_name(number), facts, {})


def _register(workspace: Workspace) -> Path:
    return workspace.private / "records.json"


def _found(workspace: Workspace) -> tuple[dict[str, Record], dict[str, str]]:
    """A user's own notes and copies may lie among the records, and are passed over."""
    intact, faults, elsewhere = {}, {}, {}
    for folder in sorted(
        path for kind in _LISTINGS for path in workspace.root.glob(f"{kind}/[!.]*")
    ):
        name = folder.relative_to(workspace.root).as_posix()
        try:
            record = Record.open(folder)
            if (own := _own_name(record.facts)) == name:
                record.check()
                intact[name] = record
            else:
                elsewhere[own] = f"{workspace.root / own} has been renamed {name}. Rename it back."
        except DamagedRecordError as error:
            if _NAMES.fullmatch(folder.name):
                faults[name] = str(error)
    return intact, {name: text for name, text in elsewhere.items() if name not in intact} | faults


def _own_name(facts: Mapping[str, Any]) -> str:
    if "waiver" in facts:
        return waiver_name(facts["waiver"])
    if "version" in facts:
        return version_name(facts["version"])
    return close_name(facts["as_of_date"], facts["revision"])


def _listed(workspace: Workspace) -> Iterator[tuple[str, str | None]]:
    yield from read_state(_register(workspace)).items()
    if workspace.warehouse.exists():
        with open_published(workspace) as connection:
            for kind, table in _LISTINGS.items():
                if has_table(connection, table):
                    rows = connection.sql(f"select distinct folder, seal from {table}").fetchall()
                    yield from ((f"{kind}/{folder}", seal) for folder, seal in rows)


def _named(record: Record) -> Iterator[tuple[str, str | None]]:
    """What it rests on. One of format 1 has no list, but shows some of them without seals."""
    facts = record.facts
    if "rests_on" in facts:
        yield from facts["rests_on"].items()
        return
    if number := facts.get("model_version") or facts.get("version", 1) - 1:
        yield version_name(number), None
    if facts.get("revision"):
        yield close_name(record.as_of, facts["revision"] - 1), None
    if record.has("allowance_walk"):
        yield from (
            (close_name(day, 0), None) for day in record.table("allowance_walk")["since_date"]
        )
