"""The papers' sample, features and split."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from lossbook.estimators import Features
from lossbook.term_loans.book import LoanBook, with_period_terms
from lossbook.term_loans.specifications import loan_features

# Bereket et al., Table 2. Indices enter as growth, which means the same in every geography.
PAPER_MACRO = (
    "industry_gdp_growth_pct",
    "house_price_growth_pct",
    "house_price_since_approval_pct",
    "fed_funds_pct",
    "sp500_return_pct",
    "ted_spread_pct",
    "unemployment_pct",
)


@dataclass(frozen=True, eq=False)
class PaperSample:
    """A book whose period rows carry `PAPER_MACRO`, and three more tables that do.

    `months` are loan-months, with a `weight` where they are a sample. `at_approval` is each
    loan's first month. `held_out` is the first five years of the loans kept for the last test.
    """

    book: LoanBook
    months: pl.DataFrame
    at_approval: pl.DataFrame
    held_out: pl.DataFrame

    @cached_property
    def loans(self) -> pl.DataFrame:
        """The resolved loans. `draw` is uniform, and decides which side of a split each is on."""
        loans = self.book.loans.filter(pl.col("status") != "live").sort("loan_id")
        months = pl.col("months_to_charge_off")
        project = pl.col("approved_amount") + pl.col("third_party_amount").fill_null(0)
        return loans.select(
            "loan_id",
            "approval_fiscal_year",
            "borrower_state",
            "naics_2",
            "delivery_method",
            "third_party_state",
            "is_third_party_imputed",
            log_third_party_amount=pl.col("third_party_amount").log1p(),
            project_amount=project,
            log_project_amount=project.log(),
            is_charged_off=months.is_not_null(),
            is_default_1y=(months < 12).fill_null(False),
            is_default_5y=(months < 60).fill_null(False),
            is_held_out=pl.col("loan_id").is_in(self.held_out["loan_id"].implode()),
            draw=np.random.default_rng(self.book.assumptions.seed).random(loans.height),
        )

    def resolved(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows of resolved loans, with the papers' loan features."""
        return rows.join(self.loans, "loan_id", maintain_order="left")

    def periods(self, rows: pl.DataFrame) -> pl.DataFrame:
        """As `resolved`, for period rows as the marts have them."""
        return self.resolved(with_period_terms(self.book.with_features(rows)))

    def static_features(self) -> Features:
        """Bereket et al., Table 2, and the user's own."""
        own = loan_features(self.book).only(self.book.extra_features)
        return Features(
            ("log_approved_amount", "log_third_party_amount", *own.numeric),
            (
                "approval_fiscal_year",
                "borrower_state",
                "naics_2",
                "is_cdc_out_of_state",
                *own.categorical,
            ),
        )

    def macro_features(self) -> Features:
        return self.static_features().plus(*PAPER_MACRO, *self.book.extra_series)

    def all_features(self) -> Features:
        """What Bereket et al. select from, and what Bykov et al. give their networks."""
        features = self.macro_features().plus(*self.term())
        return Features(
            features.numeric, (*features.categorical, "business_type", "delivery_method")
        )

    def term(self) -> tuple[str, ...]:
        return ("log_term_months",) if self.book.assumptions.is_term_a_feature else ()


def split(rows: pl.DataFrame, training_share: float = 0.8) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Training and validation rows. A loan is wholly in one, and a held-out loan in neither."""
    rows = rows.filter(~pl.col("is_held_out"))
    is_training = pl.col("draw") < training_share
    return rows.filter(is_training), rows.filter(~is_training)
