"""Where things are in a workspace, and in the installed package."""

import errno
import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from lossbook_pipeline.errors import CHECK_THE_DISK, UserError
from lossbook_pipeline.settings import Settings, load_settings

FORMAT_VERSION = 1
WORKSPACE_VARIABLE = "LOSSBOOK_WORKSPACE"
DEMO_FOLDER = "lossbook-demo"
# The folders of a workspace's records, and the file that each record has.
APPROVED, CLOSES, WAIVERS = RECORD_FOLDERS = "approved", "closes", "waivers"
RECORD_FILE = "record.json"
PACKAGE = Path(__file__).resolve().parent
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def shipped(name: str) -> Path:
    """dbt/ or sql/, which a wheel holds inside this package and a checkout holds at its top."""
    return PACKAGE / name if (PACKAGE / name).is_dir() else PACKAGE.parents[1] / name


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A temporary file that takes the place of `path` in one step, if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    is_same_disk = scratch is not None and scratch.stat().st_dev == path.parent.stat().st_dev
    folder = scratch if scratch and is_same_disk else path.parent
    temporary = folder / f".{path.name}.{uuid.uuid4().hex}.partial"
    try:
        with writing(path):
            yield temporary
            with temporary.open("rb") as written:
                os.fsync(written.fileno())
            temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Polars, DuckDB and XlsxWriter each report a full disk as an error of their own kind."""
    try:
        yield
    except UserError:
        raise
    except Exception as error:
        for cause in (each for each in map(os.strerror, _NO_ROOM) if each in str(error)):
            raise UserError(f"{path} could not be written: {cause}. {CHECK_THE_DISK}") from None
        raise


def make_read_only(path: Path) -> None:
    """For all who may read it. The umask has said who they are."""
    path.chmod(path.stat().st_mode & 0o444)


def read_state(path: Path) -> dict[str, Any]:
    """A private record. Losing one only costs the work that it would have saved."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError):
        return {}


def write_state(path: Path, state: dict[str, Any]) -> None:
    with replacing(path) as new:
        new.write_text(json.dumps(state, default=str))


def check_format(found: int | str, holder: Path) -> None:
    if not str(found).isdigit() or int(found) > FORMAT_VERSION:
        raise UserError(
            f"{holder} has workspace format {found}, and this Lossbook knows formats up to "
            f"{FORMAT_VERSION}. Upgrade Lossbook."
        )


@dataclass(frozen=True)
class Workspace:
    """A folder with inputs/. All that is under `private` can be rebuilt from the rest."""

    root: Path

    @classmethod
    def open(cls, root: Path) -> "Workspace":
        workspace = cls(root.resolve())
        if not workspace.inputs.is_dir():
            raise UserError(
                f"{workspace.root} is not a workspace: it has no inputs/ folder. "
                "Make one with `lossbook init DIR`, or try `lossbook demo`."
            )
        workspace._check_format()
        return workspace

    @property
    def inputs(self) -> Path:
        return self.root / "inputs"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def report(self) -> Path:
        return self.root / "reports" / "index.html"

    @property
    def approved(self) -> Path:
        return self.root / APPROVED

    @property
    def closes(self) -> Path:
        return self.root / CLOSES

    @property
    def private(self) -> Path:
        return self.root / ".lossbook"

    def published(self) -> Path:
        """The warehouse, which must exist."""
        if not self.warehouse.is_file():
            raise UserError(
                f"{self.warehouse} does not exist. "
                "Run `lossbook run` first, or name the workspace with --workspace DIR."
            )
        return self.warehouse

    def build_lock(self) -> FileLock:
        return FileLock(self.private / "build.lock")

    def is_running(self) -> bool:
        try:
            with self.build_lock().acquire(blocking=False):
                return False
        except Timeout:
            return True

    def settings(self) -> Settings:
        return load_settings(self.root)

    def _check_format(self) -> None:
        marker = self.private / "format_version"
        if not marker.exists():
            with replacing(marker) as new:
                new.write_text(f"{FORMAT_VERSION}\n")
        check_format(marker.read_text().strip(), self.root)
