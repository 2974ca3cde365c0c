"""Writing a sheet of a workbook, in which a user's text stays text."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

WORKBOOK_OPTIONS = {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}


@dataclass(frozen=True)
class Formula:
    """`value` is shown by programs that do not calculate."""

    text: str
    value: float


def add_sheet(
    book: Any,
    name: str,
    label: str,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    money: Collection[str] = (),
) -> None:
    """The columns named in `money` are shown to the cent."""
    sheet = book.add_worksheet(name)
    sheet.set_column(0, len(header) - 1, 22)
    cents = book.add_format({"num_format": "#,##0.00"})
    for place in (at for at, name in enumerate(header) if name in money):
        sheet.set_column(place, place, 22, cents)
    sheet.freeze_panes(1, 0)
    sheet.write_row(0, 0, header, book.add_format({"bold": True}))
    if label:
        sheet.set_header(f"&C{label}")
        sheet.write_comment(0, 0, label)
    for row, cells in enumerate(rows, start=1):
        for column, cell in enumerate(cells):
            if isinstance(cell, Decimal):
                sheet.write_number(row, column, float(cell))
            elif isinstance(cell, Formula):
                sheet.write_formula(row, column, cell.text, None, cell.value)
            elif isinstance(cell, date | int) or (isinstance(cell, float) and math.isfinite(cell)):
                sheet.write(row, column, cell)
            elif cell is not None:
                # Unlike write, this never takes text for a formula or a link.
                sheet.write_string(row, column, _unmarked(str(cell)))


def _unmarked(text: str) -> str:
    """XlsxWriter would copy text between these tags into the sheet as XML of its own."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
