"""Running a step again only if something that it read has changed.

Nothing is declared: every query and every setting that a step uses is noted as it runs. While the
code is the same, and those give the same answers, the step would store the same rows again.
"""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar, cast

import duckdb
from pydantic import BaseModel

from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.fingerprints import code_version, digest
from lossbook_pipeline.store.warehouse import Trace, Warehouse, answer_hash
from lossbook_pipeline.workspace import read_state, write_state

Store = Callable[[Warehouse, Settings], None]
Made = TypeVar("Made")


class StepRecords:
    """What each step read when it last succeeded."""

    def __init__(self, path: Path) -> None:
        self._path, self._records = path, read_state(path)

    def stamp(self, step: str) -> str:
        return str(self._records[step]["stamp"])

    def update(
        self, step: str, store: Store, warehouse: Warehouse, settings: Settings, stamp: str = ""
    ) -> bool:
        """Whether `store` had to run. `stamp` stands for what it reads outside the warehouse."""
        if step in self._records and _holds(self._records[step], warehouse, settings, stamp):
            return False
        self._records.pop(step, None)
        write_state(self._path, self._records)
        trace, used = Trace(), set[str]()
        with warehouse.traced(trace):
            store(warehouse, cast(Settings, Watched(settings, used)))
        self._records[step] = {
            "code": code_version(),
            "stamp": stamp,
            "marts": warehouse.run and warehouse.run.marts,
            "settings": {name: _setting_hash(settings, name) for name in used},
            "answers": list(trace.answers.values()),
        }
        write_state(self._path, self._records)
        return True


class Watched:
    """Settings that note each one used, as section.name. A method counts as using them all."""

    def __init__(self, settings: "BaseModel | Watched", used: set[str], section: str = "") -> None:
        self._settings, self._used, self._section = settings, used, section
        self._model: type[BaseModel] = vars(settings).get("_model", type(settings))

    def note(self, names: set[str]) -> None:
        self._used |= names

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._settings, name)
        if name not in self._model.model_fields:
            self._used.add(self._section)
        elif self._section:
            self._used.add(f"{self._section}.{name}")
        elif isinstance(value, BaseModel | Watched):
            return Watched(value, self._used, name)
        else:
            self._used.add(name)
        return value


def once_a_run(
    warehouse: Warehouse,
    settings: Settings,
    name: Hashable,
    make: Callable[[Settings], Made],
    of: object = None,
) -> Made:
    """What `make` gives, which must follow from the raw tables, the marts and the settings.

    Under each `name`, a run keeps the last one that it made, and what that is `of`. A step that
    takes it is noted as having read all that `make` read.
    """
    if (run := warehouse.run) is None:
        return make(settings)
    if name not in run.kept or run.kept[name][0] != (run.marts, of):
        forget(warehouse, name)
        trace, used = Trace(), set[str]()
        with warehouse.traced(trace):
            value = make(cast(Settings, Watched(settings, used)))
        run.kept[name] = (run.marts, of), trace, used, value
    _, trace, used, value = run.kept[name]
    if warehouse.trace:
        warehouse.trace.answers |= trace.answers
    if isinstance(watched := cast(object, settings), Watched):
        watched.note(used)
    return value


def forget(warehouse: Warehouse, *names: Hashable) -> None:
    """Free the memory of what `once_a_run` has kept."""
    if warehouse.run:
        for name in names:
            warehouse.run.kept.pop(name, None)


def _setting_hash(settings: Settings, name: str) -> str:
    value = settings.model_dump(mode="json", include={name.partition(".")[0]} if name else None)
    for part in filter(None, name.split(".")):
        value = value[part]
    return digest(value)


def _holds(record: dict[str, Any], warehouse: Warehouse, settings: Settings, stamp: str) -> bool:
    if (record["code"], record["stamp"]) != (code_version(), stamp):
        return False
    if any(_setting_hash(settings, name) != was for name, was in record["settings"].items()):
        return False
    has_same_marts = warehouse.run is not None and warehouse.run.marts == record["marts"]
    try:
        return all(
            (has_same_marts and warehouse.is_of_marts(sql))
            or answer_hash(warehouse.read(sql, parameters)) == was
            for sql, parameters, was in record["answers"]
        )
    except (duckdb.CatalogException, duckdb.BinderException):
        return False
