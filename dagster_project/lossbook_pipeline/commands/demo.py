"""`lossbook demo`: synthetic books, a close of the quarter before, and a run on the latest."""

import shutil
import tempfile
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

from lossbook_pipeline.closing.close import close
from lossbook_pipeline.commands.run import run
from lossbook_pipeline.sample import check_demo_folder, write_demo
from lossbook_pipeline.sample.quarter_before import write_quarter_before
from lossbook_pipeline.workspace import Workspace


def demo(root: Path) -> None:
    check_demo_folder(root)
    write_demo(root, with_history=True)
    workspace = Workspace.open(root)
    if not workspace.closes.exists():
        print("Closing the quarter before, so that the report can show a walk", flush=True)
        _close_quarter_before(workspace)
    run(root)


def _close_quarter_before(workspace: Workspace) -> None:
    with tempfile.TemporaryDirectory(dir=workspace.private) as scratch:
        earlier = Path(scratch)
        write_quarter_before(workspace, earlier)
        with redirect_stdout(StringIO()):
            run(earlier)
        record = close(Workspace.open(earlier))
        if not workspace.warehouse.exists():
            shutil.move(Workspace(earlier).warehouse, workspace.warehouse)
        shutil.move(record.folder.parent, workspace.closes)
