"""The Small Business Administration's 504 and 7(a) loan releases, in every layout."""

from functools import partial

from lossbook_pipeline.books.loans.read.mappings import mapping_for
from lossbook_pipeline.books.loans.read.rows import loan_rows, open_tape
from lossbook_pipeline.readers.cells.table import locate
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.reading import FileKind, Reading
from lossbook_pipeline.settings import Settings

SBA_504, SBA_7A = "504", "7(a)"

_REQUIRED = {
    "program": ["Program"],
    "approval_date": ["ApprovalDate"],
    "approved_amount": ["GrossApproval"],
    "term_months": ["TermInMonths"],
    "status": ["LoanStatus"],
    "charge_off_date": ["ChargeOffDate"],
    "charge_off_amount": ["GrossChargeOffAmount"],
}
_HEADERS = _REQUIRED | {
    "as_of_date": ["AsOfDate"],
    "first_disbursement_date": ["FirstDisbursementDate"],
    "paid_date": ["PaidInFullDate"],
    "interest_rate_pct": ["InitialInterestRate"],
    "borrower_state": ["BorrState"],
    "project_state": ["ProjectState"],
    "county": ["ProjectCounty"],
    "zip_code": ["BorrZip"],
    "naics_code": ["NaicsCode"],
    "business_type": ["BusinessType"],
    "delivery_method": ["ProcessingMethod", "DeliveryMethod"],
    "subprogram": ["Subprogram", "subpgmdesc"],
    "cdc_state": ["CDC_State"],
    "third_party_amount": ["ThirdPartyDollars"],
    "third_party_state": ["ThirdPartyLender_State"],
    "guaranteed_amount": ["SBAGuaranteedApproval"],
    "is_revolver": ["RevolverStatus"],
}
REQUIRED_HEADERS = tuple(names[0] for names in _REQUIRED.values())


def _program(text: str) -> str | None:
    return {"504": SBA_504, "5040": SBA_504, "7a": SBA_7A}.get(header_key(text))


def _read(program: str, sheet: Sheet, settings: Settings) -> Reading | None:
    header_row = sheet.find_header(*REQUIRED_HEADERS)
    if header_row is None:
        return None
    column = locate(sheet, header_row, _REQUIRED)["program"]
    first = (_program(row[column]) for row in sheet.head[header_row + 1 :] if len(row) > column)
    if next(filter(None, first), SBA_504) != program:
        return None
    mapping = mapping_for(sheet.name, settings)
    table = open_tape(sheet, header_row, dict(_HEADERS), mapping, settings.inputs)
    programs = table.mapped("program", _program)
    table.reject_unread("program", programs, "is not an SBA programme. Write 504 or 7A")
    table.require("program")
    return table.reading(table.kept(loan_rows(table, programs, mapping, "month_first")))


KINDS = (
    FileKind("sba_504", "SBA 504 loan release", "loans", partial(_read, SBA_504)),
    FileKind("sba_7a", "SBA 7(a) loan release", "loans", partial(_read, SBA_7A)),
)
