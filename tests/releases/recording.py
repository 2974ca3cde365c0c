"""Writes the folder of the release that is on the path. `pin.py` runs it in a scratch folder."""

import lzma
import re
import sys
from pathlib import Path

from releases.pinned import Release
from releases.synthetic_workspace import pin_workspace, stored_text
from running import CHECKOUT, lossbook


def record(release, scratch):
    release.folder.mkdir()
    workspace = scratch / "workspace"
    pin_workspace(workspace, release)
    release.write_examples(dict(examples(scratch)))
    refuse_local_paths(release, workspace, [scratch, Path(sys.prefix), Path.home()])


def examples(scratch):
    """What a user may have copied: the ready queries, the settings template and the manual."""
    for path in sorted(CHECKOUT.glob("sql/*.sql")):
        yield f"query {path.stem}", path.read_text("utf-8")
    lossbook("init", scratch / "new")
    template = (scratch / "new" / "lossbook.toml").read_text("utf-8")
    yield "toml template", re.sub(r'(?m)^# (?=(\w+|".*") = )', "", template)
    for page in [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/**/*.md"))]:
        blocks = re.findall(r"```(python|sql|toml|sh)\n(.*?)```", page.read_text("utf-8"), re.S)
        for number, (language, code) in enumerate(blocks, start=1):
            yield f"{language} {page.name} {number}", code


def refuse_local_paths(release, workspace, folders):
    contents = {"the warehouse's rows": stored_text(workspace)}
    for path in release.folder.iterdir():
        content = path.read_bytes()
        contents[path.name] = lzma.decompress(content) if path.suffix == ".xz" else content
    for name, content in contents.items():
        for folder in folders:
            if f"{folder}/".encode() in content:
                sys.exit(f"Nothing is pinned, since this machine's {folder} is named in {name}.")


if __name__ == "__main__":
    record(Release(Path(sys.argv[1])), Path.cwd())
