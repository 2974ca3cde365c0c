"""Each loan in every period from its first report to its end, with the gaps filled."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lossbook.histories.book import (
    ECONOMY,
    REPORTED,
    Assumptions,
    Calendar,
    HistoryBook,
    month_of,
)
from lossbook.lgd.collateral import kinds_of, value_change

LIVE, PAID, CHARGED_OFF = "live", "paid", "charged_off"
IS_FORBORNE = pl.col("in_forbearance").fill_null(False)
_FLOWS = ("charge_off_amount", "recovery_amount")
_MONTH, _END = pl.col("month"), pl.col("end_month")
# Rows are in order of loan and month, so a neighbour needs no window.
IS_FIRST = pl.col("loan_id").ne_missing(pl.col("loan_id").shift())
IS_LAST = pl.col("loan_id").ne_missing(pl.col("loan_id").shift(-1))


@dataclass(frozen=True, eq=False)
class Timeline:
    """`rows` has one row a loan and `month`, in that order, and each says how the loan stood then.

    Only a loan's last row can have a `status` other than live. Where that is live too, the loan is
    censored. `recoveries` has `loan_id, month, recovery_amount`; the month is null where only a
    tape gives the amount.
    """

    rows: pl.DataFrame
    recoveries: pl.DataFrame
    calendar: Calendar
    assumptions: Assumptions
    extra_features: tuple[str, ...]
    extra_series: tuple[str, ...]

    @classmethod
    def of(cls, book: HistoryBook, calendar: Calendar | None = None) -> "Timeline":
        calendar = calendar or Calendar.of(book.reports)
        loans = book.whole_loans()
        reports = (
            book.whole_reports()
            .join(loans, "loan_id", "semi")
            .with_columns(month=calendar.period_of("report_date"))
            .filter(_MONTH.le(calendar.last_month))
            .sort("loan_id", "report_date")
        )
        ends = _ends(loans, reports, calendar)
        rows = _with_outcomes(_filled(reports, ends, book, calendar.step), reports, ends)
        rows = _with_defaults(_with_indexed_collateral(_with_terms(rows, loans, book), book))
        recoveries = _recoveries(loans, reports)
        return cls(
            rows, recoveries, calendar, book.assumptions, book.extra_features, book.extra_series
        )

    def known_at(self, month: int) -> "Timeline":
        """Up to the last period that had ended by then."""
        step, last = self.calendar.step, self.calendar.last_month
        return replace(
            self,
            rows=self.rows.filter(_MONTH.le(month)),
            recoveries=self.recoveries.filter(_MONTH.le(month)),
            calendar=Calendar(step, last + (month - last) // step * step),
        )


def loan_terms() -> list[pl.Expr]:
    """What stays the same through a loan's life, from `whole_loans`."""
    stated = pl.when(pl.col("is_term_imputed").ne_missing(True) & (pl.col("term_months") > 0))
    by_term = stated.then(month_of("approval_date") + pl.col("term_months"))
    return [
        pl.col("vintage", "approved_amount", "amortisation_months", "collateral_kind"),
        pl.col("state", "naics_sector", "business_type").fill_null("MISSING"),
        pl.col("is_revolver").fill_null(False),
        month_of("approval_date").alias("approval_month"),
        pl.coalesce(month_of("maturity_date"), by_term).alias("maturity_month"),
    ]


