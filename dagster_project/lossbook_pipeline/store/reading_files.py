"""What one input was read as, saved as a zip of Parquet frames and an index in JSON.

Nothing is pickled, so opening a workspace from someone else runs none of their code.
"""

import json
import zipfile
from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, get_type_hints

import polars as pl
from pydantic import TypeAdapter

from lossbook_pipeline.readers.files.recognise import known_kinds
from lossbook_pipeline.readers.files.spill import SpilledReading, StoredPart, packed
from lossbook_pipeline.readers.reading import Reading
from lossbook_pipeline.readers.sources import Source

_INDEX = "index.json"
Json = dict[str, Any]


def save_sources(path: Path, sources: Sequence[Source], label: Json) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        entries = [
            vars(source)
            | {
                "kind": source.kind and source.kind.name,
                "reading": source.reading and _saved(source.reading, archive),
            }
            for source in sources
        ]
        archive.writestr(_INDEX, json.dumps({"label": label, "sources": entries}))


def saved_label(path: Path) -> Json | None:
    """None where the file is missing or damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            return None if archive.testzip() else dict(json.loads(archive.read(_INDEX))["label"])
    except (OSError, EOFError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile):
        return None


def load_sources(path: Path) -> list[Source]:
    """A spilled reading stays in the file, and its parts are fetched from there."""
    kinds = {kind.name: kind for kind in known_kinds()}
    with zipfile.ZipFile(path) as archive:
        return [
            Source(
                **entry
                | {
                    "kind": entry["kind"] and kinds[entry["kind"]],
                    "reading": entry["reading"] and _loaded(entry["reading"], archive, path),
                }
            )
            for entry in json.loads(archive.read(_INDEX))["sources"]
        ]


def _saved(reading: Reading, archive: zipfile.ZipFile) -> Json:
    if isinstance(reading, SpilledReading):
        return {"parts": [_saved_part(part, archive) for part in reading.stored]}
    entry: Json = {"class": _name(type(reading)), "frames": {}, "readings": {}, "values": {}}
    for name, value in vars(reading).items():
        if isinstance(value, pl.DataFrame):
            entry["frames"][name] = _add(packed(value), archive)
        elif isinstance(value, Reading):
            entry["readings"][name] = _saved(value, archive)
        elif value is None:
            entry["values"][name] = None
        else:
            entry["values"][name] = _adapter(entry["class"], name).dump_python(value, mode="json")
    return entry


def _saved_part(part: StoredPart, archive: zipfile.ZipFile) -> Json:
    assert not part.constants
    frames = {name: _add(fetch(), archive) for name, fetch in part.frames.items()}
    return {"shell": _saved(part.shell, archive), "frames": frames, "counts": part.counts}


def _add(content: bytes, archive: zipfile.ZipFile) -> str:
    archive.writestr(member := f"{len(archive.filelist)}.parquet", content)
    return member


def _loaded(entry: Json, archive: zipfile.ZipFile, path: Path) -> Reading:
    if "parts" in entry:
        return SpilledReading([_loaded_part(part, archive, path) for part in entry["parts"]])
    fields: Json = {
        **{name: pl.read_parquet(archive.read(each)) for name, each in entry["frames"].items()},
        **{name: _loaded(each, archive, path) for name, each in entry["readings"].items()},
        **{
            name: None if each is None else _adapter(entry["class"], name).validate_python(each)
            for name, each in entry["values"].items()
        },
    }
    return _class_named(entry["class"])(**fields)


def _loaded_part(entry: Json, archive: zipfile.ZipFile, path: Path) -> StoredPart:
    frames = {name: partial(_member, path, member) for name, member in entry["frames"].items()}
    return StoredPart(_loaded(entry["shell"], archive, path), frames, entry["counts"])


def _member(path: Path, member: str) -> bytes:
    with zipfile.ZipFile(path) as archive:
        return archive.read(member)


@cache
def _adapter(reading_class: str, field: str) -> TypeAdapter[Any]:
    return TypeAdapter(get_type_hints(_class_named(reading_class))[field])


def _name(reading_class: type[Reading]) -> str:
    return f"{reading_class.__module__}.{reading_class.__qualname__}"


def _class_named(name: str) -> type[Reading]:
    return next(each for each in _family(Reading) if _name(each) == name)


def _family(parent: type[Reading]) -> Iterator[type[Reading]]:
    yield parent
    for child in parent.__subclasses__():
        yield from _family(child)
