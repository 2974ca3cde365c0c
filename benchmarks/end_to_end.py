"""Time and peak memory of `lossbook run` on a new workspace.

    python benchmarks/end_to_end.py FILE_OR_FOLDER... [-- --challengers]

Memory is the largest sum over the run's processes, sampled ten times a second. Linux only.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def resident_bytes(pid: int) -> int:
    try:
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        tasks = Path(f"/proc/{pid}/task").glob("*/children")
        children = [int(child) for task in tasks for child in task.read_text().split()]
    except OSError:
        return 0
    return 4096 * pages + sum(map(resident_bytes, children))


def main(arguments: list[str]) -> None:
    split = arguments.index("--") if "--" in arguments else len(arguments)
    with tempfile.TemporaryDirectory() as workspace:
        inputs = Path(workspace, "inputs")
        inputs.mkdir()
        for source in map(Path, arguments[:split]):
            for file in source.iterdir() if source.is_dir() else [source]:
                shutil.copyfile(file, inputs / file.name)
        started, peak = time.perf_counter(), 0
        run = subprocess.Popen(
            [sys.executable, "-m", "lossbook_pipeline", "run", workspace, *arguments[split + 1 :]]
        )
        while run.poll() is None:
            peak = max(peak, resident_bytes(run.pid))
            time.sleep(0.1)
        print(f"\n{time.perf_counter() - started:.0f} s, {peak / 1e9:.2f} GB")
        sys.exit(run.returncode)


if __name__ == "__main__":
    main(sys.argv[1:])
