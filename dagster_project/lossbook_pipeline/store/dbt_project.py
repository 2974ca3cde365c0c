"""The shipped dbt project, parsed once into a workspace, and the process that runs it."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock

from lossbook_pipeline.errors import CHECK_THE_DISK, UserError
from lossbook_pipeline.registry import Book, lending_books
from lossbook_pipeline.store.dbt_worker import MANIFEST
from lossbook_pipeline.store.environment import without_settings
from lossbook_pipeline.store.fingerprints import dbt_version, digest
from lossbook_pipeline.store.machine import database_limits
from lossbook_pipeline.store.own_work import OwnWork, is_own
from lossbook_pipeline.store.sql_text import connect, writable_path
from lossbook_pipeline.workspace import PACKAGE, Workspace, replacing, shipped

PROJECT = shipped("dbt")
_PARSE = "partial_parse.msgpack"


@dataclass(frozen=True)
class NodeResult:
    """What became of a model or a test."""

    unique_id: str
    status: str
    message: str
    seconds: float

    @property
    def is_good(self) -> bool:
        return self.status in ("success", "pass")

    @property
    def is_skipped(self) -> bool:
        return self.status == "skipped"

    @property
    def in_words(self) -> str:
        return f"{self.unique_id.split('.')[2]}: {self.message.strip()}"


def check_results(results: Iterable[NodeResult]) -> None:
    problems = [each.in_words for each in results if not (each.is_good or each.is_skipped)]
    if problems:
        raise RuntimeError("\n".join(problems))


class Dbt:
    """A `dbt_worker` for one database. Starting it early hides the seconds that it takes."""

    def __init__(
        self, database: Path, target: Path, memory_gb: float | None, project: Path = PROJECT
    ) -> None:
        self._limits = limits = database_limits(memory_gb)
        self._folder = writable_path(database).parent.absolute()
        self.environment = {
            # dbt reads a path as a URL, so it gets the name alone and works in the folder.
            "LOSSBOOK_BUILD_DATABASE": database.name,
            "LOSSBOOK_DATABASE_MEMORY": f"{limits.memory_gb}GB",
            "LOSSBOOK_DATABASE_THREADS": str(limits.threads),
            "DBT_PROFILES_DIR": str(PROJECT),
            "DBT_PROJECT_DIR": str(project),
            "DBT_TARGET_PATH": str(target.absolute()),
            "DBT_LOG_PATH": str(target.absolute()),
            # The worker ends abruptly, and Python's tracker would report what it then tidies up.
            "PYTHONWARNINGS": "ignore:resource_tracker",
        }
        self._process: subprocess.Popen[str] | None = None

    def __enter__(self) -> "Dbt":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def invoke(
        self, *arguments: str, meanwhile: Callable[[], None] = lambda: None
    ) -> list[NodeResult]:
        process = self.start()
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError):
            print(json.dumps(arguments), file=process.stdin, flush=True)
        meanwhile()
        if not (line := process.stdout.readline()):
            self.stop()
            raise UserError(
                f"dbt ended with status {process.returncode}, so nothing was published. If memory "
                "ran out, set database_memory_gb under [compute] in lossbook.toml to less than "
                f"{self._limits.memory_gb:g}."
            )
        reply = json.loads(line)
        if reply["error"] is not None:
            is_of_files = re.search("(Compilation|Parsing) Error|/own/", reply["error"])
            raise UserError(
                f"dbt failed: {reply['error']}\n{'' if is_of_files else CHECK_THE_DISK}"
            )
        return [NodeResult(*node) for node in reply["nodes"]]

    def stop(self) -> None:
        if self._process:
            self._process.communicate()
        self._process = None

    def start(self) -> subprocess.Popen[str]:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-m", "lossbook_pipeline.store.dbt_worker", self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=without_settings() | self.environment,
            text=True,
        )
        return self._process


_running: dict[Path, Dbt] = {}


def _installed_parse() -> Path:
    """It lies with the compiled code, and holds nothing of any workspace."""
    return PACKAGE / "__pycache__" / f"dbt-{dbt_version()}.msgpack"


@dataclass(frozen=True)
class BuildFolder:
    """The private database and dbt's files, for one version of the dbt project.

    Changed models get a new folder, so no table built by old SQL is ever extended by new SQL.
    """

    workspace: Workspace

    @property
    def path(self) -> Path:
        return self.workspace.private / f"build-{dbt_version()}"

    @property
    def database(self) -> Path:
        return self.path / "warehouse.duckdb"

    @property
    def target(self) -> Path:
        return self.path / "dbt"

    @cached_property
    def own(self) -> OwnWork:
        return OwnWork(self.workspace)

    @property
    def _parsed(self) -> Path:
        """It holds the manifest, and any project with the analyst's own models."""
        return self.path / f"parsed-{digest(self.own.dbt_files)[:16]}"

    @property
    def project(self) -> Path:
        if not self.own.dbt_files:
            return PROJECT
        project = (self._parsed / "project").absolute()
        project.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self.workspace.private / "project.lock"):
            if not project.exists():
                with tempfile.TemporaryDirectory(dir=project.parent) as scratch:
                    self.own.write_project(Path(scratch, project.name))
                    Path(scratch, project.name).rename(project)
        return project

    @contextmanager
    def dbt(self) -> Iterator[Dbt]:
        """One process serves every block that this one encloses."""
        if (parsed := self._parsed) in _running:
            yield _running[parsed]
            return
        memory = self.workspace.settings().compute.database_memory_gb
        with Dbt(self.database, self.target, memory, self.project) as _running[parsed]:
            try:
                if not (parsed / "manifest.json").exists():
                    self._share_parse(_installed_parse(), self.target / _PARSE)
                    _running[parsed].start()
                yield _running[parsed]
            finally:
                del _running[parsed]

    @cached_property
    def manifest(self) -> dict[str, Any]:
        path = self._parsed / "manifest.json"
        with FileLock(self.workspace.private / "parse.lock"):
            if not path.exists():
                with self.dbt() as dbt, replacing(path) as new:
                    dbt.invoke(MANIFEST, str(new))
                self._share_parse(self.target / _PARSE, _installed_parse())
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        return manifest

    def _share_parse(self, source: Path, copy: Path) -> None:
        """A new workspace starts from an earlier one's parse of the shipped project."""
        if not self.own.dbt_files and not copy.exists():
            with suppress(OSError, UserError), replacing(copy) as new:
                shutil.copyfile(source, new)

    def prune(self) -> None:
        """Remove what older versions and killed runs left. Call it only under the build lock."""
        for folder in (*self.workspace.private.glob("build-*"), *self.path.glob("parsed-*")):
            if folder not in (self.path, self._parsed):
                shutil.rmtree(folder)
        for leftover in self.path.glob(".*.partial"):
            leftover.unlink()

    def discard(self) -> None:
        """Remove the private database, so that every step starts afresh. It needs the lock too."""
        for path in (*self.path.glob("*.state.json"), *self.path.glob("warehouse.duckdb*")):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        writable_path(self.database).unlink(missing_ok=True)

    @contextmanager
    def writable(self) -> Iterator[None]:
        """Keep the database where DuckDB can write to it, for the block. It needs the lock too."""
        if not self.database.exists():
            self.discard()
        stand_in = writable_path(self.database)
        if stand_in == self.database:
            yield
            return
        if self.database.exists():
            shutil.copyfile(self.database, stand_in)
            # Were the run killed, the records of its steps would be ahead of this copy.
            self.database.unlink()
        try:
            yield
        finally:
            if stand_in.exists():
                connect(self.database).close()  # which folds in the log of a dbt that died
                with replacing(self.database) as new:
                    shutil.move(stand_in, new)

    def source_tables(self) -> dict[str, Any]:
        """The manifest's entry for each table that Python writes, by schema.name.

        The source each_book stands for one table in every lending book that has none of its own.
        """
        sources = [each for each in self.manifest["sources"].values() if not is_own(each)]
        common = [each for each in sources if each["source_name"] == "each_book"]
        tables = {
            b.table(each["name"]): _of_book(b, each) for each in common for b in lending_books()
        }
        return tables | {f"{s['schema']}.{s['name']}": s for s in sources if s not in common}


def _of_book(book: Book, source: dict[str, Any]) -> dict[str, Any]:
    names = {"line_id": f"{book.line}_id"}
    return source | {
        "description": f"{book.label}: {source['description']}",
        "columns": {names.get(name, name): column for name, column in source["columns"].items()},
    }
