"""The shipped dbt project, parsed once into a workspace."""

import hashlib
import json
import os
import shutil
import subprocess
import sysconfig
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock

from lossbook_pipeline.workspace import Workspace, replacing, shipped

PROJECT = shipped("dbt")


def dbt_executable() -> str:
    """The dbt installed beside this Python, whether or not its environment is active."""
    return shutil.which("dbt", path=sysconfig.get_path("scripts")) or "dbt"


def _environment(database: Path, target: Path) -> dict[str, str]:
    return {
        "LOSSBOOK_BUILD_DATABASE": str(database),
        "DBT_PROFILES_DIR": str(PROJECT),
        "DBT_PROJECT_DIR": str(PROJECT),
        "DBT_TARGET_PATH": str(target),
        "DBT_LOG_PATH": str(target),
    }


def run_dbt(arguments: list[str], database: Path, target: Path) -> None:
    """Run dbt outside Dagster."""
    environment = os.environ | _environment(database, target)
    done = subprocess.run(
        [dbt_executable(), *arguments], env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"dbt {arguments[0]} failed:\n{done.stdout}{done.stderr}")


@cache
def _project_hash() -> str:
    digest = hashlib.sha256(f"{version('dbt-core')} {version('dbt-duckdb')}".encode())
    folders = (PROJECT / name for name in ("models", "macros", "tests"))
    files = [*PROJECT.glob("[!.]*.yml"), *(path for each in folders for path in each.rglob("*.*"))]
    for path in sorted(files):
        digest.update(path.relative_to(PROJECT).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:16]


@dataclass(frozen=True)
class BuildFolder:
    """The private database and dbt's files, for one version of the dbt project.

    Changed models get a new folder, so no table built by old SQL is ever extended by new SQL.
    """

    workspace: Workspace

    @property
    def path(self) -> Path:
        return self.workspace.private / f"build-{_project_hash()}"

    @property
    def database(self) -> Path:
        return self.path / "warehouse.duckdb"

    @property
    def target(self) -> Path:
        return self.path / "dbt"

    def environment(self) -> dict[str, str]:
        """What dbt needs to find the database, and to write nothing outside this folder."""
        return _environment(self.database, self.target)

    @cached_property
    def manifest(self) -> dict[str, Any]:
        path = self.path / "manifest.json"
        with FileLock(self.workspace.private / "parse.lock"):
            if not path.exists():
                run_dbt(["parse"], self.database, self.target)
                # dbt rewrites its own copy during each run.
                with replacing(path) as copy:
                    shutil.copyfile(self.target / "manifest.json", copy)
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        return manifest

    def prune(self) -> None:
        """Remove what older versions and killed runs left. Call it only under the build lock."""
        for folder in self.workspace.private.glob("build-*"):
            if folder != self.path:
                shutil.rmtree(folder)
        for leftover in self.path.glob(".*.partial"):
            leftover.unlink()

    def source_tables(self) -> dict[str, Any]:
        """The manifest's entry for each table that Python writes, by schema.name."""
        sources = self.manifest["sources"].values()
        return {f"{source['schema']}.{source['name']}": source for source in sources}
