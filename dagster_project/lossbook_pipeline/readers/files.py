"""Finding input files and unpacking archives."""

import gzip
import hashlib
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from lossbook_pipeline.errors import UserError

MAX_FILE_BYTES = 4 << 30
_MAX_ARCHIVE_DEPTH = 4


@dataclass(frozen=True)
class InputFile:
    """Unpacked content. `sha256` is the hash of the file on disk that it came from."""

    name: str
    content: bytes
    sha256: str

    @property
    def is_system_file(self) -> bool:
        """Hidden files, office lock files and what a desktop leaves in a folder."""
        path = PurePosixPath(self.name)
        return (
            path.name.startswith((".", "~$"))
            or path.name.lower() in ("thumbs.db", "desktop.ini")
            or "__MACOSX" in path.parts
        )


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
    if path.is_dir():
        raise UserError(f"{name}: it is a folder. Name one file in it.")
    if not path.is_file():
        raise UserError(f"{name}: there is no such file. Check the path, or remove a broken link.")
    try:
        with path.open("rb") as stream:
            content = _read_limited(stream, name)
    except OSError as error:
        raise UserError(f"{name}: {error.strerror}. Make the file readable.") from None
    yield from _members(InputFile(name, content, hashlib.sha256(content).hexdigest()), depth=0)


def is_workbook(content: bytes) -> bool:
    """True for xlsx and xlsb, which are zip archives, and for the older xls."""
    if content.startswith(b"PK"):
        return b"xl/workbook." in content[-1_000_000:]
    return content.startswith(b"\xd0\xcf\x11\xe0") and "Workbook".encode("utf-16-le") in content


def _members(file: InputFile, depth: int) -> Iterator[InputFile]:
    is_gzip = file.content.startswith(b"\x1f\x8b")
    is_zip = file.content.startswith(b"PK\x03\x04") and not is_workbook(file.content)
    if not (is_gzip or is_zip) or file.is_system_file:
        yield file
        return
    if depth == _MAX_ARCHIVE_DEPTH:
        raise UserError(f"{file.name}: archives are nested over {depth} deep. Unpack them first.")
    try:
        for name, stream in _streams(file, is_gzip):
            yield from _members(
                InputFile(name, _read_limited(stream, name), file.sha256), depth + 1
            )
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise UserError(
            f"{file.name}: the archive cannot be opened ({error}). "
            "Download it again, or unpack it yourself."
        ) from None


def _streams(file: InputFile, is_gzip: bool) -> Iterator[tuple[str, IO[bytes] | gzip.GzipFile]]:
    if is_gzip:
        yield file.name, gzip.GzipFile(fileobj=io.BytesIO(file.content))
        return
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        # A Word or OpenDocument file is a zip too, but its parts are not inputs.
        if not members or {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            yield file.name, io.BytesIO()
            return
        for member in members:
            yield f"{file.name}/{member.filename}", archive.open(member)


def _read_limited(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(1 << 22):
        content.write(chunk)
        if content.tell() > MAX_FILE_BYTES:
            raise UserError(
                f"{name}: it holds over {MAX_FILE_BYTES >> 30} GB unpacked. Split it by year."
            )
    return content.getvalue()
