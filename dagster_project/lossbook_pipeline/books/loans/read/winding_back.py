"""A tape as it would have stood on an earlier day."""

from datetime import date

import polars as pl

from lossbook_pipeline.books.loans.read.fields import STANDING_FIELDS

# So many dates after the as-of date can be slips. More show that the tape is of a later day.
FEW_MISTAKES = 3

_STATUS = pl.col("status")
_CLOSING_DATES = ("charge_off_date", "paid_date", "sold_date")


def closing_date() -> pl.Expr:
    return pl.coalesce(pl.selectors.by_name(*_CLOSING_DATES, require_all=False))


def is_closed_undated() -> pl.Expr:
    return _STATUS.is_in(["paid", "sold", "charged_off"]) & closing_date().is_null()


def as_it_stood(rows: pl.DataFrame, is_later: pl.Expr, has_stopped: pl.Expr) -> pl.DataFrame:
    """Without what the rows that are `is_later` than their as-of date say of that later day.

    Dated events stay, and dbt takes off those that lie ahead. An undated outcome stays only on a
    loan whose reports `has_stopped` by the as-of date.
    """
    is_later = (is_later | (closing_date() > pl.col("as_of_date"))).fill_null(False)
    is_dated = pl.col("default_date").is_not_null() if "default_date" in rows else pl.lit(False)
    is_undated = is_closed_undated() | (_STATUS == "workout")
    is_undone = is_later & (
        (_STATUS == "past_due") | (is_undated & ~has_stopped) | ((_STATUS == "workout") & is_dated)
    )
    is_changed = is_later & pl.col("is_modified") if "is_modified" in rows else pl.lit(False)
    unknown = dict.fromkeys(STANDING_FIELDS, is_later) | {
        "charge_off_amount": is_undone,
        "maturity_date": is_changed,
        "amortisation_months": is_changed,
    }
    return rows.with_columns(
        *(
            pl.when(~where.fill_null(False)).then(field).alias(field)
            for field, where in unknown.items()
            if field in rows
        ),
        status=pl.when(is_undone).then(pl.lit("live")).otherwise(_STATUS),
    )


def is_of_later_day(rows: pl.DataFrame, day: date | None) -> pl.Expr:
    """Whether a row is of a day after `day`, by its own date or else by the tape's events."""
    if day is None:
        # Polars cannot filter a long frame by the negation of a filled literal.
        return pl.repeat(False, pl.len())
    events = rows.select(pl.max_horizontal("approval_date", closing_date()) > day).to_series()
    runs_later = events.sum() > min(FEW_MISTAKES, 0.01 * rows.height)
    return (pl.col("as_of_date") > day).fill_null(pl.lit(runs_later))
