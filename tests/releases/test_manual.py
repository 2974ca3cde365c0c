"""The examples of a pinned release's manual still work. What needs a run is in test_workspace."""

import re
import shlex
import tomllib

import pytest
import typer

from lossbook_pipeline.cli import app
from lossbook_pipeline.settings import load_settings
from releases.pinned import RELEASES


def test_every_release_is_pinned():
    assert {"46ca805", "0ff1d30"} <= set(map(str, RELEASES))


def leaves(table, path=()):
    for name, value in table.items():
        if isinstance(value, dict):
            yield from leaves(value, (*path, name))
        else:
            yield (*path, name), value


def as_toml_gives(value):
    if isinstance(value, dict):
        return {name: as_toml_gives(each) for name, each in value.items()}
    return list(map(as_toml_gives, value)) if isinstance(value, tuple) else value


def test_the_full_template_and_the_manuals_settings_are_read_as_written(release, tmp_path):
    for name, text in release.examples("toml").items():
        (tmp_path / "lossbook.toml").write_text(text, "utf-8")
        read = dict(leaves(load_settings(tmp_path).model_dump(exclude_unset=True)))
        written = dict(leaves(tomllib.loads(text)))
        assert written and {path: as_toml_gives(read[path]) for path in written} == written, name


def test_the_manuals_commands_parse(release):
    lines = re.findall(r"(?m)^lossbook .*", "\n".join(release.examples("sh").values()))
    assert lines
    for _, name, *arguments in (shlex.split(line, comments=True) for line in lines):
        assert typer.main.get_command(app).commands[name].make_context(name, arguments).params


@pytest.mark.parametrize(
    "code",
    [
        pytest.param(code, id=f"{release} {name}")
        for release in RELEASES
        for name, code in release.examples("python").items()
    ],
)
def test_the_manuals_python_prints_figures(code, capsys):
    exec(code, {})
    words = re.findall(r"\w+", capsys.readouterr().out)
    assert any(map(str.isdigit, words)) and "nan" not in map(str.lower, words)
