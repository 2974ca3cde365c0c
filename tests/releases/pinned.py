"""The pinned releases: a folder each, named for its commit, as `pin.py` wrote it."""

import json
import tarfile
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Release:
    folder: Path

    def __str__(self):
        return self.folder.name

    @property
    def archive(self):
        return self.folder / "synthetic_workspace.tar.xz"

    @property
    def tape(self):
        return self.folder / "synthetic_tape.csv"

    @property
    def scores(self):
        """What `score` gave for the tape, with the models that the workspace holds."""
        return self.folder / "scores.csv"

    @property
    def first_models(self):
        """Models of other kinds than the workspace holds, by programme. Not every release's."""
        return self.folder / "first_models.json.xz"

    @property
    def first_scores(self):
        return self.folder / "first_scores.csv"

    def unpack(self, workspace):
        with tarfile.open(self.archive) as tar:
            tar.extractall(workspace, filter="tar")
        return workspace

    def examples(self, kind):
        """By name, those of one kind: query, python, sh, sql or toml."""
        found = {
            name.removeprefix(f"{kind} "): text
            for name, text in json.loads((self.folder / "examples.json").read_bytes()).items()
            if name.startswith(f"{kind} ")
        }
        assert found, f"{self} has no example of the kind {kind}"
        return found

    def write_examples(self, examples):
        (self.folder / "examples.json").write_text(json.dumps(examples, indent=0) + "\n", "utf-8")


RELEASES = [Release(path.parent) for path in sorted(FOLDER.glob("*/*.tar.xz"))]
