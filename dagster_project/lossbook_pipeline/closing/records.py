"""Approved versions and closes: folders of JSON and Parquet, written once and never altered."""

import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.fingerprints import digest
from lossbook_pipeline.workspace import Workspace

FORMAT_VERSION = 1
_FACTS, _UNFINISHED = "record.json", ".unfinished-"
_RESTORE = "Restore that folder from a backup."
_NAMES = re.compile(r"version-\d+|\d{4}-\d\d-\d\d(-restated-\d+)?")


@dataclass(frozen=True, eq=False)
class Record:
    """`facts` are those of its JSON, with the hash of each of its `tables`."""

    folder: Path
    facts: Mapping[str, Any]

    @classmethod
    def open(cls, folder: Path) -> "Record":
        path = folder / _FACTS
        try:
            facts = json.loads(path.read_bytes())
            is_newer, seal = facts["format_version"] > FORMAT_VERSION, facts.pop("seal")
        except (OSError, ValueError, KeyError, TypeError):
            raise UserError(f"{path} is missing or damaged. {_RESTORE}") from None
        if is_newer:
            raise UserError(f"{folder} was written by a later Lossbook. Upgrade Lossbook.")
        if seal != digest(facts):
            raise UserError(f"{path} has been altered since it was written. {_RESTORE}")
        return cls(folder, facts | {"seal": seal})

    @classmethod
    def write(
        cls, folder: Path, facts: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]
    ) -> "Record":
        """The folder appears whole or not at all, and never in place of another.

        Call it under the build lock, since it clears away what killed writers left.
        """
        for leftover in folder.parent.glob(f"{_UNFINISHED}*"):
            shutil.rmtree(leftover)
        scratch = folder.with_name(_UNFINISHED + uuid.uuid4().hex)
        scratch.mkdir(parents=True)
        try:
            for name, rows in tables.items():
                rows.write_parquet(scratch / f"{name}.parquet")
            whole = {
                "format_version": FORMAT_VERSION,
                "lossbook_version": version("lossbook"),
                "written_at": datetime.now(UTC).replace(tzinfo=None, microsecond=0),
                **facts,
                "tables": {name: _sha256(scratch / f"{name}.parquet") for name in tables},
            }
            whole = json.loads(json.dumps(whole, default=str))
            text = json.dumps(whole | {"seal": digest(whole)}, indent=2)
            (scratch / _FACTS).write_text(text, encoding="utf-8")
            for path in scratch.iterdir():
                path.chmod(0o444)
                _sync(path)
            _sync(scratch)
            scratch.rename(folder)
            _sync(folder.parent)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        return cls.open(folder)

    @property
    def as_of(self) -> date:
        return date.fromisoformat(self.facts["as_of_date"])

    def has(self, name: str) -> bool:
        return name in self.facts["tables"]

    def table(self, name: str) -> pl.DataFrame:
        with self._checked(name).open("rb") as stream:
            return pl.read_parquet(stream)

    def check(self) -> None:
        for name in self.facts["tables"]:
            self._checked(name)

    def _checked(self, name: str) -> Path:
        path = self.folder / f"{name}.parquet"
        if not path.is_file() or _sha256(path) != self.facts["tables"][name]:
            raise UserError(f"{path} is missing, or has been altered. {_RESTORE}")
        return path


def approvals(workspace: Workspace) -> list[Record]:
    """From the first version to the latest."""
    return sorted(_records(workspace.approved), key=lambda each: each.facts["version"])


def in_force(workspace: Workspace, settings: Settings) -> Record | None:
    """The approved version that the settings ask for, if any."""
    wanted, found = settings.allowance.models, approvals(workspace)
    if isinstance(wanted, str):
        return found[-1] if found and wanted == "latest" else None
    by_number = {each.facts["version"]: each for each in found}
    if wanted not in by_number:
        known = f"Use one of: {', '.join(map(str, by_number))}" if found else "None is approved yet"
        raise UserError(
            f"{SETTINGS_FILE}: [allowance] models is {wanted}, and {workspace.approved} "
            f"has no such version. {known}."
        )
    return by_number[wanted]


def closes(workspace: Workspace) -> list[Record]:
    """By date, each restatement after what it restates."""
    return sorted(_records(workspace.closes), key=lambda each: (each.as_of, each.facts["revision"]))


def standing_closes(workspace: Workspace) -> dict[date, Record]:
    """By date, the close that stands."""
    return {each.as_of: each for each in closes(workspace)}


def _records(folder: Path) -> list[Record]:
    """A user's own notes and copies may lie among them, and are passed over."""
    paths = folder.iterdir() if folder.is_dir() else ()
    return [Record.open(path) for path in paths if _NAMES.fullmatch(path.name)]


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
