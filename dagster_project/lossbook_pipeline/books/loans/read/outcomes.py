"""What became of each loan, from its status, its closing dates and its loss."""

import re

import polars as pl

from lossbook_pipeline.books.loans.read.mappings import Mapping
from lossbook_pipeline.books.loans.read.statuses import DEFAULTED, UNCLEAR
from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.cells.today import is_future
from lossbook_pipeline.readers.files.sheets import header_key
from lossbook_pipeline.readers.reading import Reason

OPEN_STATUSES = ("live", "past_due", "workout")
LAST_PAYMENT = re.compile("(last|latest|lst)(pay|paid|pymn?t|pmt|repay)")

_CLOSING_DATES = ("charge_off_date", "paid_date")
_STATUS = pl.col("status")
_HAS_LOSS = (pl.col("loss") > 0).fill_null(False)


def settle_outcomes(
    table: Table, status: pl.Series, dates: pl.DataFrame, loss: pl.Series, mapping: Mapping
) -> pl.DataFrame:
    """The `dates` with a `status`, each closing date only on the loans that closed that way."""
    rows = dates.with_columns(status=status, loss=loss)
    for field in _CLOSING_DATES:
        if LAST_PAYMENT.search(header_key(table.label(field))):
            rows = _dated_by_last_payment(table, rows, field)
    if table.label("charge_off_date") == table.label("paid_date"):
        rows = _with_one_closing_date(rows)
    _warn_of_contradictions(table, rows)
    has_charge_off = pl.col("charge_off_date").is_not_null() | _HAS_LOSS
    rows = rows.with_columns(
        status=pl.when(_STATUS.is_in([UNCLEAR, DEFAULTED]) & has_charge_off)
        .then(pl.lit("charged_off"))
        .when(_STATUS == UNCLEAR, pl.col("paid_date").is_not_null())
        .then(pl.lit("paid"))
        .otherwise(_STATUS.replace(DEFAULTED, "workout"))
    )
    _reject_unsettled(table, rows, mapping)
    _check_dates(table, rows)
    is_payoff = _has_possible_payoff(rows)
    return rows.drop("loss").with_columns(
        charge_off_date=pl.when(_STATUS == "charged_off").then("charge_off_date"),
        paid_date=pl.when(_STATUS == "paid", is_payoff).then("paid_date"),
    )


def status_shown_by(rows: pl.DataFrame, loss: pl.Series) -> pl.Series:
    """For a tape with no status column. It is null where no date, loss or balance shows one."""
    balance, undrawn, sold = (
        pl.col(name) if name in rows else pl.lit(None, pl.Float64)
        for name in ("balance", "undrawn_commitment", "sold_date")
    )
    is_open = (balance > 0) | (undrawn > 0) | (pl.col("is_revolver") & balance.is_not_null())
    return (
        rows.with_columns(loss=loss)
        .select(
            pl.when(pl.col("charge_off_date").is_not_null() | pl.col("paid_date").is_not_null())
            .then(pl.lit(UNCLEAR))
            .when(sold.is_not_null())
            .then(pl.lit("sold"))
            .when(is_open)
            .then(pl.lit("live"))
            .when(_HAS_LOSS)
            .then(pl.lit("charged_off"))
            .when(balance <= 0)
            .then(pl.lit("paid"))
        )
        .to_series()
    )


def _dated_by_last_payment(table: Table, rows: pl.DataFrame, field: str) -> pl.DataFrame:
    """Every loan has a last payment, so that dates an outcome and never shows one."""
    if field == "paid_date":
        return rows.with_columns(paid_date=pl.when(_STATUS == "paid").then(field))
    is_lost = (_STATUS == "charged_off") | (_STATUS.is_in([UNCLEAR, DEFAULTED]) & _HAS_LOSS)
    table.warn(
        rows.select(is_lost).to_series(),
        field,
        "charge-offs are dated by the last payment, or by the approval where none was made. That "
        "is months early, so the last months show too few, and PD may be too low. Give the "
        "charge-off date if you have it",
    )
    return rows.with_columns(
        pl.when(is_lost).then(pl.coalesce(field, "approval_date")).alias(field)
    )


def _with_one_closing_date(rows: pl.DataFrame) -> pl.DataFrame:
    """The date does not say how a loan closed. Where the status does not either, the loss does."""
    is_lost = _STATUS.is_in(["charged_off", DEFAULTED]) | ((_STATUS == UNCLEAR) & _HAS_LOSS)
    # An empty cell means no loss only on a tape that gives every known charge-off its amount.
    is_filled = _HAS_LOSS.any() & pl.col("loss").filter(is_lost).is_not_null().all()
    has_no_loss = (pl.col("loss") == 0).fill_null(is_filled)
    is_repaid = (_STATUS == "paid") | ((_STATUS == UNCLEAR) & has_no_loss)
    return rows.with_columns(
        charge_off_date=pl.when(is_lost).then("charge_off_date"),
        paid_date=pl.when(is_repaid | _STATUS.is_in(OPEN_STATUSES)).then("paid_date"),
    )


def _warn_of_contradictions(table: Table, rows: pl.DataFrame) -> None:
    is_open = rows["status"].is_in(OPEN_STATUSES).fill_null(False)
    is_not_lost = is_open | (rows["status"] == "paid")
    for field, where in (
        ("charge_off_date", rows["charge_off_date"].is_not_null() & is_not_lost),
        ("charge_off_amount", (rows["loss"] > 0) & is_not_lost),
        ("paid_date", rows["paid_date"].is_not_null() & is_open),
    ):
        table.warn(where, field, "it contradicts the status, and the status is used")


def _reject_unsettled(table: Table, rows: pl.DataFrame, mapping: Mapping) -> None:
    is_unclear, is_empty = rows["status"] == UNCLEAR, table.text("status").is_null()
    for where, remedy in (
        (is_empty, 'Fill in the status, or give an empty one a meaning, such as "" = "live",'),
        (~is_empty, "Give the status a meaning"),
    ):
        table.reject(
            is_unclear & where,
            Reason.UNCLEAR_STATUS,
            "status",
            "neither the status nor a date says what became of the loan. "
            f"{remedy} under {mapping.place('statuses')}",
        )
    table.reject(
        (rows["status"] == "charged_off") & rows["charge_off_date"].is_null(),
        Reason.UNDATED_CHARGE_OFF,
        "charge_off_date",
        "a default with no date cannot be placed in time, and PD is too low without it. Date it",
    )


def _has_possible_payoff(rows: pl.DataFrame) -> pl.Series:
    return (rows["paid_date"] >= rows["approval_date"]) & ~is_future(rows["paid_date"])


def _check_dates(table: Table, rows: pl.DataFrame) -> None:
    approval, lost = rows["approval_date"], rows["charge_off_date"]
    is_charged_off = rows["status"] == "charged_off"
    for field, where, problem in (
        ("approval_date", is_future(approval), "is in the future"),
        ("as_of_date", is_future(rows["as_of_date"]), "is in the future"),
        ("charge_off_date", is_charged_off & is_future(lost), "is in the future"),
        ("charge_off_date", is_charged_off & (lost < approval), "is before the approval"),
    ):
        table.reject(where, Reason.IMPOSSIBLE_DATE, field, f"{problem}. Correct it", quote=True)
    table.warn(
        (rows["status"] == "paid") & ~_has_possible_payoff(rows),
        "paid_date",
        "a payoff before the approval or in the future counts as undated",
    )
