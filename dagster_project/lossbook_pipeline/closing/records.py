"""A record: a folder of JSON and Parquet, written once and never altered."""

import hashlib
import json
import os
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
from lossbook_pipeline.store.fingerprints import digest
from lossbook_pipeline.workspace import RECORD_FILE, make_read_only, writing

FORMAT_VERSION = 2
_UNFINISHED = ".unfinished-"


class DamagedRecordError(UserError):
    """Part of it is missing, or is not as it was written."""


@dataclass(frozen=True, eq=False)
class Record:
    """`facts` are those of its JSON, with the hash of each of its `tables`."""

    folder: Path
    facts: Mapping[str, Any]

    @classmethod
    def open(cls, folder: Path) -> "Record":
        path = folder / RECORD_FILE
        try:
            facts = json.loads(path.read_bytes())
            is_newer, seal = facts["format_version"] > FORMAT_VERSION, facts.pop("seal")
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            raise DamagedRecordError(f"{path} is missing or damaged.") from None
        if is_newer:
            raise UserError(f"{folder} was written by a later Lossbook. Upgrade Lossbook.")
        if seal != digest(facts):
            raise DamagedRecordError(f"{path} has been altered since it was written.")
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
                with writing(folder):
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
            (scratch / RECORD_FILE).write_text(text, encoding="utf-8")
            for path in scratch.iterdir():
                make_read_only(path)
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

    @property
    def name(self) -> str:
        """Its path within the workspace."""
        return f"{self.folder.parent.name}/{self.folder.name}"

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
            raise DamagedRecordError(f"{path} is missing, or has been altered.")
        return path


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
