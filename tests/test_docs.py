"""The manual's commands and examples run, and its links lead somewhere."""

import ast
import pkgutil
import re
import shlex
import shutil

import pytest
import typer

from lossbook_pipeline.cli import app
from lossbook_pipeline.sample import LOANS_FILE
from running import CHECKOUT, lossbook, rows, small_workspace

PAGES = [
    CHECKOUT / "README.md",
    CHECKOUT / "CHANGELOG.md",
    *sorted((CHECKOUT / "docs").rglob("*.md")),
]
EXAMPLES = [
    pytest.param(code, id=page.name)
    for page in PAGES
    for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.S)
]
# tests/pipeline/closing runs the tutorial.
MANUAL = "".join(page.read_text() for page in PAGES if page.name != "first-close.md")
COMMANDS = [
    shlex.split(line, comments=True)[1:]
    for block in re.findall(r"```sh\n(.*?)```", MANUAL, re.S)
    for line in block.splitlines()
    if line.startswith("lossbook ")
]


@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
def test_a_command_has_the_options_shown(command):
    name, *arguments = command
    assert typer.main.get_command(app).commands[name].make_context(name, arguments).params


@pytest.mark.slow
def test_the_commands_and_the_sql_run_in_the_order_shown(tmp_path):
    book = small_workspace(tmp_path / "my-book")
    tape = (book / "inputs" / LOANS_FILE).rename(book / "inputs" / "loans.csv")
    (tmp_path / "new_loans.csv").write_bytes(tape.read_bytes())
    (tmp_path / "tape.csv").write_text("loan_id,pd,lgd,ead\n1,0.02,0.4,1000\n")
    (tmp_path / "my-banks").symlink_to(book)
    for command in COMMANDS:
        if command[0] == "run":  # Each page that closes the book takes it to be open.
            for name in ("closes", "approved"):
                shutil.rmtree(book / name, ignore_errors=True)
            for name in ("warehouse.duckdb", ".lossbook/records.json"):
                (book / name).unlink(missing_ok=True)
        assert lossbook(*command, cwd=tmp_path).stdout or "--output" in command
    for sql in re.findall(r"```sql\n(.*?)```", MANUAL, re.S):
        assert rows(book, sql)


def test_the_code_named_for_each_paper_exists():
    table = (CHECKOUT / "docs" / "methods" / "papers.md").read_text().split("## ")[0]
    names = re.findall(r"(?m)^\|[^|]*\|[^|]*\| `(.*?)`", table)
    assert len(names) > 10 and all(pkgutil.resolve_name(f"lossbook.{name}") for name in names)


@pytest.mark.parametrize("code", EXAMPLES)
def test_an_example_prints_figures(code, capsys):
    exec(code, {})
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed) and "nan" not in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_page_and_a_heading(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        text = (page.parent / (path or page.name)).read_text(errors="ignore")
        headings = re.findall(r"(?m)^#+ (.*)", text)
        assert not anchor or anchor in [
            re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings
        ]


def test_the_public_names_exist_and_the_examples_import_no_others():
    page = (CHECKOUT / "docs" / "reference" / "compatibility.md").read_text()
    public = {
        f"{module}.{name}"
        for module, names in re.findall(r"(?m)^\| `(lossbook[\w.]*)` \| (.*) \|$", page)
        for name in re.findall(r"`(\w+)`", names)
    }
    imported = {
        f"{node.module}.{each.name}"
        for example in EXAMPLES
        for node in ast.walk(ast.parse(example.values[0]))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("lossbook.")
        for each in node.names
    }
    assert imported and imported <= public and all(map(pkgutil.resolve_name, public))
