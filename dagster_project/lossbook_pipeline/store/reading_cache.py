"""Reading a file only if it is new, or if something that its last reading rested on has changed.

That is its name and content, the code, each setting that the readers asked for, and today's date
where one of the file's own lay after it. All that depends on other files is settled afterwards.
"""

import shutil
from collections.abc import Iterator
from datetime import date
from functools import partial, reduce
from pathlib import Path
from typing import cast

from pydantic import BaseModel

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.today import ShelfLife, shelf_life
from lossbook_pipeline.readers.files.recognise import read_path
from lossbook_pipeline.readers.folder import read_folder
from lossbook_pipeline.readers.sources import Inputs, Source
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.fingerprints import code_version, digest, file_entry, input_hashes
from lossbook_pipeline.store.reading_files import Json, load_sources, save_sources
from lossbook_pipeline.store.reuse import Watched
from lossbook_pipeline.workspace import Workspace


class ReadingCache:
    """A folder for each input. Use it only under the build lock."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._folder = workspace, workspace.private / "readings"
        self._hashes = input_hashes(workspace)
        self.reused: list[str] = []
        self.read_anew: list[str] = []

    def read_inputs(self, settings: Settings) -> Inputs:
        """What `read_folder` gives."""
        self._keep_only(set(map(self._saved_as, self._hashes)))
        return read_folder(self._workspace.inputs, settings, self._read)

    def clear(self) -> None:
        self._keep_only(set())

    def _keep_only(self, wanted: set[Path]) -> None:
        for path in set(self._folder.glob("*")) - wanted:
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    def _saved_as(self, name: str) -> Path:
        return self._folder / digest([name, self._hashes[name][1], code_version()])

    def _read(self, path: Path, name: str, settings: Settings) -> list[Source]:
        if name not in self._hashes:
            return list(read_path(path, name, settings))
        folder = self._saved_as(name)
        if (saved := load_sources(folder)) and _holds(saved[0], settings):
            self.reused.append(name)
            return saved[1]
        self.read_anew.append(name)
        shutil.rmtree(folder, ignore_errors=True)
        used: set[str] = set()

        def sources() -> Iterator[Source]:
            yield from read_path(path, name, cast(Settings, Watched(settings, used)))
            if file_entry(path, name) != self._hashes[name][0]:
                raise changed_while_read(self._workspace)

        with shelf_life() as life:
            save_sources(folder, sources(), partial(_label, used, life, settings))
        saved = load_sources(folder)
        assert saved
        return saved[1]


def changed_while_read(workspace: Workspace) -> UserError:
    return UserError(
        f"A file in {workspace.inputs} changed while it was being read, so nothing was "
        "published. Run again when the copy has finished."
    )


def _label(used: set[str], life: ShelfLife, settings: Settings) -> Json:
    return {
        "settings": {name: _setting(settings, name) for name in used},
        "days": [life.first_day.isoformat(), life.last_day.isoformat()],
    }


def _holds(label: Json, settings: Settings) -> bool:
    """Asking for each setting also tells the step's own record that it depends on them."""
    return ShelfLife(*map(date.fromisoformat, label["days"])).holds_today and all(
        _setting(settings, name) == was for name, was in label["settings"].items()
    )


def _setting(settings: Settings, name: str) -> str:
    """The readers tell a default that is stated from one that is not, and so must this."""
    value: object = reduce(getattr, filter(None, name.split(".")), settings)
    is_section = isinstance(value, BaseModel | Watched)
    return repr(cast(BaseModel, value).model_dump(exclude_unset=True) if is_section else value)
