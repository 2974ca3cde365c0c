"""Whole runs beside an earlier release's, on the same inputs; and then a what-if.

    mkdir /tmp/release && git archive 46ca805 | tar -x -C /tmp/release
    python benchmarks/whole_run_release.py /tmp/release WORKSPACE [TURNS]

Each run has a new copy of the workspace's inputs and settings, and the two versions take turns.
Run it twice, or give two turns, so that neither has to compile. Linux only.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from end_to_end import CHECKOUT, approve, measure

WHAT_IFS = {
    "an overlay": '[[overlays]]\nname = "What if"\nreason = "A benchmark"\namount = 1000000\n',
    "scenario weights": "[scenarios.weights]\nbaseline = 0.5\ndownside = 0.5\n",
}


def copy_of(workspace: Path, folder: Path) -> Path:
    shutil.copytree(workspace / "inputs", folder / "inputs")
    if (workspace / "lossbook.toml").exists():
        shutil.copyfile(workspace / "lossbook.toml", folder / "lossbook.toml")
    return folder


def what_ifs(workspace: Path, whole: float) -> None:
    approve(workspace)
    measure(workspace, [])
    for name, text in WHAT_IFS.items():
        with (workspace / "lossbook.toml").open("a") as settings:
            settings.write(f"\n{text}")
        print(f"Changing {name}: {measure(workspace, []) / whole:.2f} of a whole run")


def main(release: Path, workspace: Path, turns: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        times: dict[Path, list[float]] = {release: [], CHECKOUT: []}
        for _ in range(turns):
            for source, seconds in times.items():
                shutil.rmtree(copy := Path(folder, "workspace"), ignore_errors=True)
                seconds.append(measure(copy_of(workspace, copy), [], source))
        before, now = map(min, times.values())
        print(f"The whole run: {now:.0f} s against the release's {before:.0f}, {now / before:.2f}")
        what_ifs(copy, now)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 1)
