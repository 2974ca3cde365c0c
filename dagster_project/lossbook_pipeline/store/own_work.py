"""An analyst's own work in a workspace: the models in dbt/, and the Python in extensions.py."""

import runpy
import shutil
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath
from types import ModuleType
from typing import Any

import yaml

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.store.fingerprints import contents, digest
from lossbook_pipeline.workspace import Workspace, shipped

# The schema of the analyst's tables, and their folder among the models, tests, macros and seeds.
OWN = "own"
_PARTS, _PROJECT_FILE = ("models", "tests", "macros", "seeds"), "dbt_project.yml"


@dataclass(frozen=True)
class OwnWork:
    workspace: Workspace

    @property
    def folder(self) -> Path:
        return self.workspace.root / "dbt"

    @property
    def script(self) -> Path:
        return self.workspace.root / "extensions.py"

    @property
    def is_a_project_apart(self) -> bool:
        return (self.folder / _PROJECT_FILE).exists()

    @cached_property
    def dbt_files(self) -> dict[str, str]:
        """The hash of each, by its path in the folder."""
        found = () if self.is_a_project_apart else self.folder.rglob("[!.]*.*")
        kinds = (".sql", ".yml", ".yaml", ".md", ".csv")
        return contents(self.folder, (each for each in found if each.suffix in kinds))

    @cached_property
    def script_hash(self) -> str:
        return digest(contents(self.workspace.root, filter(Path.exists, [self.script])))

    @property
    def hash(self) -> str:
        return digest([self.dbt_files, self.script_hash])[:16]

    @cached_property
    def module(self) -> ModuleType:
        """It is not importable, so a cluster's workers are sent its code."""
        module = ModuleType(self.script.stem)
        try:
            vars(module).update(runpy.run_path(str(self.script)) if self.script.exists() else {})
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {f.lineno}" for f in frames if f.filename == str(self.script)]
            raise UserError(f"{self.script}{''.join(lines[-1:])}: {error!r}") from None
        return module

    @property
    def pd_challengers(self) -> Mapping[str, Any]:
        named = getattr(self.module, "PD_CHALLENGERS", {})
        if not isinstance(named, dict) or not all(hasattr(m, "fit") for m in named.values()):
            raise UserError(
                f"{self.script}: PD_CHALLENGERS must be a dict of models by name, each with "
                "fit(frame, weights)."
            )
        return {f"{OWN}_{name}": model for name, model in named.items()}

    def write_project(self, project: Path) -> None:
        """Lossbook's dbt project with the analyst's files added."""
        shutil.copytree(shipped("dbt"), project, ignore=shutil.ignore_patterns("target", "logs"))
        for name in self.dbt_files:
            part, *rest = PurePath(name).parts
            if part not in _PARTS:
                raise UserError(f"{self.folder / name}: move it into one of {', '.join(_PARTS)}.")
            # dbt looks for generic tests in tests/generic alone.
            under = [part, rest.pop(0)] if [part, rest[0]] == ["tests", "generic"] else [part]
            (place := project.joinpath(*under, OWN, *rest)).parent.mkdir(
                parents=True, exist_ok=True
            )
            shutil.copyfile(self.folder / name, place)
        options = yaml.safe_load((project / _PROJECT_FILE).read_bytes())
        for section in ("models", "seeds", "data_tests"):
            own = {"+tags": [OWN]} | ({} if section == "data_tests" else {"+schema": OWN})
            options.setdefault(section, {}).setdefault("lossbook", {})[OWN] = own
        options["models"]["lossbook"][OWN]["+materialized"] = "table"
        (project / _PROJECT_FILE).write_text(yaml.safe_dump(options), encoding="utf-8")
        (project / "models" / OWN).mkdir(exist_ok=True)
        (project / "models" / OWN / "_each_book.yml").write_text(_book_sources(), encoding="utf-8")


def is_own(node: Mapping[str, Any]) -> bool:
    """Of an entry of dbt's manifest."""
    return PurePath(node["original_file_path"]).parts[1] == OWN


def _book_sources() -> str:
    """Declares the tables that the source each_book stands for, such as results.account_capital."""
    declared: dict[str, list[str]] = {"each_book": [], "results": []}
    for path in shipped("dbt").glob("models/results/*/*.yml"):
        for source in yaml.safe_load(path.read_bytes())["sources"]:
            declared.get(source["name"], []).extend(each["name"] for each in source["tables"])
    tables = (book.table(kind) for kind in declared["each_book"] for book in lending_books())
    names = {each.removeprefix("results.") for each in tables} - {*declared["results"]}
    source = {"name": "results", "tables": [{"name": name} for name in sorted(names)]}
    return str(yaml.safe_dump({"sources": [source]}))
