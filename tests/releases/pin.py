"""Pin a release: `python tests/releases/pin.py COMMIT` writes tests/releases/COMMIT/.

The commit's own code writes all of it, so pin a release before changing the code that it ran.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parent


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=FOLDER.parents[1])


def pin(commit):
    folder = FOLDER / git("rev-parse", "--short=7", f"{commit}^{{commit}}").decode().strip()
    if folder.exists():
        sys.exit(f"{folder} exists, and a pinned release is not written again.")
    with tempfile.TemporaryDirectory() as scratch:
        tree, written = Path(scratch, "tree"), Path(scratch, "written")
        with tarfile.open(fileobj=io.BytesIO(git("archive", commit))) as tar:
            tar.extractall(tree, filter="data")
        shutil.copytree(FOLDER, tree / "tests" / "releases", dirs_exist_ok=True)
        path = os.pathsep.join(str(tree / name) for name in ("dagster_project", "models", "tests"))
        command = [sys.executable, "-m", "releases.recording", written]
        subprocess.run(command, cwd=scratch, env=os.environ | {"PYTHONPATH": path}, check=True)
        shutil.move(written, folder)
    print(f"Wrote {folder}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    pin(parser.parse_args().commit)
