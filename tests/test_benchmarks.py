"""The benchmarks are too slow to run here, but they must keep up with the code that they use."""

import ast
import pkgutil

import pytest

from running import CHECKOUT


def imported_names():
    return {
        f"{node.module}.{each.name}"
        for script in (CHECKOUT / "benchmarks").glob("*.py")
        for node in ast.walk(ast.parse(script.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("lossbook")
        for each in node.names
    }


@pytest.mark.parametrize("name", sorted(imported_names()))
def test_what_a_benchmark_imports_exists(name):
    assert pkgutil.resolve_name(name) is not None
