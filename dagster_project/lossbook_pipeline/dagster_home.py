"""The Dagster instance that the command line, the web UI and the daemon share."""

import shutil
from pathlib import Path

from filelock import FileLock

from lossbook_pipeline.workspace import PACKAGE, Workspace


def dagster_home(workspace: Workspace) -> Path:
    """It is made aside and then renamed, since Dagster never completes a half-made database."""
    home, new = workspace.private / "dagster", workspace.private / "dagster.partial"
    with FileLock(workspace.private / "dagster.lock"):
        if not home.exists():
            import dagster as dg

            shutil.rmtree(new, ignore_errors=True)
            new.mkdir()
            shutil.copyfile(PACKAGE / "templates" / "dagster.yaml", new / "dagster.yaml")
            with dg.DagsterInstance.from_config(str(new)) as instance:
                instance.all_instigator_state()
            new.rename(home)
    return home
