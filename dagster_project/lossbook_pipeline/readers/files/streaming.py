"""Kinds of file that are read a part at a time, so that no size is too large."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

from lossbook_pipeline.readers.files.archives import StreamedFile
from lossbook_pipeline.readers.files.sheets import Sheet, sheet_parts
from lossbook_pipeline.readers.files.spill import gathered
from lossbook_pipeline.readers.reading import FileKind, Reading
from lossbook_pipeline.settings import Settings


@dataclass(frozen=True)
class PartReader:
    """`recognises` sees only a sheet's head. `read_part` gives the same columns for every part.

    `finish` applies the rules that need the whole file, through the functions of `spill`.
    """

    recognises: Callable[[Sheet, Settings], bool]
    read_part: Callable[[Sheet, Settings], Reading]
    finish: Callable[[Reading, Settings], Reading] = lambda reading, _: reading

    def read(self, parts: Iterable[Sheet], settings: Settings) -> Reading:
        return self.finish(gathered(self.read_part(part, settings) for part in parts), settings)


@dataclass(frozen=True)
class StreamedKind(FileKind):
    """As text it is streamed. Saved as a workbook or as Parquet, it is read like any other."""

    reader: PartReader = field(repr=False)

    def stream(self, file: StreamedFile, settings: Settings) -> Reading:
        return self.reader.read(sheet_parts(file), settings)


def streamed_kind(name: str, description: str, table: str, reader: PartReader) -> StreamedKind:
    return StreamedKind(name, description, table, partial(_read_whole, reader), reader)


def kind_to_stream(
    start: Sheet | None, kinds: Sequence[FileKind], settings: Settings
) -> StreamedKind | None:
    """The kind, if any, that streams a file with this start."""
    streamed = (kind for kind in kinds if isinstance(kind, StreamedKind))
    return next((k for k in streamed if start and k.reader.recognises(start, settings)), None)


def _read_whole(reader: PartReader, sheet: Sheet, settings: Settings) -> Reading | None:
    return reader.read([sheet], settings) if reader.recognises(sheet, settings) else None
