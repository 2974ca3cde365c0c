"""The rules that turn any term-loan tape, once its columns are located, into raw.loans."""

import re
from collections.abc import Callable

import polars as pl

from lossbook_pipeline.books.loans.read.basel_columns import basel_columns
from lossbook_pipeline.books.loans.read.carrying_amounts import as_carried
from lossbook_pipeline.books.loans.read.headers import LOSS_PARTS, Headers
from lossbook_pipeline.books.loans.read.mappings import Mapping
from lossbook_pipeline.books.loans.read.optional_columns import optional_columns
from lossbook_pipeline.books.loans.read.outcomes import settle_outcomes, status_shown_by
from lossbook_pipeline.books.loans.read.statuses import UNCLEAR, status_of
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells import places
from lossbook_pipeline.readers.cells.dates import DateOrder
from lossbook_pipeline.readers.cells.own_columns import EXTRA, KEPT, flags, holds_numbers
from lossbook_pipeline.readers.cells.rates import is_small, may_be_fractions
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.panel_rows import states
from lossbook_pipeline.readers.reading import Reason
from lossbook_pipeline.settings import InputSettings

MAX_TERM_MONTHS = 1200
# Real charge-offs reach three and a half times the approval. Beyond this one is a typing error.
MAX_LOSS_MULTIPLE = 5
DATES = ("approval_date", "charge_off_date", "paid_date", "as_of_date")
# A yearly rate under this many percent may be a fraction.
_SMALL_RATE = 0.5

_AMOUNTS = ("approved_amount", "charge_off_amount", "third_party_amount")
_OUTCOMES = ("status", "charge_off_date", "charge_off_amount", "paid_date", "repaid_amount")
_PERSONAL = re.compile(
    "(borr(ower)?|customer|obligor)(name|street|city|address)?|name|street|address"
)
_STATES = ("borrower_state", "project_state", "cdc_state", "third_party_state")
_CODES: dict[str, tuple[Callable[[str], str | None], str]] = {
    "zip_code": (places.zip_code, "a ZIP code"),
    "naics_code": (places.naics_code, "a NAICS code"),
}


def open_tape(
    sheet: Sheet, header_row: int, headers: Headers, mapping: Mapping, settings: InputSettings
) -> Table:
    """Load the known fields, the extra features and the kept columns. No other leaves the file."""
    own = {EXTRA + name: [name] for name in mapping.features}
    own |= {KEPT + name: [name] for name in mapping.kept}
    positions = locate(sheet, header_row, {**headers, **own, "is_synthetic": ["is_synthetic"]})
    outcomes = {positions.get(field) for field in _OUTCOMES}
    for name in mapping.features:
        is_personal = _PERSONAL.fullmatch(header_key(name))
        if is_personal or positions.get(EXTRA + name, -1) in outcomes:
            raise UserError(
                f"{sheet.name}, column {name}: it holds "
                f"{'personal details' if is_personal else 'the outcome'}, so it cannot be a "
                "feature. Remove it from extra_features in lossbook.toml."
            )
    return Table(sheet, header_row, positions, settings)


def loan_rows(
    table: Table,
    program: pl.Series,
    mapping: Mapping,
    date_order: DateOrder | None = None,
    is_new: bool = False,
) -> pl.DataFrame:
    """One row for each of the table's rows; those that cannot be used are rejected on it."""
    status = read_statuses(table, mapping, UNCLEAR if table.has("status") else "live")
    table.require(*filter(table.has, ("approval_date", "approved_amount")))
    dates = table.dates(*DATES, usual=date_order)
    numbers = read_numbers(table, mapping)
    approved = numbers["approved_amount"]
    problem = "is not above zero. Correct it if the loan was funded"
    table.reject(approved <= 0, Reason.NOT_POSITIVE, "approved_amount", problem, quote=True)
    relied_on = mapping.written.columns.model_fields_set if table.has("loan_id") else ()
    optional = optional_columns(table, dates["approval_date"], relied_on, date_order)
    optional = as_carried(table, optional, mapping)
    described = described_columns(table, numbers, mapping)
    if not (is_new or table.has("status")):
        shown = dates.with_columns(*optional, described["is_revolver"].alias("is_revolver"))
        status = status_shown_by(shown, numbers["charge_off_amount"])
    outcomes = settle_outcomes(table, status, dates, numbers["charge_off_amount"], mapping)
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


