"""Writing cells, in which a user's text stays text, and a sheet of plain rows."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from typing import Any

WORKBOOK_OPTIONS = {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}
HEADER = {"bold": True, "bottom": 1, "bg_color": "#E8EEF4", "text_wrap": True, "valign": "bottom"}
# The first rows set each column's width and format.
_SAMPLED_ROWS, _WIDEST = 200, 70


@dataclass(frozen=True)
class Formula:
    """`value` is shown by programs that do not calculate."""

    text: str
    value: float | str


def write_cell(sheet: Any, row: int, column: int, cell: object, style: Any = None) -> None:
    if isinstance(cell, Formula):
        sheet.write_formula(row, column, cell.text, style, cell.value)
    elif isinstance(cell, date | bool):
        sheet.write(row, column, cell, style)
    elif isinstance(cell, int | float | Decimal) and math.isfinite(cell):
        sheet.write_number(row, column, float(cell), style)
    elif cell is not None:
        # Unlike write, this never takes text for a formula or a link.
        sheet.write_string(row, column, _unmarked(str(cell)), style)
    elif style:
        sheet.write_blank(row, column, None, style)


def set_up_to_print(sheet: Any, label: str, header_row: int) -> None:
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_margins(0.5, 0.5, 0.7, 0.7)
    sheet.repeat_rows(header_row)
    sheet.set_header(f"&C{label[:200].replace('&', '&&')}")
    sheet.set_footer("&L&A&RPage &P of &N")


def add_sheet(
    book: Any, name: str, label: str, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Its header is its first row, so that a program can read it too."""
    sheet, rest = book.add_worksheet(name), iter(rows)
    first = list(islice(rest, _SAMPLED_ROWS))
    for at, title in enumerate(header):
        width, style = _column(title, [row[at] for row in first if len(row) > at])
        sheet.set_column(at, at, width, book.add_format(style))
    sheet.freeze_panes(1, 0)
    set_up_to_print(sheet, label, 0)
    style = book.add_format(HEADER)
    for at, title in enumerate(header):
        write_cell(sheet, 0, at, title, style)
    for row, cells in enumerate(chain(first, rest), start=1):
        for at, cell in enumerate(cells):
            write_cell(sheet, row, at, cell)


def _column(title: str, cells: list[object]) -> tuple[float, dict[str, object]]:
    values = [cell.value if isinstance(cell, Formula) else cell for cell in cells]
    numbers = [abs(float(each)) for each in values if isinstance(each, float | Decimal)]
    longest = max((len(each) for each in values if isinstance(each, str)), default=0)
    width = min(max(len(title), longest, 10) + 2, _WIDEST)
    if not numbers or longest:
        return max(width, 20 * any(isinstance(x, date) for x in values)), {
            "text_wrap": longest > _WIDEST,
            "valign": "top",
        }
    return max(width, 18), {
        "num_format": "#,##0.00" if max(numbers) >= 100 else "0.0000",
        "valign": "top",
    }


def _unmarked(text: str) -> str:
    """XlsxWriter would copy text between these tags into the sheet as XML of its own."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
