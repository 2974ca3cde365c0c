"""What to tell the user about a table that no reader knows."""

from collections.abc import Iterator

from lossbook_pipeline.readers import risk_tape
from lossbook_pipeline.readers.economy import long_table
from lossbook_pipeline.readers.files.sampled_columns import Column, sample_columns
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.sources import Advice, Layout, NearMiss, files_by_book
from lossbook_pipeline.settings import Settings


def advise(sheet: Sheet, settings: Settings) -> Advice:
    near = max(_near_misses(sheet, settings), key=lambda each: each.share_found, default=None)
    for files in files_by_book().values():
        if found := files.advise(sheet, settings, near):
            return found
    advice = near.advice() if near else _general_advice(sample_columns(sheet))
    if sheet.encoding == "cp1252" and not all(cell.isascii() for cell in sheet.head[0]):
        advice += " If its headers look garbled, set encoding under [inputs] in lossbook.toml."
    return advice, None


def _near_misses(sheet: Sheet, settings: Settings) -> Iterator[NearMiss]:
    layouts = [
        *(layout for files in files_by_book().values() for layout in files.layouts(settings)),
        Layout("a long table of series", long_table.REQUIRED_HEADERS),
        Layout("a tape for `lossbook simulate`", risk_tape.COLUMNS),
    ]
    for number, row in enumerate(sheet.head, start=1):
        keys = set(map(header_key, row))
        for layout in layouts:
            missing = [header for header in layout.headers if header_key(header) not in keys]
            if 0 < len(missing) <= len(layout.headers) / 2:
                yield NearMiss(layout, number, missing)


def _general_advice(columns: list[Column]) -> str:
    has_dates = any(column.holds_dates for column in columns)
    has_numbers = any(column.numbers.count() and not column.holds_dates for column in columns)
    series = " If it holds economic series, give it the columns series, geography, date, value."
    return (
        "Its headers match no layout that Lossbook reads; docs/tasks/your-data.md lists those."
        f"{series if has_dates and has_numbers else ''} If it is no input, keep it out of inputs/."
    )