def read_statuses(table: Table, mapping: Mapping, if_empty: str | None) -> pl.Series:
    """Rows that were never funded, or whose status is not known, are rejected."""
    stated = mapping.written.statuses
    status = table.mapped("status", lambda text: status_of(text, stated))
    problem = f"is not a known status. Give its meaning under {mapping.place('statuses')}"
    is_empty = table.text("status").is_null()
    table.reject(status.is_null() & ~is_empty, Reason.UNKNOWN_STATUS, "status", problem, quote=True)
    status = status.set(is_empty, stated.get("", if_empty) if table.has("status") else if_empty)
    table.reject(status == "never_funded", Reason.NEVER_FUNDED, "status", "was not funded", True)
    return status


def described_columns(
    table: Table, numbers: pl.DataFrame, mapping: Mapping
) -> dict[str, pl.Series]:
    """The terms of each loan, its borrower and its features."""
    term = numbers["term_months"]
    return {
        "approved_amount": numbers["approved_amount"],
        "term_months": term.set((term < 1).fill_null(False), None)
        .round()
        .cast(pl.Int32, strict=False),
        "interest_rate_pct": numbers["interest_rate_pct"],
        **{field: states(table, field) for field in _STATES},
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
            for field in (EXTRA + name for name in mapping.features)
            if table.has(field)
        },
        **{
            field: table.categories(field)
            for field in (KEPT + name for name in mapping.kept)
            if table.has(field)
        },
    }


def _losses(table: Table, numbers: pl.DataFrame, is_charged_off: pl.Series) -> pl.Expr:
    owed, repaid = numbers.select(LOSS_PARTS)
    loss, approved = numbers["charge_off_amount"], numbers["approved_amount"]
    loss = loss.fill_null((owed - repaid).round(2))
    is_plausible = (loss >= 0) & ((loss <= MAX_LOSS_MULTIPLE * approved) | (approved == 0))
    table.warn(
        is_charged_off & ~is_plausible,
        "charge_off_amount",
        f"a loss below 0, or over {MAX_LOSS_MULTIPLE} times the approval, counts as unknown. "
        "Write each as a positive amount, in the approval's unit",
    )
    return pl.when(is_charged_off & is_plausible).then(loss)


def read_numbers(table: Table, mapping: Mapping, *others: str) -> pl.DataFrame:
    """The numbers that a row is rejected for, if they cannot be read."""
    extras = [
        EXTRA + name
        for name in mapping.features
        if name not in mapping.labels and holds_numbers(table, EXTRA + name)
    ]
    # A publisher's file has no ids, and gives percentages.
    unit = mapping.written.interest_rate_unit if table.has("loan_id") else "percent"
    percent = dict.fromkeys(extras, 1.0) | {"interest_rate_pct": 0.01 if unit == "fraction" else 1}
    fields = (*_AMOUNTS, *LOSS_PARTS, "term_months", "interest_rate_pct", *extras, *others)
    numbers = table.numbers(*fields, percent=percent)
    rate = numbers["interest_rate_pct"]
    small = is_small(table, "interest_rate_pct", rate, _SMALL_RATE)
    if unit is None and may_be_fractions(table, rate, small, table.text("program")):
        table.stop(
            small,
            "interest_rate_pct",
            f"could be a percentage or a fraction. Under {mapping.place()}, set "
            'interest_rate_unit = "percent" or "fraction", or "mixed" if just the rates under '
            f"{_SMALL_RATE} are fractions.",
        )
    if unit in ("fraction", "mixed"):
        rate = (100 * rate).round(10).zip_with(small | (unit == "fraction"), rate)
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
