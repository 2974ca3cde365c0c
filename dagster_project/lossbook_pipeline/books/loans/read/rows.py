"""The rules that turn any term-loan tape, once its columns are located, into raw.loans."""

import re
from collections.abc import Callable, Mapping, Sequence

import polars as pl

from lossbook_pipeline.books.loans.read.basel_columns import basel_columns
from lossbook_pipeline.books.loans.read.optional_columns import optional_columns
from lossbook_pipeline.books.loans.read.outcomes import settle_outcomes, status_shown_by
from lossbook_pipeline.books.loans.read.statuses import UNCLEAR, status_of
from lossbook_pipeline.books.loans.settings import LoanSettings
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells import places
from lossbook_pipeline.readers.cells.dates import DateOrder
from lossbook_pipeline.readers.cells.own_columns import EXTRA, flags, holds_numbers
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.reading import Reason
from lossbook_pipeline.settings import Settings

MAX_TERM_MONTHS = 1200
# Real charge-offs reach three and a half times the approval. Beyond this one is a typing error.
_MAX_LOSS_MULTIPLE = 5
DATES = ("approval_date", "charge_off_date", "paid_date", "as_of_date")
# Where a tape has no loss, the two columns whose difference is that of a charged-off loan.
LOSS_PARTS = ("owed_amount", "repaid_amount")

_AMOUNTS = ("approved_amount", "charge_off_amount", "third_party_amount")
_OUTCOMES = ("status", "charge_off_date", "charge_off_amount", "paid_date", "repaid_amount")
_PERSONAL = re.compile(
    "(borr(ower)?|customer|obligor)(name|street|city|address)?|name|street|address"
)
_CODES: dict[str, tuple[Callable[[str], str | None], str]] = {
    "borrower_state": (places.state_code, "a state"),
    "project_state": (places.state_code, "a state"),
    "cdc_state": (places.state_code, "a state"),
    "third_party_state": (places.state_code, "a state"),
    "zip_code": (places.zip_code, "a ZIP code"),
    "naics_code": (places.naics_code, "a NAICS code"),
}


def open_tape(
    sheet: Sheet, header_row: int, headers: Mapping[str, Sequence[str]], settings: Settings
) -> Table:
    """Load the known fields and the extra features. No other column leaves the file."""
    extras = {EXTRA + name: [name] for name in settings.loans.extra_features}
    positions = locate(sheet, header_row, {**headers, **extras, "is_synthetic": ["is_synthetic"]})
    outcomes = {positions.get(field) for field in _OUTCOMES}
    for name in settings.loans.extra_features:
        is_personal = _PERSONAL.fullmatch(header_key(name))
        if is_personal or positions.get(EXTRA + name, -1) in outcomes:
            raise UserError(
                f"{sheet.name}, column {name}: it holds "
                f"{'personal details' if is_personal else 'the outcome'}, so it cannot be a "
                "feature. Remove it from extra_features in lossbook.toml."
            )
    return Table(sheet, header_row, positions, settings.inputs)


def loan_rows(
    table: Table,
    program: pl.Series,
    settings: LoanSettings,
    date_order: DateOrder | None = None,
    is_new: bool = False,
) -> pl.DataFrame:
    """One row for each of the table's rows; those that cannot be used are rejected on it."""
    status = read_statuses(table, settings, UNCLEAR if table.has("status") else "live")
    table.require("approval_date", "approved_amount")
    dates = table.dates(*DATES, usual=date_order)
    numbers = read_numbers(table, settings)
    approved = numbers["approved_amount"]
    problem = "is not above zero. Correct it if the loan was funded"
    table.reject(approved <= 0, Reason.NOT_POSITIVE, "approved_amount", problem, quote=True)
    relied_on = settings.columns.model_fields_set if table.has("loan_id") else ()
    optional = optional_columns(table, dates["approval_date"], relied_on, date_order)
    described = described_columns(table, numbers, settings)
    if not (is_new or table.has("status")):
        shown = dates.with_columns(*optional, described["is_revolver"].alias("is_revolver"))
        status = status_shown_by(shown, numbers["charge_off_amount"])
    outcomes = settle_outcomes(table, status, dates, numbers["charge_off_amount"])
    rows = outcomes.with_columns(
        *optional,
        source_loan_id=table.text("loan_id"),
        program=program,
        charge_off_amount=_losses(table, numbers, outcomes["status"] == "charged_off"),
        **described,
    )
    if "sold_date" in rows:
        return rows.with_columns(sold_date=pl.when(pl.col("status") == "sold").then("sold_date"))
    return rows


