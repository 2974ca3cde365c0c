"""`lossbook demo`: a synthetic bank, its last three closes, and a run on its latest quarter."""

import shutil
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

from lossbook_pipeline.closing.approval import approve
from lossbook_pipeline.closing.close import close
from lossbook_pipeline.commands.run import run
from lossbook_pipeline.sample.regional_bank import CLOSES, RegionalBank
from lossbook_pipeline.workspace import Workspace

_SCRATCH = "earlier_quarters"


def demo(root: Path) -> None:
    RegionalBank.check_folder(root)
    bank = RegionalBank.draw()
    bank.write(root)
    workspace = Workspace.open(root)
    if not workspace.closes.exists() and not workspace.approved.exists():
        print("Fitting a synthetic bank's models, and closing its last three quarters", flush=True)
        _close_earlier_quarters(bank, workspace)
    run(root)


def _close_earlier_quarters(bank: RegionalBank, workspace: Workspace) -> None:
    """In a workspace of their own, which a failure leaves in place with its log."""
    earlier = Workspace(workspace.private.resolve() / _SCRATCH)
    shutil.rmtree(earlier.root, ignore_errors=True)
    for day in CLOSES:
        bank.write(earlier.root, day)
        with redirect_stdout(StringIO()):
            run(earlier.root, brief=True)
        if day == CLOSES[0]:
            approve(earlier, "The synthetic bank's first models", lambda: None)
        close(earlier)
        print(f"  Closed {day}", flush=True)
    if not workspace.warehouse.exists():
        shutil.move(earlier.warehouse, workspace.warehouse)
    shutil.move(earlier.approved, workspace.approved)
    shutil.move(earlier.closes, workspace.closes)
    shutil.rmtree(earlier.root)
