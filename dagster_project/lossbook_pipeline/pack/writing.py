"""Writing all that is handed over for one date into a folder."""

from pathlib import Path

import polars as pl

from lossbook_pipeline.closing.chain import close_name
from lossbook_pipeline.filings.journal import correction, journal_of
from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.pack.close_pack import close_pack
from lossbook_pipeline.pack.footnotes import cecl_notes
from lossbook_pipeline.pack.ifrs_notes import ifrs_notes
from lossbook_pipeline.pack.journal_file import write_journal
from lossbook_pipeline.pack.period import Period
from lossbook_pipeline.pack.schedules import schedules
from lossbook_pipeline.pack.workbook import write_workbook
from lossbook_pipeline.sections.closing import AccountSettings

PACK, FOOTNOTES, CALL_REPORT = "close_pack.xlsx", "footnotes.xlsx", "call_report.xlsx"
JOURNAL, CORRECTION = "journal.csv", "journal_correction.csv"
FILES = (PACK, FOOTNOTES, CALL_REPORT, JOURNAL, CORRECTION)


def write_period(period: Period | None, folder: Path, accounts: AccountSettings) -> list[str]:
    """Gives the files' names. No earlier file of another name is left to mislead.

    A close keeps its own accounts, and takes today's `accounts` only if it named none.
    """
    written = _write(period, folder, accounts) if period else []
    for name in set(FILES) - set(written):
        (folder / name).unlink(missing_ok=True)
    return written


def _write(period: Period, folder: Path, accounts: AccountSettings) -> list[str]:
    accounts = period.settings.accounts if period.settings.accounts.named else accounts
    journal = journal_of(period.movements, accounts)
    workbooks = {PACK: close_pack(period, journal)}
    # Part of a book has no filings.
    if not any(" (" in book for book in period.rates):
        is_cecl = period.settings.allowance.standard == "cecl"
        workbooks[FOOTNOTES] = (cecl_notes if is_cecl else ifrs_notes)(period)
    if period.table("regulatory_items").height:
        workbooks[CALL_REPORT] = schedules(period)
    for name, tables in workbooks.items():
        write_workbook(folder / name, tables, period.subtitle, period.cautions)
    journals = {JOURNAL: journal, CORRECTION: _correction(period, journal, accounts)}
    marks = "SYNTHETIC " * (SYNTHETIC_LABEL in period.cautions) + "DRAFT " * (period.close is None)
    names = [name for name, entries in journals.items() if entries.height]
    for name in names:
        write_journal(folder / name, journals[name], period.day, marks)
    return [*workbooks, *names]


def _correction(period: Period, journal: pl.DataFrame, accounts: AccountSettings) -> pl.DataFrame:
    """For a restatement, since the close that it replaces may have been posted."""
    revision = period.close.facts["revision"] if period.close else 0
    if not (
        revision and (replaced := period.chain.intact.get(close_name(period.day, revision - 1)))
    ):
        return journal.clear()
    earlier = Period.of_close(replaced, period.chain)
    accounts = earlier.settings.accounts if earlier.settings.accounts.named else accounts
    return correction(journal, journal_of(earlier.movements, accounts))