def read_statuses(table: Table, settings: LoanSettings, if_empty: str | None) -> pl.Series:
    """Rows that were never funded, or whose status is not known, are rejected."""
    status = table.mapped("status", lambda text: status_of(text, settings.statuses))
    problem = "is not a known status. Give its meaning under [loans.statuses] in lossbook.toml"
    is_empty = table.text("status").is_null()
    table.reject(status.is_null() & ~is_empty, Reason.UNKNOWN_STATUS, "status", problem, quote=True)
    status = status.set(
        is_empty, settings.statuses.get("", if_empty) if table.has("status") else if_empty
    )
    table.reject(status == "never_funded", Reason.NEVER_FUNDED, "status", "was not funded", True)
    return status


def described_columns(
    table: Table, numbers: pl.DataFrame, settings: LoanSettings
) -> dict[str, pl.Series]:
    """The terms of each loan, its borrower and its features."""
    term = numbers["term_months"]
    return {
        "approved_amount": numbers["approved_amount"],
        "term_months": term.set((term < 1).fill_null(False), None)
        .round()
        .cast(pl.Int32, strict=False),
        "interest_rate_pct": numbers["interest_rate_pct"],
        **{field: _code(table, field) for field in _CODES},
        "county": table.mapped("county", lambda text: places.county_fips(text) or text.upper()),
        "business_type": table.text("business_type").str.to_uppercase(),
        "delivery_method": table.text("delivery_method"),
        "subprogram": table.text("subprogram"),
        "third_party_amount": numbers["third_party_amount"],
        "is_revolver": flags(table, "is_revolver"),
        **basel_columns(table),
        "is_synthetic": flags(table, "is_synthetic"),
        **{
            field: (numbers[field] if field in numbers else table.categories(field)).cast(str)
            for field in (EXTRA + name for name in settings.extra_features)
            if table.has(field)
        },
    }


def _losses(table: Table, numbers: pl.DataFrame, is_charged_off: pl.Series) -> pl.Expr:
    owed, repaid = numbers.select(LOSS_PARTS)
    loss, approved = numbers["charge_off_amount"], numbers["approved_amount"]
    loss = loss.fill_null((owed - repaid).round(2))
    is_plausible = (loss >= 0) & ((loss <= _MAX_LOSS_MULTIPLE * approved) | (approved == 0))
    table.warn(
        is_charged_off & ~is_plausible,
        "charge_off_amount",
        f"a loss below 0, or over {_MAX_LOSS_MULTIPLE} times the approval, counts as unknown. "
        "Write each as a positive amount, in the approval's unit",
    )
    return pl.when(is_charged_off & is_plausible).then(loss)


def read_numbers(table: Table, settings: LoanSettings, *others: str) -> pl.DataFrame:
    """The numbers that a row is rejected for, if they cannot be read."""
    extras = [
        EXTRA + name
        for name in settings.extra_features
        if name not in settings.categorical_features and holds_numbers(table, EXTRA + name)
    ]
    is_fraction = settings.interest_rate_unit == "fraction" and table.has("loan_id")
    percent = dict.fromkeys(extras, 1.0) | {"interest_rate_pct": 0.01 if is_fraction else 1.0}
    fields = (*_AMOUNTS, *LOSS_PARTS, "term_months", "interest_rate_pct", *extras, *others)
    numbers = table.numbers(*fields, percent=percent)
    rate = numbers["interest_rate_pct"] * (100 if is_fraction else 1)
    sizes = (rate > 0) & table.is_kept, (rate >= 0.5) & table.is_kept
    is_small = table.counted("rates", lambda positive, large: positive > 0 and not large, *sizes)
    is_unstated = settings.interest_rate_unit is None and table.has("loan_id")
    if is_unstated and is_small:
        table.stop(
            rate > 0,
            "interest_rate_pct",
            "could be a percentage or a fraction. "
            'Set interest_rate_unit = "percent" or "fraction" under [loans] in lossbook.toml.',
        )
    for field, is_wrong, problem in (
        ("interest_rate_pct", (rate < 0) | (rate > 100), "is not a yearly rate from 0 to 100%"),
        ("term_months", numbers["term_months"] > MAX_TERM_MONTHS, "is over 100 years"),
    ):
        table.reject(is_wrong, Reason.UNREADABLE, field, f"{problem}. Correct it", quote=True)
    return numbers.with_columns(interest_rate_pct=rate)


def _code(table: Table, field: str) -> pl.Series:
    convert, what = _CODES[field]
    codes = table.mapped(field, convert)
    is_unread = codes.is_null() & table.text(field).str.contains(r"[^0.]")
    table.warn(is_unread, field, f"this is not {what}, and counts as missing")
    return codes
