"""`lossbook dbt`: any dbt command, on a copy of the published warehouse."""

import json
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from lossbook_pipeline.store.dbt_project import BuildFolder, Dbt
from lossbook_pipeline.store.environment import without_settings
from lossbook_pipeline.workspace import Workspace


def dbt(root: Path, arguments: Sequence[str]) -> int:
    """Its exit status. The copy lasts until a run publishes, so one command can follow another."""
    workspace = Workspace.open(root)
    published, settings = workspace.published(), workspace.settings()
    folder = workspace.private / "dbt"
    copy, source = folder / published.name, folder / f"copied-{published.stat().st_mtime_ns}"
    if not source.exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        shutil.copyfile(published, copy)
        source.touch()
    if arguments and arguments[0] in ("build", "run") and "--vars" not in arguments:
        variables = {"has_extra_series": bool(settings.macro.extra_series)}
        arguments = [*arguments, "--vars", json.dumps(variables)]
    memory, project = settings.compute.database_memory_gb, BuildFolder(workspace).project
    environment = without_settings() | Dbt(copy, folder / "target", memory, project).environment
    command = [sys.executable, "-P", "-c", "from dbt.cli.main import cli; cli(prog_name='dbt')"]
    return subprocess.run([*command, *arguments], cwd=folder, env=environment).returncode
