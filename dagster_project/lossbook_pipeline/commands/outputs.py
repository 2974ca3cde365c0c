"""Where a command may not write: over an input, a record, or anything that a workspace keeps."""

from collections.abc import Iterator
from pathlib import Path

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.settings import SETTINGS_FILE
from lossbook_pipeline.store.own_work import OwnWork
from lossbook_pipeline.workspace import RECORD_FILE, RECORD_FOLDERS, Workspace


def check_output(flag: str, path: Path | None, root: Path | None = None, *read: Path) -> None:
    """It guards the workspace at `root`, any other that holds `path`, and the files `read`."""
    if path is None:
        return
    # A link is replaced where it stands, but a folder is written into wherever it leads.
    places = {path.resolve(), path.absolute().parent.resolve() / path.name}
    around = {each for place in places for each in (place, *place.parents)}
    roots = [*filter(None, [root]), *filter(_is_workspace, around)]
    guarded = [(each, "the file that is read") for each in read]
    guarded += [pair for each in roots for pair in _kept(Workspace(each))]
    guarded += [(each, "a sealed record") for each in around if (each / RECORD_FILE).is_file()]
    for kept, what in guarded:
        if any(_are_one(kept, each) for each in around):
            raise UserError(
                f"{flag} is {path}, which would overwrite or add to {what}. Give another."
            )


def _is_workspace(folder: Path) -> bool:
    workspace = Workspace(folder)
    marks = workspace.private, workspace.warehouse, folder / SETTINGS_FILE
    return workspace.inputs.is_dir() and any(each.exists() for each in marks)


def _kept(workspace: Workspace) -> Iterator[tuple[Path, str]]:
    linked = (each for each in workspace.inputs.rglob("*") if each.is_symlink())
    for path in (workspace.inputs, *linked):
        yield path, "the inputs, which the next run would read"
    for name in RECORD_FOLDERS:
        yield workspace.root / name, f"the records in {name}/"
    yield workspace.warehouse, "the warehouse itself"
    yield workspace.root / SETTINGS_FILE, "the settings"
    own = OwnWork(workspace)
    yield from ((each, "your own models") for each in (own.folder, own.script))
    yield workspace.private, "Lossbook's own files"


def _are_one(kept: Path, other: Path) -> bool:
    """A disk that ignores case has several names for one file."""
    return kept.resolve() == other or (kept.exists() and other.exists() and kept.samefile(other))
