"""Time and peak memory of `lossbook run` on a new workspace.

    python benchmarks/end_to_end.py FILE_OR_FOLDER... [-- --challengers]

Memory is the largest sum over the run's processes, sampled ten times a second. Linux only.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


@contextmanager
def source_of(commit: str) -> Iterator[Path]:
    """Its files, in a temporary folder. It runs with the libraries that are installed now."""
    archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        sys.exit(archive.stderr.decode())
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
        yield Path(folder)


def resident_bytes(pid: int) -> int:
    try:
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        tasks = Path(f"/proc/{pid}/task").glob("*/children")
        children = [int(child) for task in tasks for child in task.read_text().split()]
    except OSError:
        return 0
    return 4096 * pages + sum(map(resident_bytes, children))


def measure(workspace: Path, options: list[str], source: Path = CHECKOUT) -> float:
    """Print the run's output, each step with its peak memory. Gives the seconds that it took."""
    started, peaks = time.perf_counter(), [0]
    command = [sys.executable, "-m", "lossbook_pipeline", "run", workspace, *options]
    folders = os.pathsep.join(str(source / name) for name in ("dagster_project", "models"))
    environment = os.environ | {"PYTHONPATH": folders}
    run = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)

    def relay() -> None:
        for line in run.stdout or ():
            is_step = line.endswith(" s\n")
            print(line.rstrip() + f"  {peaks[-1] / 1e9:.2f} GB" * is_step, flush=True)
            peaks.append(0)

    (relaying := threading.Thread(target=relay)).start()
    while run.poll() is None:
        peaks[-1] = max(resident_bytes(run.pid), peaks[-1])
        time.sleep(0.1)
    seconds = time.perf_counter() - started
    relaying.join()
    print(f"\n{seconds:.0f} s, {max(peaks) / 1e9:.2f} GB")
    if run.returncode:
        sys.exit(run.returncode)
    return seconds


def approve(workspace: Path) -> None:
    command = ["approve", str(workspace), "--note", "A benchmark"]
    subprocess.run([sys.executable, "-m", "lossbook_pipeline", *command], check=True)


def main(arguments: list[str]) -> None:
    split = arguments.index("--") if "--" in arguments else len(arguments)
    with tempfile.TemporaryDirectory() as workspace:
        inputs = Path(workspace, "inputs")
        inputs.mkdir()
        for source in map(Path, arguments[:split]):
            for file in source.iterdir() if source.is_dir() else [source]:
                shutil.copyfile(file, inputs / file.name)
        measure(Path(workspace), arguments[split + 1 :])


if __name__ == "__main__":
    main(sys.argv[1:])
