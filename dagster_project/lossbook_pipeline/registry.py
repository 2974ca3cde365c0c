"""The books that Lossbook knows. docs/reference/architecture.md says how to add one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

if TYPE_CHECKING:
    import duckdb

# Packages under books/, and their folders in dbt. The first with any lines dates the scenarios.
PACKAGES = [
    "loans",
    "facilities",
    "cards",
    "banks",
]


@dataclass(frozen=True, eq=False)
class Book:
    """What every command may know of a book. Its package has one, named BOOK.

    `name` is the book's in the results, and `mart` the table that has rows if a workspace has the
    book. A book that lends calls each of its lines a `line`, such as loan. `settings` are its
    sections of lossbook.toml, and `exported` its tables that `lossbook export` adds. `summary` is
    what a run prints of it, and `run_figures` a query for its own `book, measure, value` in the
    record of runs.
    """

    package: str
    name: str
    label: str
    mart: str
    line: str = ""
    settings: Mapping[str, type[BaseModel]] = field(default_factory=dict)
    table_names: Mapping[str, str] = field(default_factory=dict)
    exported: Sequence[str] = ()
    summary: "Callable[[duckdb.DuckDBPyConnection], str] | None" = None
    run_figures: str | None = None

    @property
    def folder(self) -> str:
        return self.package.rpartition(".")[2]

    def table(self, kind: str) -> str:
        """Its own table of a kind that every book has, such as results.loan_capital."""
        return f"results.{self.table_names.get(kind, f'{self.line}_{kind}')}"

    def part(self, module: str) -> Any:
        """FILES of files.py, and so on. Each is imported when it is needed, to start quickly."""
        return getattr(import_module(f"{self.package}.{module}"), module.upper())


@cache
def books() -> tuple[Book, ...]:
    return tuple(import_module(f"{__package__}.books.{name}").BOOK for name in PACKAGES)


def lending_books() -> list[Book]:
    return [book for book in books() if book.line]
