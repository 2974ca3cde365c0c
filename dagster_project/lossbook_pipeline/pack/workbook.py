"""A workbook of tables, one a sheet, each ready to print."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from lossbook_pipeline.pack.sheets import (
    HEADER,
    WORKBOOK_OPTIONS,
    Formula,
    set_up_to_print,
    write_cell,
)
from lossbook_pipeline.report.tables import ON_THE_LEFT, Computed, Kind, Table
from lossbook_pipeline.workspace import replacing

_FORMATS: dict[Kind, dict[str, Any]] = {
    "text": {},
    "code": {"align": "center"},
    "prose": {"text_wrap": True},
    "money": {"num_format": '#,##0.00_);(#,##0.00);"-"_)'},
    "whole": {"num_format": '#,##0_);(#,##0);"-"_)'},
    "count": {"num_format": "#,##0_);(#,##0)"},
    "year": {"num_format": "0_)"},
    "percent": {"num_format": "0.00%_)"},
    "number": {"num_format": "#,##0.00_)"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
}
_STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "total": {"bold": True, "top": 1},
    "heading": {"bold": True, "text_wrap": False},
}
_WIDTHS = {"money": 17, "whole": 13, "date": 12}
_WIDEST, _LEAST_PAGE, _LINE_HEIGHT = 75, 105, 15
# A longer table gets a filter, and its widths from so many rows.
_LONG = 200


def write_workbook(
    path: Path, tables: Iterable[Table], subtitle: str, cautions: Sequence[str]
) -> None:
    with replacing(path) as file, Workbook(file, WORKBOOK_OPTIONS) as book:

        @cache
        def style(kind: Kind, row: str, indent: int) -> Any:
            own = {"valign": "top", "indent": indent, **_FORMATS[kind], **_STYLES[row]}
            return book.add_format(own)

        for table in tables:
            sheet = book.add_worksheet(_free_name(book, table.name))
            widths = _widths(table)
            top = _write_head(book, sheet, table, widths, [subtitle, *cautions])
            _write_body(sheet, table, top, style)
            _write_notes(book, sheet, table.notes, top + len(table.rows) + 1, widths)


def _free_name(book: Any, name: str) -> str:
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", name)[:28].strip()
    taken = {sheet.name.lower() for sheet in book.worksheets()}
    names = (stem, *(f"{stem} {number}" for number in range(2, len(taken) + 3)))
    return next(each for each in names if each.lower() not in taken)


def _widths(table: Table) -> list[float]:
    """A narrow table's last column of text takes up the page, which its title and notes need."""
    rows = [row for at, row in enumerate(table.rows[:_LONG]) if table.styles.get(at) != "heading"]
    widths = []
    for at, (header, kind) in enumerate(table.columns):
        texts = [len(row[at]) for row in rows if isinstance(row[at], str)]
        longest = max(*map(len, header.split()), _WIDTHS.get(kind, 8) - 2, *texts, 0)
        widths.append(min(1.1 * longest + 3, _WIDEST))
    last = max(
        at for at, (_, kind) in enumerate(table.columns) if kind in ("text", "prose") or not at
    )
    widths[last] += max(_LEAST_PAGE - sum(widths), 0)
    return widths


def _indents(table: Table) -> list[int]:
    """Text would touch a number on its left."""
    on_left = [kind in ON_THE_LEFT for _, kind in table.columns]
    return [0, *(int(own and not before) for before, own in pairwise(on_left))]


def _write_head(book: Any, sheet: Any, table: Table, widths: list[float], lines: list[str]) -> int:
    """Gives the first row of the body."""
    for at, width in enumerate(widths):
        sheet.set_column(at, at, width)
    write_cell(sheet, 0, 0, table.title, book.add_format({"bold": True, "font_size": 14}))
    caution = book.add_format({"bold": True, "font_color": "#A32A1E"})
    for row, text in enumerate(lines, 1):
        write_cell(sheet, row, 0, text, caution if row > 1 else None)
    top = len(lines) + 2
    wrapped = (
        textwrap.wrap(header, int(width / 1.1) - 1)
        for (header, _), width in zip(table.columns, widths, strict=True)
    )
    sheet.set_row(top, _LINE_HEIGHT * max(1, *map(len, wrapped)))
    for at, ((header, kind), indent) in enumerate(zip(table.columns, _indents(table), strict=True)):
        align = "left" if kind in ON_THE_LEFT else _FORMATS[kind].get("align", "right")
        style = book.add_format(HEADER | {"align": align, "indent": indent})
        write_cell(sheet, top, at, header, style)
    sheet.freeze_panes(top + 1, 1 if sum(widths) > 1.5 * _LEAST_PAGE else 0)
    sheet.hide_gridlines(2)
    if len(table.rows) > _LONG:
        sheet.autofilter(top, 0, top + len(table.rows) - 1, len(widths) - 1)
    set_up_to_print(sheet, " ".join(lines[1:]), top)
    return top + 1


def _write_body(sheet: Any, table: Table, top: int, style: Any) -> None:
    kinds, indents = [kind for _, kind in table.columns], _indents(table)
    for row, cells in enumerate(table.rows):
        own = table.styles.get(row, "")
        for at, cell in enumerate(cells):
            if isinstance(cell, Computed):
                places = (xl_rowcol_to_cell(top + r, c) for r, c in cell.places)
                cell = Formula(f"={cell.formula.format(*places)}", cell.value)
            if cell is not None or own == "total":
                write_cell(sheet, top + row, at, cell, style(kinds[at], own, indents[at]))
    if not table.rows:
        write_cell(sheet, top, 0, "None")


def _write_notes(book: Any, sheet: Any, notes: list[str], top: int, widths: list[float]) -> None:
    """Merged cells do not grow to fit their text."""
    style = book.add_format({"italic": True, "text_wrap": True, "valign": "top"})
    for row, text in enumerate(notes, top + 1):
        sheet.set_row(row, _LINE_HEIGHT * math.ceil(len(text) / (1.05 * sum(widths))))
        if len(widths) > 1:
            sheet.merge_range(row, 0, row, len(widths) - 1, "", style)
        write_cell(sheet, row, 0, text, style)
