"""FR Y-14Q facility panels: Schedule H.2 (real estate), and H.1 (corporate)."""

from collections.abc import Mapping, Sequence
from functools import partial

import polars as pl

from lossbook_pipeline.findings import note, warning
from lossbook_pipeline.readers.cells import places
from lossbook_pipeline.readers.cells.own_columns import flags
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.panel_rows import ids, one_row_each, plain_id, report_periods, states
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason, row_count
from lossbook_pipeline.settings import Settings

REQUIRED_HEADERS = ("ReportDate", "LoanNumber", "OutstandingBalance", "CommittedBalance")


def _coded(name: str, code: str) -> list[str]:
    return [name, f"CRED{code}", code]


_H2 = {
    # A filing has neither of the first two, so a panel adds them.
    "bank": ["Bank", "BankID", "BankName", "RSSD", "RSSDID", "IDRSSD", "RSSD9001", "BHC"],
    "date": [
        *("ReportDate", "ReportingDate", "AsOfDate", "AsOf", "Quarter", "ReportQuarter"),
        *("Period", "Date", "D_DT", "RSSD9999"),
    ],
    "loan_number": _coded("LoanNumber", "G063"),
    "earlier_numbers": _coded("OrigLoanNumber", "G064"),
    "balance": _coded("OutstandingBalance", "K448"),
    "committed_amount": _coded("CommittedBalance", "G074"),
    "cumulative_charge_offs": _coded("CumulativeChargeoffs", "G076"),
    "line": _coded("LineReportedOnFRY9C", "K449"),
    "property_type": _coded("PropertyType", "K451"),
    "origination_date": _coded("OriginationDate", "9912"),
    "maturity_date": _coded("MaturityDate", "9914"),
    "location": _coded("Location", "K453"),
    "value_at_origination": _coded("ValueatOrigination", "M148"),
    "current_value": _coded("CurrentValue", "M209"),
    "internal_rating": _coded("InternalRating", "G080"),
    "bank_pd": _coded("PD", "G082"),
    "recourse": _coded("Recourse", "G106"),
    "interest_reserves": _coded("InterestReserves", "K467"),
    "interest_rate": _coded("InterestRate", "7889"),
    "days_past_due": _coded("PastDue", "G077"),
    "non_accrual_date": _coded("NonAccrualDate", "G078"),
    "renewal_date": ["RenewalDate"],
    "disposition": ["DispositionFlag"],
    # ASC32620 is an allowance that performing loans carry too, so it does not stand in.
    "impairment_reserve": ["ASC31010"],
    "state": ["State"],
    "county_fips": ["CountyFIPS", "County", "FIPS"],
    "is_synthetic": ["is_synthetic"],
}
_H1 = {field: names for field, names in _H2.items() if field not in ("line", "location")} | {
    "loan_number": ["InternalCreditFacilityID"],
    "earlier_numbers": ["OriginalInternalCreditFacilityID"],
    "balance": ["UtilizedExposure"],
    "committed_amount": ["CommittedExposure"],
    "interest_rate": ["InterestRate", "CLCO7889", "7889"],
}
_IDENTIFYING = ("loan_number", "balance", "committed_amount")
_TRIGGERS = ("days_past_due", "cumulative_charge_offs", "non_accrual_date", "internal_rating")
_AMOUNTS = (
    *("balance", "committed_amount", "cumulative_charge_offs", "interest_reserves"),
    *("impairment_reserve", "value_at_origination", "current_value", "days_past_due", "bank_pd"),
)
_CODES = {"line": (1, 7), "property_type": (1, 12), "recourse": (1, 5), "disposition": (0, 8)}
# A higher yearly rate is taken for a percentage that lacks its sign.
_HIGHEST_RATE = 0.5
_DATES = ("origination_date", "maturity_date", "non_accrual_date", "renewal_date")
# The year 9999 in any spelling, or as a spreadsheet's serial number.
_NO_DATE = r"^9999\D?\d|^[^:]*\D9999\b|^2958\d{3}\b"
_NO_DATE_IN_TWO_DIGITS = r"(?i)^(12\D31|31\D12|31\D?dec|0?1\D0?1|0?1\D?jan)\D?99$"


def _read(headers: Mapping[str, Sequence[str]], sheet: Sheet, settings: Settings) -> Reading | None:
    header_row = sheet.find_any_header(*(headers[field] for field in _IDENTIFYING))
    if header_row is None or "date" not in (positions := locate(sheet, header_row, headers)):
        return None
    table = Table(sheet, header_row, positions, settings.inputs)
    # The two schedules number their facilities apart.
    prefix = "H1:" if headers is _H1 else ""
    number, start = ids(table, "loan_number"), report_periods(table, "date", 3)
    rows = pl.concat([_numbers(table), _dates(table, start)], how="horizontal").with_columns(
        bank=ids(table, "bank") if table.has("bank") else pl.lit("bank"),
        loan_number=prefix + pl.lit(number),
        earlier_numbers=_earlier_numbers(table, number, prefix),
        period_start=start,
        internal_rating=table.mapped("internal_rating", main_rating),
        is_synthetic=flags(table, "is_synthetic"),
        **_places(table),
    )
    rows = rows.with_columns(
        facility_type=pl.lit("corporate") if prefix else _facility_type(table, rows["line"]),
        property_value=pl.coalesce("current_value", "value_at_origination"),
    ).drop("line", "current_value", "value_at_origination")
    _tell_what_is_absent(table, headers)
    return one_row_each(table, table.kept(rows), ["bank", "loan_number"])


