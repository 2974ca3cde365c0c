"""Recognising a file by its content, and judging whether it was read well enough to use."""

from collections.abc import Iterator, Sequence
from math import ceil
from pathlib import Path

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers import assessments, general_ledger, pool_history, risk_tape
from lossbook_pipeline.readers.economy import (
    industry_totals,
    long_table,
    national_series,
    regional_series,
    wide_series,
)
from lossbook_pipeline.readers.files.archives import (
    PARQUET,
    InputFile,
    is_system_file,
    is_unfinished,
    unpack,
)
from lossbook_pipeline.readers.files.large_files import open_large, start_sheet
from lossbook_pipeline.readers.files.sheets import Sheet, open_sheets
from lossbook_pipeline.readers.files.unrecognised import advise
from lossbook_pipeline.readers.reading import (
    UNREADABLE,
    FileKind,
    NotNeeded,
    Reading,
)
from lossbook_pipeline.readers.sources import Source, files_by_book
from lossbook_pipeline.settings import Settings

# A short file may have this many unreadable rows, whatever share of it they are.
_FEW_ROWS = 10
_SYSTEM_FILE = "It is a hidden, lock or system file."


def known_kinds() -> list[FileKind]:
    """Tried in this order: the layouts that are easiest to mistake for another come last."""
    books = files_by_book().values()
    return [
        assessments.KIND,
        pool_history.KIND,
        general_ledger.KIND,
        industry_totals.KIND,
        *(kind for files in books for kind in files.kinds),
        risk_tape.KIND,
        *long_table.KINDS,
        *(kind for files in books for kind in files.vague_kinds),
        *wide_series.KINDS,
        *regional_series.KINDS,
        *national_series.KINDS,
    ]


def read_path(
    path: Path, name: str, settings: Settings, kinds: Sequence[FileKind] = ()
) -> Iterator[Source]:
    """Everything in the file at `path`, which messages call `name`."""
    # Another program may be holding or removing such a file, so it is not even opened.
    if is_system_file(name):
        yield Source(name, "", "ignored", _SYSTEM_FILE)
        return
    if is_unfinished(name):
        detail = "not used: by its name, it is an unfinished download. Finish it, or remove it."
        yield Source(name, "", "unused", detail)
        return
    kinds = kinds or known_kinds()
    encoding = settings.inputs.encoding

    def may_be_large(sheet: Sheet | None) -> bool:
        return sheet is not None and any(kind.may_be_large(sheet, settings) for kind in kinds)

    def is_streamed(start: InputFile) -> bool:
        return start.content.startswith(PARQUET) or may_be_large(start_sheet(start, encoding))

    for file in unpack(path, name, is_streamed):
        if is_system_file(file.name):
            yield Source(file.name, file.sha256, "ignored", _SYSTEM_FILE)
            continue
        if isinstance(file, InputFile):
            sheets = open_sheets(file, encoding)
        else:
            sheets = open_large(file, may_be_large, encoding)
        if not sheets:
            detail = (
                "not recognised, and not used: it is empty, or is not a table. "
                "If it holds data, save that as CSV, xlsx or Parquet."
            )
            yield Source(file.name, file.sha256, "unrecognised", detail)
        for sheet in sheets:
            yield _recognise(sheet, file.sha256, settings, kinds)


def check_readable(reading: Reading, max_share: float) -> None:
    """Refuse a file when so much of it is unreadable that the rest would mislead."""
    reasons = [reason for reason in reading.reasons() if reason in UNREADABLE]
    count = reading.count_excluded(reasons)
    is_few = count <= _FEW_ROWS and 2 * count <= reading.rows_read and max_share > 0
    if count > max_share * reading.rows_read and not is_few:
        share = ceil(100 * count / reading.rows_read) / 100
        setting = (
            f", or raise max_unreadable_share under [inputs] in lossbook.toml to {share:g} to go "
            "on without them"
        )
        raise UserError(
            "\n".join(reading.describe(reason) for reason in reasons)
            + f"\n{count:,} of its {reading.rows_read:,} rows are unreadable. "
            f"Mend them{setting if reading.rows_kept else ''}."
        )


def _recognise(sheet: Sheet, sha256: str, settings: Settings, kinds: Sequence[FileKind]) -> Source:
    try:
        for kind in kinds:
            # Any column named Date with numbers beside it would pass for FRED's layout.
            if kind.name == "fred" and any(
                each.resembles(sheet) for each in files_by_book().values()
            ):
                break
            if reading := kind.read(sheet, settings):
                return Source(sheet.name, sha256, "used", None, kind, reading)
    except NotNeeded as reason:
        return Source(sheet.name, sha256, "ignored", str(reason))
    if sheet.name.endswith("_template.csv") and sum(map(any, sheet.head)) == 1:
        return Source(sheet.name, sha256, "ignored", "It is a template that is not filled in.")
    advice, mapping = advise(sheet, settings)
    detail = f"not recognised, and not used. {advice}"
    return Source(sheet.name, sha256, "unrecognised", detail, mapping=mapping)
