"""A table for people: a title, plain headers, and totals that stay formulas."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from lossbook_pipeline.formatting import percent

Kind = Literal[
    "text", "prose", "date", "code", "money", "cents", "whole", "count", "year", "percent", "number"
]
ON_THE_LEFT = ("text", "prose", "date")
_SUMMED = ("money", "cents", "whole", "count")
_FORMATS = {
    "money": "{:z,.0f}",
    "whole": "{:z,.0f}",
    "count": "{:,.0f}",
    "cents": "{:z,.2f}",
    "percent": "{:.2%}",
    "number": "{:z,.2f}",
}
# A row and a column of a table's body.
Place = tuple[int, int]


@dataclass(frozen=True)
class Computed:
    """`formula` has a {} for each of its `places`."""

    formula: str
    places: Sequence[Place]
    value: float | str


@dataclass(eq=False)
class Table:
    """`name` is short enough for a tab. `styles` mark the rows that are headings or totals.

    On a page, `links` lead from a row's first cell, and a phone leaves out the `spare` columns.
    """

    name: str
    title: str
    columns: Sequence[tuple[str, Kind]]
    notes: list[str] = field(default_factory=list)
    rows: list[list[Any]] = field(default_factory=list)
    styles: dict[int, str] = field(default_factory=dict)
    links: dict[int, str] = field(default_factory=dict)
    spare: Sequence[int] = ()

    def add(self, *cells: Any) -> int:
        """Gives the row's number."""
        self.rows.append([*cells, *[None] * (len(self.columns) - len(cells))])
        return len(self.rows) - 1

    def extend(self, rows: Iterable[Sequence[Any]]) -> list[int]:
        return [self.add(*row) for row in rows]

    def heading(self, text: str) -> None:
        self.styles[self.add(text)] = "heading"

    def total(self, label: str, rows: Sequence[int]) -> int:
        """A row that adds up those rows, in each column of amounts or counts that has any."""
        at = self.add(label)
        self.styles[at] = "total"
        for column, (_, kind) in enumerate(self.columns):
            places = [(row, column) for row in rows]
            if kind in _SUMMED and any(self.rows[row][column] is not None for row in rows):
                self.rows[at][column] = self._sum(places)
        return at

    def across(self, rows: Iterable[int], column: int, parts: Sequence[int]) -> None:
        """Make that column the sum of the others in each row."""
        for row in rows:
            if any(self.rows[row][each] is not None for each in parts):
                self.rows[row][column] = self._sum([(row, each) for each in parts])

    def ratio(self, rows: Iterable[int], column: int, part: int, whole: int) -> None:
        for row in rows:
            places = (row, part), (row, whole)
            above, below = map(self.value, places)
            value = above / below if below else ""
            self.rows[row][column] = Computed('IF({1}=0,"",{0}/{1})', places, value)

    def value(self, place: Place) -> float:
        cell = self.rows[place[0]][place[1]]
        return float((cell.value if isinstance(cell, Computed) else cell) or 0)

    def texts(self) -> list[list[str]]:
        """The body as it is read."""
        kinds = [kind for _, kind in self.columns]
        return [[*map(_shown, row, kinds)] for row in self.rows]

    def _sum(self, places: list[Place]) -> Computed:
        value = round(math.fsum(map(self.value, places)), 2) + 0.0
        (top, left), (bottom, right) = places[0], places[-1]
        if bottom - top + right - left + 1 == len(places):
            return Computed("SUM({}:{})", [places[0], places[-1]], value)
        return Computed("+".join(["{}"] * len(places)), places, value)


def _shown(cell: object, kind: Kind) -> str:
    value = cell.value if isinstance(cell, Computed) else cell
    if value is None or isinstance(value, str):
        return value or ""
    if kind == "percent" and isinstance(value, float):
        return percent(value)
    return _FORMATS.get(kind, "{}").format(value)


def in_words(name: str | None) -> str:
    """One of Lossbook's own names, such as special_mention."""
    text = (name or "").replace("charge_off", "charge-off").replace("_", " ")
    return text[:1].upper() + text[1:]
