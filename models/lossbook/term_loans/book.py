"""A programme's loans and history, and the model inputs derived from them."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, cast

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.ead import scheduled_share

_FROM_LOANS = (
    "approved_amount",
    "term_months",
    "is_revolver",
    "business_type",
    "naics_sector",
    "is_cdc_out_of_state",
)


@dataclass(frozen=True)
class Assumptions:
    """What the models take as given. docs/methods.md gives the reason for each default."""

    interest_rate_pct: float = 6.0
    reversion_years: int = 3
    lgd_denominator: Literal["auto", "scheduled_balance", "approved_amount"] = "auto"
    is_zero_loss_unknown: bool = True
    is_term_a_feature: bool = True


@dataclass(frozen=True, eq=False)
class LoanBook:
    """One programme's rows of marts.loans, marts.loan_years and marts.forecast_start.

    `extra_features` names further columns of `loans`, and `extra_series` of the other two.
    """

    loans: pl.DataFrame
    years: pl.DataFrame
    start: pl.DataFrame
    assumptions: Assumptions
    extra_features: tuple[str, ...] = ()
    extra_series: tuple[str, ...] = ()

    @property
    def as_of(self) -> date:
        return cast(date, self.loans["as_of_date"].max())

    @property
    def last_bulk_payoff(self) -> date | None:
        """The latest payoff date that is only an upper bound; risk sets before it are unknown."""
        stamped = self.loans.filter("is_payoff_date_upper_bound")
        return cast(date | None, stamped["paid_date"].max())

    def hazard_rows(self) -> pl.DataFrame:
        """The loan-years whose risk set is known, with their features."""
        years = self.years
        if self.last_bulk_payoff is not None:
            years = years.filter(pl.col("period_start") > self.last_bulk_payoff)
        return with_period_terms(self._with_loan_features(years))

    def loss_rows(self) -> pl.DataFrame:
        """The charge-offs with a known amount, with their features and scheduled balance."""
        amount = pl.col("charge_off_amount")
        known = self.loans.filter(
            amount > 0 if self.assumptions.is_zero_loss_unknown else amount >= 0
        ).select("loan_id", "charge_off_amount", "months_to_charge_off")
        defaults = self.years.filter("is_default").join(known, on="loan_id", maintain_order="left")
        rows = with_period_terms(self._with_loan_features(defaults))
        return with_scheduled_balance(rows, pl.col("months_to_charge_off"))

    def start_rows(self) -> pl.DataFrame:
        """The risk set on the day after the as-of date, with its features."""
        return self._with_loan_features(self.start)

    def _with_loan_features(self, periods: pl.DataFrame) -> pl.DataFrame:
        # The mart's imputed amounts use the whole tape, so a model fills these from its own rows.
        reported = pl.when(~pl.col("is_third_party_imputed")).then("third_party_amount")
        features = self.loans.select(
            "loan_id",
            *_FROM_LOANS,
            *self.extra_features,
            pl.col("interest_rate_pct").fill_null(self.assumptions.interest_rate_pct),
            log_approved_amount=pl.col("approved_amount").log(),
            log_term_months=pl.when(~pl.col("is_term_imputed")).then(pl.col("term_months").log()),
            # A few tapes report a dollar or two, so the ratio is held to a plausible range.
            log_third_party_ratio=(reported / pl.col("approved_amount")).clip(0.25, 5).log(),
        )
        return periods.join(features, on="loan_id", maintain_order="left")


def with_period_terms(periods: pl.DataFrame) -> pl.DataFrame:
    """Add the share of a year that each period covers, and the loan's age at its middle."""
    return periods.with_columns(
        year_share=pl.col("months_observed") / 12,
        age_years=(pl.col("months_on_book") + pl.col("months_observed") / 2) / 12,
    )


def with_scheduled_balance(loans: pl.DataFrame, month_on_book: pl.Expr) -> pl.DataFrame:
    """Add the balance as a month on book begins. A revolving line counts as fully drawn.

    Month 0 is the month of approval, and the first payment falls in month 1.
    """
    month = loans.select(month_on_book.cast(pl.Float64)).to_series().to_numpy()
    term = column(loans, "term_months")
    share = scheduled_share(month - 1, term, column(loans, "interest_rate_pct"))
    share = np.where(loans["is_revolver"].to_numpy(), month <= term, share)
    return loans.with_columns(scheduled_balance=column(loans, "approved_amount") * share)
