"""Live loans as the lines of a projection, today or at a past date."""

from collections.abc import Iterable

import polars as pl

from lossbook.arrays import column
from lossbook.ead import scheduled_share
from lossbook.histories.book import ECONOMY, Calendar, HistoryBook, month_of
from lossbook.histories.covariates import LTV, PRICES, RATE, loan_to_value_of, with_covariates
from lossbook.histories.losses import MACRO
from lossbook.histories.pace import paces, with_implied_payment
from lossbook.histories.timeline import IS_FIRST, IS_FORBORNE, LIVE, Timeline, loan_terms
from lossbook.projections.projection import DESCRIPTIONS, as_lines

# Begin the names of a line's values at its first report, and when its workout began.
FIRST, AT_DEFAULT = "first:", "at_default:"
WORKOUT_TERMS = (LTV, PRICES, *MACRO)
# A projection runs this long past maturity, for the loans that are not repaid on time.
MONTHS_PAST_MATURITY = 12
_LONGEST_MONTHS = 360
# A modified loan counts as forborne for this long from the first report that says so.
_PROBATION_MONTHS = 24
_STANDING = ("days_past_due", "risk_rating", "is_modified", "in_forbearance", "payment", RATE)
_OF_WORKOUTS = ("balance_at_default", "written_off", "months_in_default")


def past_lines(timeline: Timeline) -> pl.DataFrame:
    """The loans that were live in the timeline's last period."""
    rows = _latest(timeline).filter(month=timeline.calendar.last_month, status=LIVE)
    return _as_lines(rows.with_columns(is_past_due=pl.col("days_past_due") >= 30))


def live_lines(book: HistoryBook) -> pl.DataFrame:
    """Every live loan at the as-of date. The book need have no reports."""
    return live_lines_of_parts([book])


def live_lines_of_parts(parts: Iterable[HistoryBook]) -> pl.DataFrame:
    """`live_lines` of one book that comes some loans at a time, each with all of its reports."""
    return _as_lines(pl.concat([_standings(part) for part in parts]))


def _standings(book: HistoryBook) -> pl.DataFrame:
    """What each live loan's own tape and reports say of it."""
    loans = book.whole_loans().filter(status=LIVE)
    # Every month is a period here, so that no report is too late to count.
    today = loans.select(month_of("as_of_date").max().fill_null(0)).item()
    reported = _latest(Timeline.of(book.of(loans), Calendar(1, today)))
    rows = _from_tape(loans, book).join(
        reported, "loan_id", "left", suffix=":reported", maintain_order="left"
    )
    if book.start is not None:
        series = [name for name in (*ECONOMY, *book.extra_series) if name in book.start]
        start = book.start.select("loan_id", *series)
        rows = rows.drop(series).join(start, "loan_id", "left", maintain_order="left")
    own = ["collateral_value", *_OF_WORKOUTS, *book.extra_features]
    merged = [pl.coalesce(f"{name}:reported", name).alias(name) for name in own]
    merged += [pl.coalesce(name, f"{name}:reported") for name in (*_STANDING, "balance")]
    rows = rows.with_columns(merged).select(pl.exclude("^.*:reported$"))
    rows = rows.with_columns(
        pl.col(RATE).fill_null(book.assumptions.interest_rate_pct),
        pl.col("is_modified").fill_null(False),
    )
    return rows.with_columns(pl.col("balance").fill_null(_unreported_balance(rows)))