def _ends(loans: pl.DataFrame, reports: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Each loan's first and last period, and its outcome. One with no date follows its reports."""
    seen = reports.group_by("loan_id").agg(
        first_month=_MONTH.min(),
        last_seen=_MONTH.max(),
        last_owing=_MONTH.filter(pl.col("balance") > 0).max(),
        reported_loss=pl.col("charge_off_amount").sum(),
    )
    status, undated = pl.col("status"), pl.col("last_owing") + calendar.step
    end = (
        pl.when(status == LIVE)
        .then(calendar.last_month)
        .when(status == PAID)
        .then(pl.coalesce(calendar.period_of("paid_date"), undated))
        .when(status == CHARGED_OFF)
        .then(pl.coalesce(calendar.period_of("charge_off_date"), undated))
        .otherwise(pl.max_horizontal(map(calendar.period_of, ("censor_date", "default_date"))))
        .fill_null(pl.col("last_seen"))
    )
    is_closed = status.is_in([PAID, CHARGED_OFF]) & (end <= calendar.last_month)
    return loans.join(seen, "loan_id").select(
        "loan_id",
        "first_month",
        end_month=end.clip(pl.col("first_month"), calendar.last_month),
        outcome=pl.when(is_closed).then(status).otherwise(pl.lit(LIVE)),
        default_month=calendar.period_of("default_date"),
        further_loss=(pl.col("charge_off_amount") - pl.col("reported_loss")).clip(0),
    )


def _filled(
    reports: pl.DataFrame, ends: pl.DataFrame, book: HistoryBook, step: int
) -> pl.DataFrame:
    """A missing report repeats the one before it, so that no time at risk and no move is lost."""
    carried = [name for name in REPORTED if name not in _FLOWS]
    carried += ["is_in_default", *ECONOMY, *book.extra_features, *book.extra_series]
    is_latest = IS_LAST | _MONTH.ne(_MONTH.shift(-1))
    latest = reports.select("loan_id", "month", *carried).filter(is_latest)
    months = pl.int_ranges("first_month", _END + 1, step, dtype=pl.Int32)
    grid = ends.select("loan_id", "default_month", month=months).sort("loan_id").explode("month")
    is_default_date = _MONTH.eq(pl.col("default_month"))
    rows = grid.join(latest, ["loan_id", "month"], "left", maintain_order="left").with_columns(
        is_in_default=pl.when(is_default_date).then(True).otherwise("is_in_default"),
        is_reported=pl.col("balance").is_not_null(),
    )
    is_first = rows.select(IS_FIRST).to_series()
    return rows.with_columns(_carried(name, is_first) for name in _partly_known(rows, carried))


def _carried(name: str, is_first: pl.Series | pl.Expr) -> pl.Expr:
    """The column's latest known value of each loan."""
    is_source = pl.col(name).is_not_null() | is_first
    return pl.col(name).gather(pl.when(is_source).then(pl.int_range(pl.len())).forward_fill())


def _partly_known(rows: pl.DataFrame, names: list[str]) -> list[str]:
    return [name for name in names if 0 < rows[name].null_count() < rows.height]


def _with_outcomes(rows: pl.DataFrame, reports: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
    """Add `status`, and each period's `charge_off_amount`. The last takes any that came later."""
    losses = (
        reports.filter(pl.col("charge_off_amount") != 0)
        .join(ends.select("loan_id", "end_month"), "loan_id", maintain_order="left")
        .group_by("loan_id", month=pl.min_horizontal(_MONTH, _END))
        .agg(pl.col("charge_off_amount").sum())
    )
    last = ends.select("loan_id", "outcome", "further_loss", month=_END)
    rows = rows.join(losses, ["loan_id", "month"], "left", maintain_order="left").join(
        last, ["loan_id", "month"], "left", maintain_order="left"
    )
    amount = pl.sum_horizontal("charge_off_amount", "further_loss")
    outcome = pl.col("outcome").fill_null(LIVE)
    is_lost = outcome == CHARGED_OFF
    is_unknown = is_lost & pl.all_horizontal(pl.col("charge_off_amount", "further_loss").is_null())
    return rows.with_columns(
        status=pl.when(is_lost).then(pl.lit(CHARGED_OFF)).otherwise(outcome),
        is_in_default=is_lost | ((outcome == LIVE) & pl.col("is_in_default").fill_null(False)),
        charge_off_amount=pl.when(~is_unknown).then(amount),
    ).drop("outcome", "further_loss")


def _with_terms(rows: pl.DataFrame, loans: pl.DataFrame, book: HistoryBook) -> pl.DataFrame:
    """The tape's rate, collateral and features serve a loan whose reports never give them."""
    either = ["interest_rate_pct", "collateral_value", *book.extra_features]
    terms = loans.select("loan_id", *loan_terms(), pl.col(either).name.prefix("loan:"))
    partly = _partly_known(rows, either)
    own = (
        pl.when(
            pl.col(name).is_null().all().over("loan_id")
            if name in partly
            else pl.col(name).is_null()
        )
        .then(pl.col(f"loan:{name}"))
        .otherwise(pl.col(name))
        .alias(name)
        for name in either
    )
    return (
        rows.join(terms, "loan_id", maintain_order="left")
        .with_columns(own)
        .drop(f"loan:{name}" for name in either)
        .with_columns(
            pl.coalesce(month_of("maturity_date"), "maturity_month").alias("maturity_month"),
            pl.col("interest_rate_pct").fill_null(book.assumptions.interest_rate_pct),
            pl.col("is_modified").fill_null(False),
            pl.col("balance").clip(0),
        )
    )


def _with_indexed_collateral(rows: pl.DataFrame, book: HistoryBook) -> pl.DataFrame:
    """Collateral follows its own prices, or wears out, from the first report of its value."""
    value = pl.col("collateral_value")
    if not rows["collateral_value"].count():
        return rows
    is_valued = IS_FIRST | value.ne_missing(value.shift())

    def since_valued(level: pl.Expr) -> pl.Expr:
        change = level - pl.when(is_valued).then(level.fill_null(float("nan"))).forward_fill()
        return change.fill_nan(None)

    houses = of_property = since_valued(pl.col("house_price_since_approval_pct"))
    if book.property_prices is not None:
        levels = _MONTH.replace_strict(dict(book.property_prices.rows()), default=None)
        of_property = pl.coalesce(since_valued(levels), houses)
    moves = rows.select(years=since_valued(_MONTH / 12), houses=houses, property=of_property)
    change = value_change(kinds_of(rows), *moves.fill_null(0).to_numpy().T)
    return rows.with_columns(collateral_value=pl.when(value > 0).then(value * np.exp(change / 100)))


def _with_defaults(rows: pl.DataFrame) -> pl.DataFrame:
    """Number each spell in default as a `workout`, with its age, balance and charge-offs so far.

    One that was open at the first report dates from the loan's default date.
    """
    is_in_default, amount = pl.col("is_in_default"), pl.col("charge_off_amount").fill_null(0)
    begins = is_in_default & (IS_FIRST | ~is_in_default.shift())
    began = pl.when(IS_FIRST).then(pl.min_horizontal("default_month", _MONTH)).otherwise(_MONTH)
    is_owing = (pl.col("status") == LIVE) & (pl.col("balance") > 0)
    before = pl.when(~IS_FIRST).then(pl.col("balance").shift())
    owed = pl.when(is_owing).then(pl.col("balance") + amount).otherwise(before)

    def since_start(values: pl.Expr) -> pl.Expr:
        return pl.when(is_in_default).then(pl.when(begins).then(values).forward_fill())

    return (
        rows.with_columns(last_default=pl.when(is_in_default).then(_MONTH))
        .with_columns(
            workout=pl.when(is_in_default).then(begins.cum_sum()),
            months_in_default=_MONTH - since_start(began),
            balance_at_default=since_start(pl.when(owed > 0).then(owed).otherwise(amount)),
            months_since_default=_MONTH - _carried("last_default", IS_FIRST),
        )
        .with_columns(written_off=pl.when(is_in_default).then(amount.cum_sum().over("workout")))
        .drop("default_month", "last_default")
    )


def _recoveries(loans: pl.DataFrame, reports: pl.DataFrame) -> pl.DataFrame:
    dated = reports.filter(pl.col("recovery_amount") != 0)
    undated = loans.filter(pl.col("recovery_amount") > 0).join(dated, "loan_id", "anti")
    return pl.concat(
        each.select("loan_id", "month", "recovery_amount")
        for each in (dated, undated.with_columns(month=pl.lit(None, pl.Int32)))
    )
