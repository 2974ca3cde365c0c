"""What a publisher's file offers as extra features, and what it must not."""

import re
from collections.abc import Iterable

from lossbook_pipeline.books.loans.read.mappings import mapping_for
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.settings import Settings


def named_features(offered: Iterable[str], settings: Settings) -> dict[str, str]:
    """From each name in the settings, as it is written there, to the feature that it names."""
    by_key = {header_key(name): name for name in offered}
    names = settings.loans.extra_features
    return {name: by_key[header_key(name)] for name in names if header_key(name) in by_key}


def refuse_features(file: str, names: Iterable[str], barred: re.Pattern[str], holds: str) -> None:
    """`barred` matches a name in lower case, without spaces or punctuation."""
    for name in names:
        if barred.fullmatch(header_key(name)):
            raise UserError(
                f"{file}, column {name}: it holds {holds}, so it cannot be a feature. "
                "Remove it from extra_features in lossbook.toml."
            )


def offer_note(file: str, offered: Iterable[str]) -> Finding:
    return note(
        f"{file}: these become features when extra_features under [loans] in lossbook.toml names "
        f"them: {', '.join(offered)}."
    )


def is_mapped(sheet: Sheet, settings: Settings) -> bool:
    """Whether the user's mapping already reads the sheet, as a tape or as a history."""
    columns = mapping_for(sheet.name, settings).written.columns
    return any(
        sheet.find_header(columns.loan_id, *headers) is not None
        for headers in (
            (columns.approval_date, columns.approved_amount),
            (columns.report_date, columns.balance),
        )
    )
