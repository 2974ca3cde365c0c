"""Finding input files and unpacking archives."""

import gzip
import hashlib
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from lossbook_pipeline.errors import UserError

MAX_FILE_BYTES = 4 << 30
MAX_MEMBERS = 10_000
_MAX_ARCHIVE_DEPTH = 4
_BEST_DEFLATE_RATIO = 1032


@dataclass(frozen=True)
class InputFile:
    """Unpacked content. `sha256` is the hash of the file on disk that it came from."""

    name: str
    content: bytes
    sha256: str


def is_system_file(name: str) -> bool:
    """Hidden files, office lock files and what a desktop leaves in a folder."""
    path = PurePosixPath(name)
    return (
        path.name.startswith((".", "~$"))
        or path.name.lower() in ("thumbs.db", "desktop.ini")
        or not {"__MACOSX", ".ipynb_checkpoints", ".git"}.isdisjoint(path.parts)
    )


def is_unfinished(name: str) -> bool:
    """What a browser or a copying program calls a file until it has all of it."""
    return name.lower().endswith((".crdownload", ".download", ".filepart", ".part", ".partial"))


@contextmanager
def readable(path: Path, name: str) -> Iterator[None]:
    """Refuse what is no file or too large, before any of it is read; and explain a failed read."""
    if path.is_dir():
        raise UserError(f"{name}: it is a folder. Name one file in it.")
    if not path.is_file():
        raise UserError(f"{name}: there is no such file. Check the path, or remove a broken link.")
    try:
        check_size(path.stat().st_size, name)
        yield
    except OSError as error:
        raise UserError(f"{name}: {error.strerror}. Make the file readable.") from None


def find_files(folder: Path) -> list[Path]:
    """Every file under `folder`, through links too, in a fixed order."""

    def refuse(error: OSError) -> None:
        raise UserError(f"{error.filename}: {error.strerror}. Make the folder readable.")

    found: list[Path] = []
    visited = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        real = Path(parent).resolve()
        if real in visited:
            folders.clear()
            continue
        visited.add(real)
        folders.sort()
        found += [Path(parent, name) for name in sorted(names)]
    return found


def unpack(path: Path, name: str) -> Iterator[InputFile]:
    """The file itself, or each member of a gzip or zip archive, named archive/member."""
    name = name.encode(errors="replace").decode()
    with readable(path, name):
        content = path.read_bytes()
    file = InputFile(name, content, hashlib.sha256(content).hexdigest())
    yield from _members(file, _Allowance(name), depth=0)


def is_workbook(content: bytes) -> bool:
    """True for xlsx and xlsb, which are zip archives, and for the older xls."""
    if content.startswith(b"PK"):
        return b"xl/workbook." in content[-1_000_000:]
    return content.startswith(b"\xd0\xcf\x11\xe0") and "Workbook".encode("utf-16-le") in content


@dataclass
class _Allowance:
    """What one file on disk has unpacked to so far, through all its nested archives."""

    name: str
    size: int = 0
    members: int = 0

    def expect(self, archive: zipfile.ZipFile) -> None:
        """A zip states its sizes, and gives no more than it states."""
        self.members += len(archive.infolist())
        if self.members > MAX_MEMBERS:
            raise UserError(
                f"{self.name}: it holds over {MAX_MEMBERS:,} files. Unpack those that you need."
            )
        self.size += sum(member.file_size for member in archive.infolist())
        check_size(self.size, self.name)

    def gunzip(self, content: bytes) -> bytes:
        """A gzip does not, so one that could pass the limit is first measured and not kept."""
        if self.size + _BEST_DEFLATE_RATIO * len(content) > MAX_FILE_BYTES:
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
                while stream.read(1 << 20):
                    check_size(self.size + stream.tell(), self.name)
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            unpacked = stream.read()
        self.size += len(unpacked)
        return unpacked


def _members(file: InputFile, allowance: _Allowance, depth: int) -> Iterator[InputFile]:
    is_gzip, is_zip = (file.content.startswith(mark) for mark in (b"\x1f\x8b", b"PK\x03\x04"))
    if not (is_gzip or is_zip) or is_system_file(file.name):
        yield file
        return
    if depth == _MAX_ARCHIVE_DEPTH:
        raise UserError(f"{file.name}: archives are nested over {depth} deep. Unpack them first.")
    try:
        if is_gzip:
            unpacked = replace(file, content=allowance.gunzip(file.content))
            yield from _members(unpacked, allowance, depth + 1)
            return
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            allowance.expect(archive)
            members = [member for member in archive.infolist() if not member.is_dir()]
            if is_workbook(file.content):
                yield file
            # A Word or OpenDocument file is a zip too, but its parts are not inputs.
            elif not members or {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                yield replace(file, content=b"")
            else:
                for member in members:
                    name = f"{file.name}/{member.filename}"
                    inner = InputFile(name, archive.read(member), file.sha256)
                    yield from _members(inner, allowance, depth + 1)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise UserError(
            f"{file.name}: the archive cannot be opened ({error}). "
            "Download it again, or unpack it yourself."
        ) from None


def check_size(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise UserError(
            f"{name}: it holds over {MAX_FILE_BYTES >> 30} GB, packed or unpacked. "
            "Split it by year."
        )
