"""The tutorial's two closes, made by the commands that its page gives."""

import re
import shutil
import subprocess
import sys

import pytest

from running import CHECKOUT


@pytest.fixture(scope="session")
def tutorial(tmp_path_factory):
    """Beside it, still_open is the same workspace just before December was closed."""
    folder, page = (
        tmp_path_factory.mktemp("tutorial"),
        CHECKOUT / "docs" / "tutorial" / "first-close.md",
    )
    *earlier, last = re.findall(r"```sh\n(.*?)```", page.read_text(), re.S)
    script = f'lossbook() {{ "{sys.executable}" -m lossbook_pipeline "$@"; }}\numask 027\n'
    script += "".join([*earlier, "cp -a practice still_open\n", last])
    done = subprocess.run(["bash", "-ec", script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    (folder / "printed.txt").write_text(done.stdout)
    return folder / "practice"


@pytest.fixture
def copy(tutorial, tmp_path):
    return shutil.copytree(tutorial, tmp_path / "practice")


@pytest.fixture
def still_open(tutorial, tmp_path):
    return shutil.copytree(tutorial.parent / "still_open", tmp_path / "practice")