def _from_tape(loans: pl.DataFrame, book: HistoryBook) -> pl.DataFrame:
    days, is_late = pl.col("days_past_due"), pl.col("is_past_due").fill_null(False)
    since_default = month_of("as_of_date") - month_of("default_date")
    passed_on = (
        *("exposure_class", "annual_sales", "months_since_past_due", "guaranteed_share"),
        *("undrawn_commitment", "first_risk_rating", *DESCRIPTIONS),
    )
    return loans.select(
        *("loan_id", "balance", "balance_at_default", "term_months", "months_since_default"),
        *loan_terms(),
        *(name for name in passed_on if name in loans),
        *_STANDING[1:],
        *book.extra_features,
        days_past_due=pl.coalesce(days, pl.when(is_late).then(30)),
        collateral_value=pl.when(pl.col("collateral_value") > 0).then("collateral_value"),
        month=month_of("as_of_date"),
        is_in_default=pl.col("is_in_workout").fill_null(False),
        is_past_due=is_late,
        written_off="charge_off_amount",
        months_in_default=pl.coalesce(since_default, (days - 90) // 30).clip(0),
    )


def _unreported_balance(rows: pl.DataFrame) -> pl.Series:
    """What was owed at default, or else on schedule; at least the last payment."""
    term = column(rows, "term_months")
    paid = (column(rows, "month") - column(rows, "approval_month")).clip(max=term - 1)
    share = pl.Series(scheduled_share(paid, term, column(rows, RATE))).fill_nan(1.0)
    scheduled = pl.col("approved_amount") * pl.when("is_revolver").then(1.0).otherwise(share)
    at_default = pl.col("balance_at_default") - pl.col("written_off").fill_null(0)
    owed = pl.coalesce(pl.when("is_in_default").then(at_default), scheduled, 0.0)
    return rows.select(owed).to_series()


def _latest(timeline: Timeline) -> pl.DataFrame:
    """Each loan's last row, with how it stood at its first, and when its workout began."""
    rows = timeline.rows
    firsts = ["month", "balance", "collateral_value", "risk_rating", RATE, *timeline.extra_features]
    first = rows.filter(IS_FIRST).select("loan_id", pl.col(firsts).name.prefix(FIRST))
    began = (
        rows.filter("is_in_default")
        .unique("workout", keep="first")
        .with_columns(loan_to_value_of("balance_at_default").alias(LTV))
        .select("workout", pl.col(WORKOUT_TERMS).name.prefix(AT_DEFAULT))
    )
    modified = rows.filter("is_modified").group_by("loan_id").agg(modified_in=pl.min("month"))
    return (
        rows.unique("loan_id", keep="last", maintain_order=True)
        .join(modified, "loan_id", "left", maintain_order="left")
        .join(first, "loan_id", maintain_order="left")
        .join(began, "workout", "left", maintain_order="left")
        .join(paces(rows), "loan_id", "left", maintain_order="left")
    )


def _as_lines(rows: pl.DataFrame) -> pl.DataFrame:
    """A loan with no known maturity runs off at the pace that it has shown so far."""
    owed, month = pl.col("balance"), pl.col("month")
    repaid = pl.col(FIRST + "balance") - owed
    at_pace = pl.when(repaid > 0).then(owed / repaid * (month - pl.col(FIRST + "month")))
    rows = with_covariates(rows.with_columns(owed.clip(0))).with_columns(
        months_to_maturity=pl.col("maturity_month") - month,
        months_on_book=(month - pl.col("approval_month") + 1).clip(0),
        months_to_run=pl.coalesce(
            (pl.col("maturity_month") - month).clip(0),
            at_pace.ceil().clip(3, _LONGEST_MONTHS).cast(pl.Int32),
            _LONGEST_MONTHS,
        ),
    )
    left, written = pl.col("months_to_run"), pl.col("written_off").fill_null(0)
    rows = with_implied_payment(rows)
    has_balloon = pl.col("amortisation_months").is_not_null() | pl.col("is_paying_slowly")
    is_on_probation = (month - pl.col("modified_in")).fill_null(0) < _PROBATION_MONTHS
    is_bullet = pl.col("is_revolver") | has_balloon
    return as_lines(
        rows.with_columns(
            *(pl.coalesce(AT_DEFAULT + name, name) for name in WORKOUT_TERMS),
            pl.col("is_past_due").fill_null(False),
            pl.col("months_in_default").fill_null(0),
            pl.col("balance_at_default").fill_null(owed + written),
            written,
            line_id="loan_id",
            exposure=owed,
            is_forborne=IS_FORBORNE | (pl.col("is_modified") & is_on_probation),
            months_left=left + MONTHS_PAST_MATURITY * pl.col("maturity_month").is_not_null(),
            # Level payments fall, on average, half way to maturity.
            maturity_years=pl.when(is_bullet).then(left).otherwise((left + 1) / 2) / 12,
        )
    )
