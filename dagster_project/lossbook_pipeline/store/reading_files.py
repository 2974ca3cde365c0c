"""What one input was read as: a folder with Parquet of the rows kept and rejected, and an index.

Nothing is pickled, so opening a workspace from someone else runs none of their code.
"""

import gzip
import hashlib
import json
import uuid
import zlib
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from lossbook_pipeline.findings import Finding
from lossbook_pipeline.readers.files.recognise import known_kinds
from lossbook_pipeline.readers.reading import FileKind, Reading, Rows
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.workspace import replacing

_INDEX = "index.json.gz"
Json = dict[str, Any]


def save_sources(folder: Path, sources: Iterable[Source], label: Callable[[], Json]) -> None:
    """Each source is written as it comes, and the `label` is asked for after the last."""
    with replacing(folder / _INDEX) as index:
        entries = [json.dumps(each, default=partial(_encoded, folder)) for each in sources]
        index.write_bytes(gzip.compress(f"[{','.join([json.dumps(label()), *entries])}]".encode()))


def load_sources(folder: Path) -> tuple[Json, list[Source]] | None:
    """The label and the sources, whose rows stay on disk. None if any is missing or damaged."""
    try:
        index = gzip.decompress((folder / _INDEX).read_bytes())
        label, *sources = json.loads(index, object_hook=partial(_decoded, folder))
    except (OSError, EOFError, ValueError, zlib.error):
        return None
    return label, sources


def _encoded(folder: Path, value: Any) -> Json:
    if isinstance(value, pl.LazyFrame):
        with (path := folder / f"{uuid.uuid4().hex}.parquet").open("wb") as file:
            value.sink_parquet(file, compression_level=1)
        return {"$parquet": path.name, "sha256": _sha256(path)}
    if isinstance(value, FileKind):
        return {"$kind": value.name}
    if isinstance(value, frozenset):
        return {"$set": sorted(value)}
    value = replace(value, known_hash=value.hash) if isinstance(value, Rows) else value
    return {"$class": type(value).__name__} | {
        f.name: getattr(value, f.name) for f in fields(value)
    }


def _decoded(folder: Path, entry: Json) -> object:
    match entry:
        case {"$parquet": name, "sha256": sha256}:
            if _sha256(folder / name) != sha256:
                raise ValueError(f"{name} is damaged")
            return pl.scan_parquet((folder / name).absolute(), glob=False, hive_partitioning=False)
        case {"$kind": name}:
            return next(kind for kind in known_kinds() if kind.name == name)
        case {"$set": members}:
            return frozenset(members)
        case {"$class": name}:
            classes: list[type] = [Source, Rows, Finding, Reading, *Reading.__subclasses__()]
            values = {
                k: tuple(v) if type(v) is list else v for k, v in entry.items() if k != "$class"
            }
            return next(each for each in classes if each.__name__ == name)(**values)
    return entry


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
