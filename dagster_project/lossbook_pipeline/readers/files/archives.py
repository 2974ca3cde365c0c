"""Finding input files and unpacking archives."""

import gzip
import hashlib
import io
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from lossbook_pipeline.errors import UserError

# Of what is held in memory. A streamed file has no such limit.
MAX_FILE_BYTES = 4 << 30
MAX_MEMBERS = 10_000
# Past the limit, what is streamed may be this many times the size of its file on disk.
MAX_STREAMED_RATIO = 300
MAX_LINE_BYTES = 1 << 20
_MAX_ARCHIVE_DEPTH = 4
_BEST_DEFLATE_RATIO = 1032
START_BYTES = 1 << 18
_GZIP, _ZIP, PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"PAR1"


class TooLargeError(UserError):
    """A file cannot be held in memory."""


@dataclass(frozen=True)
class InputFile:
    """Unpacked content. `sha256` is the hash of the file on disk that it came from."""

    name: str
    content: bytes
    sha256: str


@dataclass(frozen=True)
class StreamedFile:
    """A file that need not be held whole. It can be read until the next file is asked for.

    `open` gives it from its beginning, and ends any earlier reading. `whole` is bound by the limit.
    """

    start: InputFile
    open: Callable[[], IO[bytes]]
    whole: Callable[[], InputFile]
    sha256: str

    @property
    def name(self) -> str:
        return self.start.name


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
    """Refuse what is no file, or is too large and no text; and explain a failed read."""
    if path.is_dir():
        raise UserError(f"{name}: it is a folder. Name one file in it.")
    if not path.is_file():
        raise UserError(f"{name}: there is no such file. Check the path, or remove a broken link.")
    try:
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            with path.open("rb") as stream:
                start = _start(stream)
            is_known = _is_archive(start) or start.startswith(PARQUET)
            check_size(size if bytes(4) in start and not is_known else 0, name)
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


def unpack(
    path: Path, name: str, is_streamed: Callable[[InputFile], bool] = lambda _: False
) -> Iterator[InputFile | StreamedFile]:
    """The file itself, or each member of a gzip or zip archive, named archive/member.

    `is_streamed` judges each by its start.
    """
    name = name.encode(errors="replace").decode()
    with readable(path, name), path.open("rb") as stream:
        unpacking = _Unpacking(path, name, path.stat().st_size, is_streamed)
        yield from unpacking.members(name, stream, unpacking.size_on_disk, depth=0)


def is_workbook(content: bytes) -> bool:
    """True for xlsx and xlsb, which are zip archives, and for the older xls."""
    if content.startswith(b"PK"):
        return b"xl/workbook." in content[-1_000_000:]
    return content.startswith(b"\xd0\xcf\x11\xe0") and "Workbook".encode("utf-16-le") in content


