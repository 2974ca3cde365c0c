"""Hashes that tell whether the code or the input files have changed."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lossbook_pipeline.readers.files.archives import find_files, is_system_file, readable
from lossbook_pipeline.settings import stated_defaults
from lossbook_pipeline.workspace import (
    PACKAGE,
    RECORD_FOLDERS,
    Workspace,
    read_state,
    shipped,
    write_state,
)

_LIBRARIES = (
    *("lossbook", "duckdb", "fastexcel", "jax", "numba", "numpy", "polars", "scikit-learn"),
    *("scipy", "statsmodels", "xgboost", "xgboost-cpu"),
)


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=str, sort_keys=True).encode()).hexdigest()


@cache
def dbt_version() -> str:
    project = shipped("dbt")
    folders = (project / name for name in ("models", "macros", "tests"))
    files = [*project.glob("[!.]*.yml"), *(path for each in folders for path in each.rglob("*.*"))]
    return digest([version("dbt-core"), version("dbt-duckdb"), contents(project, files)])[:16]


@cache
def code_version() -> str:
    """Of Lossbook's source and of the libraries that compute its figures."""
    library = find_spec("lossbook")
    assert library and library.origin
    sources = [
        contents(root, [*root.rglob("*.py"), *root.rglob("*.html")])
        for root in (Path(library.origin).parent, PACKAGE)
    ]
    versions = {}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return digest([sources, versions, dbt_version()])[:16]


def input_listing(workspace: Workspace) -> dict[str, list[int]]:
    """What the file system says of each input. Any write to a file changes its entry."""
    paths = {p.relative_to(workspace.inputs).as_posix(): p for p in find_files(workspace.inputs)}
    return {
        name: file_entry(path, name) for name, path in paths.items() if not is_system_file(name)
    }


def file_entry(path: Path, name: str) -> list[int]:
    with readable(path, name):
        stat = path.stat()
    return [stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino]


def input_hashes(workspace: Workspace) -> dict[str, list[Any]]:
    """By name, each input's entry in the listing, and the SHA-256 that it had then."""
    store = workspace.private / "input_hashes.json"
    known, found = read_state(store), {}
    for name, entry in input_listing(workspace).items():
        if name in known and known[name][0] == entry:
            found[name] = known[name]
            continue
        path = workspace.inputs / name
        with readable(path, name), path.open("rb") as stream:
            found[name] = [entry, hashlib.file_digest(stream, "sha256").hexdigest()]
    if found != known:
        write_state(store, found)
    return found


def inputs_hash(workspace: Workspace) -> str:
    """Of each input's name and content, and of what else bears on reading that no value shows.

    That is this month, which bounds the dates, and which settings are stated and not assumed.
    """
    hashes = {name: sha256 for name, (_, sha256) in input_hashes(workspace).items()}
    return digest([date.today().replace(day=1), hashes, stated_defaults(workspace.settings())])


def records_hash(workspace: Workspace) -> str:
    """It tells whether a record has come or gone, and is no check that they are sound."""
    files = [f for kind in RECORD_FOLDERS for f in workspace.root.glob(f"{kind}/[!.]*/[!.]*")]
    sizes = {f"{path.parent.name}/{path.name}": path.stat().st_size for path in files}
    return digest([sizes, contents(workspace.root, (f for f in files if f.suffix == ".json"))])


def contents(root: Path, files: Iterable[Path]) -> dict[str, str]:
    return {
        path.relative_to(root).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }
