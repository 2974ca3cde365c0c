"""`lossbook approve` and `lossbook close`."""

from pathlib import Path

from lossbook_pipeline.closing import approval
from lossbook_pipeline.closing.close import close as close_books
from lossbook_pipeline.closing.close import close_text
from lossbook_pipeline.workspace import Workspace


def approve(root: Path, note: str) -> None:
    workspace = _opened(root)
    record = approval.approve(workspace, note)
    number, chosen = record.facts["version"], workspace.settings().allowance.models
    print(f"Approved version {number}, fitted as of {record.as_of}, in {record.folder}")
    if chosen in ("latest", number):
        print("Later runs forecast with it, and report how it is doing.")
    else:
        print(f"It is NOT in force: lossbook.toml has models = {chosen!r} under [allowance].")


def close(root: Path, restate: bool, reason: str | None) -> None:
    print(close_text(close_books(_opened(root), restate, reason)))


def _opened(root: Path) -> Workspace:
    workspace = Workspace.open(root)
    if workspace.is_running():
        print("Waiting for other work in this workspace to finish", flush=True)
    return workspace
