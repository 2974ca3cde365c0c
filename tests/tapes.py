"""Small made-up input files."""

import csv
import io
import zipfile

from lossbook_pipeline.readers.folder import read_folder
from lossbook_pipeline.settings import load_settings
from running import write_inputs

SBA_LOAN = {
    "Program": "504",
    "BorrName": "Made-up Café, Inc.",
    "BorrStreet": "12 Invented Street",
    "BorrState": "MA",
    "BorrZip": "02139",
    "GrossApproval": "250000",
    "ApprovalDate": "2007-03-15",
    "TermInMonths": "240",
    "NaicsCode": "722110",
    "LoanStatus": "EXEMPT",
    "ChargeOffDate": "",
    "GrossChargeOffAmount": "0",
}


def table(records, delimiter=","):
    text = io.StringIO()
    header = list(dict.fromkeys(name for record in records for name in record))
    writer = csv.DictWriter(text, header, delimiter=delimiter, lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def sba(*changes, delimiter=",", **on_every_row):
    """An SBA release with one loan for each dictionary of changes to SBA_LOAN."""
    return table([SBA_LOAN | on_every_row | change for change in changes], delimiter)


def read(workspace, files, settings=None):
    write_inputs(workspace, files, settings)
    inputs = read_folder(workspace / "inputs", load_settings(workspace))
    for source in inputs.sources:
        if source.reading:
            assert (
                source.reading.rows_read
                == source.reading.rows_kept + source.reading.excluded.height
            )
    return inputs


def read_one(workspace, content, settings=None):
    (source,) = read(workspace, {"file": content}, settings).sources
    return source


def messages(inputs):
    return "\n".join(finding.message for finding in inputs.findings)


FACILITY_REPORT = {
    "BankID": "7",
    "ReportDate": "2015-03-31",
    "LoanNumber": "A",
    "OrigLoanNumber": "",
    "OutstandingBalance": 600,
    "CommittedBalance": 1000,
    "CumulativeChargeoffs": 0,
    "LineReportedOnFRY9C": 2,
    "PropertyType": 5,
    "OriginationDate": "2014-06-15",
    "MaturityDate": "2018-06-15",
    "Location": "63101",
    "InternalRating": "B:1",
    "PD": "NA",
    "PastDue": 0,
    "NonAccrualDate": "9999-12-31",
    "RenewalDate": "9999-12-31",
    "DispositionFlag": 0,
    "ASC31010": 0,
    "ASC32620": 25,
}


def h2(*changes, delimiter=",", **on_every_row):
    """An H.2 panel with one report for each dictionary of changes to FACILITY_REPORT."""
    return table([FACILITY_REPORT | on_every_row | change for change in changes], delimiter)


def call_report(quarter_end, schedules):
    """An FFIEC archive, from each schedule's name to its codes and its banks' values by RSSD id."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, (codes, banks) in schedules.items():
            rows = [['"IDRSSD"', *codes], *([] if "POR" in name else [["", *codes]])]
            rows += [[bank, *values] for bank, values in banks.items()]
            text = "".join("\t".join(map(str, row)) + "\t\r\n" for row in rows)
            archive.writestr(f"FFIEC CDR Call {name} {quarter_end}.txt", text.encode("latin-1"))
    return content.getvalue()