@dataclass
class _Unpacking:
    """One file on disk, and what it has unpacked to so far, through all its nested archives."""

    path: Path
    name: str
    size_on_disk: int
    is_streamed: Callable[[InputFile], bool]
    held: int = 0
    streamed: int = 0
    member_count: int = 0

    @cached_property
    def sha256(self) -> str:
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def members(
        self, name: str, stream: IO[bytes], most: int, depth: int
    ) -> Iterator[InputFile | StreamedFile]:
        """`most` is the size of the stream or, out of a gzip, which states none, a bound on it."""
        start = _start(stream)
        if is_system_file(name):
            yield InputFile(name, b"", self.sha256)
        elif _is_archive(start):
            if depth == _MAX_ARCHIVE_DEPTH:
                raise UserError(
                    f"{name}: archives are nested over {depth} deep. Unpack them first."
                )
            with _explained(name):
                inside = self._of_gzip if start.startswith(_GZIP) else self._of_zip
                yield from inside(name, stream, most, depth)
        elif self.is_streamed(first := InputFile(name, start, "")):
            yield from self._streamed(first, stream, most, depth)
        else:
            yield self._whole(name, stream, most)

    def _streamed(
        self, start: InputFile, stream: IO[bytes], most: int, depth: int
    ) -> Iterator[StreamedFile]:
        name, is_parquet, before = start.name, start.content.startswith(PARQUET), self.streamed

        def rewound() -> IO[bytes]:
            with _explained(name):
                source.seek(0)
            return source

        def lines() -> IO[bytes]:
            self.streamed = before
            metered = _MeteredLines(name, rewound(), self._count_streamed)
            return io.BufferedReader(metered, START_BYTES)

        def whole() -> InputFile:
            with _explained(name):
                return self._whole(name, rewound(), most)

        with self._seekable(name, stream, depth if is_parquet else 0) as source:
            yield StreamedFile(start, rewound if is_parquet else lines, whole, self.sha256)

    def _of_gzip(
        self, name: str, stream: IO[bytes], most: int, depth: int
    ) -> Iterator[InputFile | StreamedFile]:
        with gzip.GzipFile(fileobj=stream, mode="rb") as inner:
            bound = _BEST_DEFLATE_RATIO * most
            yield from self.members(name, cast(IO[bytes], inner), bound, depth + 1)

    def _of_zip(
        self, name: str, stream: IO[bytes], most: int, depth: int
    ) -> Iterator[InputFile | StreamedFile]:
        with self._seekable(name, stream, depth) as packed, zipfile.ZipFile(packed) as archive:
            members = self._listed(archive)
            if any("xl/workbook." in member.filename for member in members):
                self.held += sum(member.file_size for member in members)
                packed.seek(0)
                yield self._whole(name, packed, most)
            # A Word or OpenDocument file is a zip too, but its parts are not inputs.
            elif not members or {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                yield InputFile(name, b"", self.sha256)
            else:
                for member in members:
                    with archive.open(member) as inner:
                        inner_name = f"{name}/{member.filename}"
                        yield from self.members(inner_name, inner, member.file_size, depth + 1)

    @contextmanager
    def _seekable(self, name: str, stream: IO[bytes], depth: int) -> Iterator[IO[bytes]]:
        """A zip or a Parquet file is read from its end, so one in an archive is copied out."""
        if depth == 0:
            yield stream
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(_Metered(name, stream, self._count_streamed), copy)
            yield copy

    def _listed(self, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
        """A zip gives no more than it states, so too much is refused before any is unpacked."""
        self.member_count += len(archive.infolist())
        if self.member_count > MAX_MEMBERS:
            raise UserError(
                f"{self.name}: it holds over {MAX_MEMBERS:,} files. Unpack those that you need."
            )
        members = [member for member in archive.infolist() if not member.is_dir()]
        if self.held + sum(member.file_size for member in members) > MAX_FILE_BYTES:
            held = (member.file_size for member in members if self._is_held(archive, member))
            check_size(self.held + sum(held), self.name)
        return members

    def _is_held(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
        with archive.open(member) as stream:
            start = InputFile(f"{self.name}/{member.filename}", _start(stream), "")
        return not (_is_archive(start.content) or self.is_streamed(start))

    def _whole(self, name: str, stream: IO[bytes], most: int) -> InputFile:
        """What could pass the limit is first measured, and not kept."""
        if self.held + most > MAX_FILE_BYTES:
            while stream.read(1 << 20):
                check_size(self.held + stream.tell(), self.name)
            stream.seek(0)
        content = stream.read()
        self.held += len(content)
        return InputFile(name, content, self.sha256)

    def _count_streamed(self, size: int) -> None:
        self.streamed += size
        if self.streamed > most_streamed(self.size_on_disk):
            raise UserError(
                f"{self.name}: it unpacks to over {MAX_STREAMED_RATIO} times its size, which no "
                "real loan file does. If you trust it, unpack it yourself."
            )


class _Metered(io.RawIOBase):
    """A stream that reports the size of each read, and explains one that fails."""

    def __init__(self, name: str, stream: IO[bytes], count: Callable[[int], None]) -> None:
        self._name, self._stream, self._count = name, stream, count

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _explained(self._name):
            chunk = self._stream.read(min(len(buffer), START_BYTES))
        self._check(chunk)
        buffer[: len(chunk)] = chunk
        return len(chunk)

    def _check(self, chunk: bytes) -> None:
        self._count(len(chunk))


class _MeteredLines(_Metered):
    """A line is held whole, so it must end."""

    _unended = 0

    def _check(self, chunk: bytes) -> None:
        super()._check(chunk)
        self._unended = 0 if b"\n" in chunk or b"\r" in chunk else self._unended + len(chunk)
        if self._unended > MAX_LINE_BYTES:
            raise UserError(
                f"{self._name}: a line runs on for over {MAX_LINE_BYTES >> 20} MB, so the file is "
                "damaged. Download it again."
            )


def _start(stream: IO[bytes]) -> bytes:
    start = stream.read(START_BYTES)
    stream.seek(0)
    return start


def _is_archive(start: bytes) -> bool:
    return start.startswith((_GZIP, _ZIP))


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise UserError(
            f"{name}: the archive cannot be opened ({error}). "
            "Download it again, or unpack it yourself."
        ) from None


def most_streamed(size_on_disk: int) -> int:
    return max(MAX_FILE_BYTES, MAX_STREAMED_RATIO * size_on_disk)


def check_size(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise TooLargeError(
            f"{name}: it holds over {MAX_FILE_BYTES >> 30} GB, packed or unpacked. "
            "Split it by year."
        )
