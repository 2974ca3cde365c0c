"""A publisher's kind of file, which may be of any size."""

from collections.abc import Callable

from lossbook_pipeline.books.loans.read.agency.features import is_mapped
from lossbook_pipeline.books.loans.read.loan_reading import LoanReading
from lossbook_pipeline.books.loans.read.repeats import without_repeats
from lossbook_pipeline.readers.files.chunked_reading import read_in_chunks
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.reading import FileKind
from lossbook_pipeline.settings import Settings


def publishers_kind(
    name: str,
    description: str,
    table: str,
    has_layout: Callable[[Sheet], object],
    read_chunk: Callable[[Sheet, Settings], LoanReading],
    finish: Callable[[LoanReading, Settings], LoanReading] = lambda reading, _: reading,
) -> FileKind:
    """`has_layout` sees only a sheet's head. `finish` applies the rules of a whole file."""

    def recognises(sheet: Sheet, settings: Settings) -> bool:
        return bool(has_layout(sheet)) and not is_mapped(sheet, settings)

    def read(sheet: Sheet, settings: Settings) -> LoanReading | None:
        if not recognises(sheet, settings):
            return None
        reading = read_in_chunks(sheet, lambda chunk: read_chunk(chunk, settings))
        return finish(without_repeats(reading, settings), settings)

    return FileKind(name, description, table, read, recognises)
