"""A book's past defaults and charge-offs, as the estimators of `workouts` take them."""

from datetime import date

import polars as pl

from lossbook.projections.recoveries import fit_recoveries
from lossbook.term_loans.arrears import DEFAULT_MONTHS
from lossbook.term_loans.book import LoanBook, has_known_loss
from lossbook.term_loans.terms import months_between
from lossbook.term_loans.workouts import months_to_charge_off, resolution_curve

# This share of the charge-offs are taken to be of loans that never paid.
_YOUNGEST_SHARE = 0.02
_LONGEST_WORKOUT_MONTHS = 36


def fit_resolution(book: LoanBook, known_by: date | None = None) -> tuple[float, ...] | None:
    """The `resolution_curve` of a programme that dates its defaults, as known by that day."""
    if not book.dates_defaults:
        return None
    rows = _workouts(book, known_by)
    return resolution_curve(rows) if rows.height else (1.0,)


def fit_workout_months(book: LoanBook, quiet_months: float) -> float:
    """From a default to its charge-off: by their dates, or else by how many loans are on the way.

    A tape that shows neither still has its youngest charge-offs, whose whole life was a workout.
    """
    if book.dates_defaults:
        return months_to_charge_off(rows) if (rows := _workouts(book)).height else 0.0
    if quiet_months:
        return max(quiet_months - (DEFAULT_MONTHS - 1), 0.0)
    youngest = book.loans["months_to_charge_off"].quantile(_YOUNGEST_SHARE) or 0.0
    return float(min(max(youngest - DEFAULT_MONTHS, 0), _LONGEST_WORKOUT_MONTHS))


def _workouts(book: LoanBook, known_by: date | None = None) -> pl.DataFrame:
    day = pl.lit(known_by) if known_by else pl.col("as_of_date")
    losses = book.loss_rows().filter(pl.col("charge_off_date") <= (known_by or book.as_of))
    ratio = (pl.col("charge_off_amount") / pl.col("scheduled_balance").clip(1e-9)).clip(0, 1)
    losses = losses.filter(has_known_loss(losses, book.assumptions))
    sizes = losses.select("loan_id", size=(ratio / ratio.mean()).fill_nan(1))
    status, began = pl.col("status"), pl.col("default_date")
    is_cured = (status == "live") & ~pl.col("is_in_workout")
    cure = pl.col("as_of_date").dt.offset_by(pl.format("-{}mo", "months_since_default"))
    undated = pl.when(is_cured | (status == "paid")).then(began)
    ended = pl.coalesce("charge_off_date", "paid_date", pl.when(is_cured).then(cure), undated)
    loss = pl.when(status == "charged_off").then(pl.col("size").fill_null(1)).otherwise(0.0)
    defaults = book.tape.filter(began <= day).join(sizes, "loan_id", "left", maintain_order="left")
    last = pl.min_horizontal(ended, "censor_date", day)
    return defaults.select(
        months=months_between("default_date", last), loss=pl.when(ended <= day).then(loss)
    )


def observed_recovery(book: LoanBook) -> tuple[float, float] | None:
    """`fit_recoveries` of its charge-offs, where the tape gives their recoveries."""
    lost = book.tape.filter(status="charged_off")
    return fit_recoveries(lost.with_columns(months=months_between("charge_off_date", "as_of_date")))