def _facility_type(table: Table, line: pl.Series) -> pl.Expr:
    if not table.has("line"):
        return pl.lit("construction")
    if blank := int((line.is_null() & table.is_kept).sum()):
        table.findings.append(
            note(
                f"{table.name}, column {table.label('line')}: it is blank on {row_count(blank)}. A "
                "facility with no line code in any quarter is kept out of fitting."
            )
        )
    known = pl.when(pl.col("line") <= 2).then(pl.lit("construction"))
    return known.when(pl.col("line") > 2).then(pl.lit("income_producing")).fill_null("unclassified")


def main_rating(text: str) -> str:
    """Of a split rating such as A:0.3;D:0.7, that with the largest share; of equals, the last."""

    def share(part: str) -> float:
        try:
            return float(part.partition(":")[2].strip(" %").replace(",", "."))
        except ValueError:
            return 0.0

    rating = max(reversed(text.strip("; ").split(";")), key=share).partition(":")[0]
    return rating.strip().upper().removesuffix(".0")


def _numbers(table: Table) -> pl.DataFrame:
    table.require("balance", "committed_amount")
    fractions = {"bank_pd": 0.01, "interest_rate": 0.01}
    numbers = table.numbers(*_AMOUNTS, "interest_rate", *_CODES, percent=fractions)
    for field in ("balance", "committed_amount", "days_past_due"):
        table.reject(numbers[field] < 0, Reason.UNREADABLE, field, "is negative. Correct it", True)
    problem = "is not from 0 to 1. Write five percent as 0.05 or 5%"
    table.reject(~numbers["bank_pd"].is_between(0, 1), Reason.UNREADABLE, "bank_pd", problem, True)
    rate = numbers["interest_rate"]
    # Leaving the row out would leave its balance with no allowance.
    if (is_wrong := ~rate.is_between(0, _HIGHEST_RATE) & table.is_kept).any():
        problem = f"is not a yearly rate from 0 to {_HIGHEST_RATE}. Write 5.75% as 0.0575 or 5.75%"
        table.stop(is_wrong, "interest_rate", f"{problem}, or leave it empty.")
    for field, (low, high) in _CODES.items():
        is_wrong = ~numbers[field].is_between(low, high) | (numbers[field] % 1 != 0)
        problem = f"is not one of the schedule's codes. Write {low} to {high}"
        table.reject(is_wrong, Reason.UNREADABLE, field, problem, quote=True)
    return numbers.drop("interest_rate").with_columns(
        pl.col(*_CODES, "days_past_due").cast(pl.Int32, strict=False),
        # With nothing drawn, a rate of 0 says only that no interest is being charged.
        interest_rate_pct=pl.when((rate > 0) | (numbers["balance"] > 0)).then(
            (100 * rate).round(10)
        ),
    )


def _dates(table: Table, start: pl.Series) -> pl.DataFrame:
    table.blank(_DATES, _NO_DATE)
    table.blank(_DATES[1:], _NO_DATE_IN_TWO_DIGITS)
    maturity = pl.col("maturity_date")
    # A year of two digits is read as a past one, which a maturity need not be.
    is_a_century_early = maturity.dt.year() < pl.lit(start).dt.year() - 50
    return table.dates(*_DATES, beside="date").with_columns(
        pl.when(is_a_century_early).then(maturity.dt.offset_by("100y")).otherwise(maturity)
    )


def _earlier_numbers(table: Table, own: pl.Series, prefix: str) -> pl.Series:
    rows = pl.DataFrame({"number": table.text("earlier_numbers"), "own": own}).with_row_index()
    number = pl.col("number")
    listed = (
        rows.filter(number != pl.col("own"))
        .with_columns(number.str.replace_all("[;|]", ",").str.split(","))
        .explode("number")
        .with_columns(plain_id(number.str.strip_chars()))
        .filter(number != pl.col("own"), ~number.str.to_lowercase().is_in(["", "0", "none", "na"]))
        .with_columns(number=prefix + number)
        .group_by("index")
        .agg(number.unique().sort())
    )
    return rows.select("index").join(listed, "index", "left", maintain_order="left")["number"]


def _places(table: Table) -> dict[str, pl.Series]:
    county = table.mapped("county_fips", places.county_fips)
    is_unread = table.text("county_fips").is_not_null() & county.is_null()
    table.warn(is_unread, "county_fips", "it is not a five-digit FIPS code, so the state is used")
    of_county = table.mapped("county_fips", places.state_of_county)
    state = (
        states(table).fill_null(of_county).fill_null(table.mapped("location", places.state_of_zip))
    )
    return {"county_fips": county, "state": state}


def _tell_what_is_absent(table: Table, headers: Mapping[str, Sequence[str]]) -> None:
    if absent := [headers[field][0] for field in _TRIGGERS if not table.has(field)]:
        lost = "so defaults that only it would show are missed. Add it if you have it"
        table.findings.append(warning(f"{table.name} has no {' or '.join(absent)} column, {lost}."))
    for field, result in (("line", "construction loans"), ("bank", "one bank's")):
        if field in headers and not table.has(field):
            told = f"has no {headers[field][0]} column, so its facilities count as {result}"
            table.findings.append(note(f"{table.name} {told}."))


KINDS = (
    FileKind("y14q_h2", "FR Y-14Q H.2 facility panel", "facility_reports", partial(_read, _H2)),
    FileKind("y14q_h1", "FR Y-14Q H.1 corporate panel", "facility_reports", partial(_read, _H1)),
)
