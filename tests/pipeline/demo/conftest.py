"""The demo, run once from a built wheel outside the checkout."""

import os
import subprocess
import sys
import zipfile

import pytest

from running import CHECKOUT, lossbook


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=CHECKOUT, check=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    workspace = folder / "an analyst's demo"
    result = lossbook(
        "demo", workspace, cwd=folder, env=os.environ | {"PYTHONPATH": str(folder / "site")}
    )
    (workspace / "printed.txt").write_text(result.stdout)
    return workspace
