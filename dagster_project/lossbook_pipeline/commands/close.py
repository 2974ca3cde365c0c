"""`lossbook approve`, `lossbook close` and `lossbook waive`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from lossbook_pipeline.closing import approval, chain
from lossbook_pipeline.closing.close import close as close_books
from lossbook_pipeline.closing.close import close_text, signatures
from lossbook_pipeline.closing.controls import Names
from lossbook_pipeline.commands.run import run
from lossbook_pipeline.orchestration.published_close import publish_close
from lossbook_pipeline.workspace import Workspace


def approve(root: Path, note: str, preparer: str | None, reviewer: str | None) -> None:
    workspace = _opened(root)
    refit = partial(run, root, refit=True)
    record = approval.approve(workspace, note, refit, Names(preparer, reviewer))
    number, chosen = record.facts["version"], workspace.settings().allowance.models
    print(f"Approved version {number}, fitted as of {record.as_of}, in {record.folder}")
    print(signatures(record), "`lossbook export` writes its model document.")
    if chosen in ("latest", number):
        print("Later runs forecast with it, and report how it is doing.")
    else:
        print(f"It is NOT in force: lossbook.toml has models = {chosen!r} under [allowance].")


def close(
    root: Path, restate: bool, reason: str | None, with_gap: bool, *names: str | None
) -> None:
    workspace = _opened(root)
    record = close_books(workspace, restate, reason, with_gap, names=Names(*names))
    print(close_text(record), flush=True)
    publish_close(workspace, record)
    print("The warehouse and the report now show it, and `lossbook export` writes its pack.")


def waive(root: Path, names: Sequence[str], reason: str) -> None:
    record = chain.waive(_opened(root), names, reason)
    print(f"Waived {', '.join(record.facts['waived'])}, in {record.folder}. Now run again.")


def _opened(root: Path) -> Workspace:
    workspace = Workspace.open(root)
    if workspace.is_running():
        print("Waiting for other work in this workspace to finish", flush=True)
    return workspace
