"""A programme's loans and history, and the model inputs derived from them."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Literal, cast

import numpy as np
import polars as pl
import polars.selectors as cs

from lossbook.arrays import column
from lossbook.estimators.drift import CALENDAR
from lossbook.lgd import in_run_of_zeros
from lossbook.scenarios.reversion import LongRuns, Reversion
from lossbook.term_loans.arrears import DEFAULT_MONTHS, Arrears, fit_late_chance, longest_arrears
from lossbook.term_loans.maturity import ENDS_IN_LUMP, RunOut
from lossbook.term_loans.terms import (
    MATURITY,
    UsualTerms,
    last_paid_month,
    months_between,
    with_absent,
    with_collateral_cover,
    with_scheduled_balance,
    with_stated_terms,
)

ZeroAmounts = Literal["runs", "unknown", "no_loss"]

_FROM_LOANS = (
    "approved_amount",
    "term_months",
    "is_revolver",
    "business_type",
    "naics_sector",
    "is_cdc_out_of_state",
)
_TERMS = ("months_to_start", "months_extended", "balloon_share", "collateral_value")
# What a lender's own tape may add to the SBA's columns.
LENDER_COLUMNS = {
    name: pl.lit(None, kind)
    for kind, names in {
        pl.Float64: "balance payment undrawn_commitment collateral_value recovery_amount "
        "balance_at_default guaranteed_share charge_off_amount",
        pl.Int32: "days_past_due amortisation_months months_since_default months_since_past_due",
        pl.Date: "default_date maturity_date first_disbursement_date censor_date",
        pl.String: "risk_rating first_risk_rating",
        pl.Boolean: "in_forbearance is_modified",
    }.items()
    for name in names.split()
}
_STANDING = (
    *("state", "is_in_workout", "is_past_due", "days_past_due", "in_forbearance", "balance"),
    *("payment", "amortisation_months", "undrawn_commitment", "charge_off_amount"),
    *("months_since_default", "months_since_past_due"),
)
# The present flow of defaults is taken from so many calendar years.
_RECENT_YEARS = 3
# More loan-years without the event than this add little to a hazard, so a fit takes a sample.
MOST_SOUND_ROWS = 400_000
MID_PERIOD = pl.col("months_on_book") + (pl.col("months_observed") - 1) / 2


@dataclass(frozen=True)
class Assumptions:
    """What the models take as given; docs/reference/settings.md describes each."""

    interest_rate_pct: float = 6.0
    reversion_years: int = 6
    lgd_denominator: Literal["auto", "scheduled_balance", "approved_amount"] = "auto"
    zero_amounts: ZeroAmounts = "runs"
    is_term_a_feature: bool = True
    seed: int = 1
    late_chance: float | None = None
    workout_chance: float = 1.0
    recovery_rate: float | None = None
    undrawn_conversion: float = 0.4
    ratings: tuple[str, ...] = ()
    downgrade_pd_ratio: float = 1.5
    long_runs: LongRuns = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class LoanBook:
    """One programme's rows of marts.loans, marts.loan_years and marts.forecast_start.

    `extra_features` names further columns of `loans`, and `extra_series` of the other two.
    `state_years` has the economy's change during each calendar year; see `same_year`.

    Of a very large book, `years` holds a random `sampled_share` of the loans, and `other_defaults`
    the year of default of all the others.
    """

    loans: pl.DataFrame
    years: pl.DataFrame
    start: pl.DataFrame
    assumptions: Assumptions
    extra_features: tuple[str, ...] = ()
    extra_series: tuple[str, ...] = ()
    state_years: pl.DataFrame | None = None
    sampled_share: float = 1.0
    other_defaults: pl.DataFrame | None = None

    @property
    def as_of(self) -> date:
        return cast(date, self.loans["as_of_date"].max())

    def long_run(self, year: int) -> Reversion:
        """As known at that year's end. With no longer history, it is the book's own mean."""
        known, options = (
            self.years.filter(pl.col("period_start").dt.year() <= year),
            self.assumptions,
        )
        return options.long_runs.get(year) or Reversion.fit(known, options.reversion_years)

    @cached_property
    def last_bulk_payoff(self) -> date | None:
        """The latest payoff date that is only an upper bound; risk sets before it are unknown."""
        stamped = self.loans["paid_date"].filter(self.loans["is_payoff_date_upper_bound"])
        last = cast(date | None, stamped.max())
        # A few payoffs really do fall on those days.
        is_bulk = last is not None and 10 * len(stamped) > int(
            (self.loans["paid_date"] <= last).sum()
        )
        return last if is_bulk else None

    @cached_property
    def dates_defaults(self) -> bool:
        """Whether `is_default` is a default and not a charge-off."""
        return self.loans["dates_defaults"].any()

    @cached_property
    def is_secured(self) -> bool:
        """Whether any charge-off shows its collateral, so that an LGD can learn from that."""
        return (
            self.tape["collateral_value"].filter(self.tape["status"] == "charged_off").count() > 0
        )

    @cached_property
    def tape(self) -> pl.DataFrame:
        """`loans`, with every one of LENDER_COLUMNS and the terms that they state."""
        loans = with_absent(self.loans, LENDER_COLUMNS)
        return with_stated_terms(loans, self.assumptions.interest_rate_pct)

    @cached_property
    def lives(self) -> pl.DataFrame:
        """Each loan's maturity, default and last sighting, in months on book."""
        return self.tape.select(
            "loan_id",
            ends_in_lump=ENDS_IN_LUMP,
            approval_month=pl.col("approval_date").dt.month().cast(pl.Int32),
            maturity=MATURITY.clip(0),
            default_month=months_between("approval_date", "counted_default_date"),
            last_seen=months_between("approval_date", pl.coalesce("censor_date", "as_of_date")),
        )

    @cached_property
    def run_out(self) -> RunOut | None:
        """None too for monthly periods, and for terms that were overwritten with the default."""
        is_yearly = (self.years["period_start"].dt.month() == 1).all()
        if not (is_yearly and self.assumptions.is_term_a_feature):
            return None
        return RunOut.fit(self.lives, self._known_periods())

    @cached_property
    def arrears(self) -> Arrears:
        """All but `quiet_months`, which depend on the fitted hazard."""
        options, start, live = self.assumptions, self.start_rows(), self.live_at_risk()
        recent = self.years.filter(
            pl.col("period_start").dt.year() > self.as_of.year - _RECENT_YEARS
        )
        months = max(column(recent, "months_observed").sum(), 1)
        flow = (
            column(recent, "is_default").sum() / months * (live.height + (~start["is_live"]).sum())
        )
        late = Arrears(options.late_chance or fit_late_chance(live, flow), options.workout_chance)
        chances, is_overdue = late.late_chances(live), column(live, "months_remaining") <= 0
        coming = self.run_out.still_to_come(self.lives) if self.run_out else 0.0
        # With few overdue loans, their chance is drawn toward that of two late ones.
        unclaimed = max(coming - chances[is_overdue].sum(), 0) + 2 * late.late_chance
        has_balances = flow > 0 and live["balance"].is_not_null().any()
        return replace(
            late,
            overdue_chance=float(min(unclaimed / ((chances[is_overdue] == 0).sum() + 2), 1)),
            months_unpaid=float(min(chances.sum() / flow, longest_arrears(live)))
            if has_balances
            else 0.0,
        )

    @cached_property
    def usual_terms(self) -> UsualTerms:
        is_running = pl.col("is_live") & (pl.col("months_remaining") > 0)
        sound = self.start_rows().filter(
            is_running, ~pl.any_horizontal("is_past_due", "is_in_workout")
        )
        return UsualTerms.fit(sound, self.assumptions.undrawn_conversion)

    def beside(self, rows: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
        """The rows that have one of its loans, joined to `facts`, which has a row for each loan.

        A join would go through every loan of a large book each time.
        """
        order, ids = self._by_id
        wanted = rows["loan_id"]
        at = ids.search_sorted(wanted).clip(upper_bound=max(len(ids) - 1, 0))
        if ids.is_empty() or not (ids[at] == wanted).all(ignore_nulls=False):
            return rows.join(facts, "loan_id", maintain_order="left")
        return rows.hstack(facts.drop(rows.columns, strict=False)[order[at]])

    @cached_property
    def _by_id(self) -> tuple[pl.Series, pl.Series]:
        order = self.loans["loan_id"].arg_sort()
        return order, self.loans["loan_id"][order].rechunk()

    def live_at_risk(self) -> pl.DataFrame:
        """The live loans that have yet to meet the hazard's event."""
        live = self.start_rows().filter("is_live")
        return live.filter(~pl.col("is_in_workout")) if self.dates_defaults else live

    def hazard_rows(self) -> pl.DataFrame:
        """The loan-years whose risk set is known, with their features; see `maturity`."""
        return self._hazard_rows(self.years)

    def payoff_rows(self, years: pl.DataFrame | None = None) -> pl.DataFrame:
        """The loan-years in which a loan could have been repaid early."""
        return self.with_features(self._known_periods(years).filter(~pl.col("is_default")))

    def _hazard_rows(self, years: pl.DataFrame) -> pl.DataFrame:
        periods = self._known_periods(years)
        return self.with_features(
            self.run_out.extended(periods, self.lives) if self.run_out else periods
        )

    def _known_periods(self, years: pl.DataFrame | None = None) -> pl.DataFrame:
        years = self.years if years is None else years
        if self.last_bulk_payoff is not None:
            years = years.filter(pl.col("period_start") > self.last_bulk_payoff)
        return with_period_terms(years)

    def rows_with_every_default(self) -> pl.DataFrame:
        """`hazard_rows` and the other loans' defaults, to fit a hazard with an offset on.

        Keeping a share of the rows without a default divides the odds by that share, so the
        offset must too (Prentice and Pyke, 1979).
        """
        if self.other_defaults is None:
            return self.hazard_rows()
        rows = self._hazard_rows(pl.concat([self.years, self.other_defaults]))
        kept = min(MOST_SOUND_ROWS / max(self.years.height, 1), 1)
        is_drawn = np.random.default_rng(self.assumptions.seed).random(rows.height) < kept
        rows = rows.filter(pl.col("is_default") | pl.Series(is_drawn))
        return rows.with_columns(pl.col("year_share") / (kept * self.sampled_share))

    def loss_rows(self) -> pl.DataFrame:
        """The charge-offs that report an amount, with their features.

        Their `scheduled_balance` is what they owed in default: as reported, or else by their terms.
        """
        return self._loss_rows

    @cached_property
    def _loss_rows(self) -> pl.DataFrame:
        amounts = "loan_id", "charge_off_date", "charge_off_amount", "balance_at_default"
        known = self.tape.select(amounts).filter(self.tape["status"] == "charged_off")
        known = known.drop_nulls("charge_off_amount")
        defaults = self.years.filter("is_default")
        if self.other_defaults is not None:
            defaults = pl.concat([defaults, self.other_defaults])
        for facts in (known, self.lives.select("loan_id", "default_month")):
            defaults = defaults.join(facts, on="loan_id", maintain_order="left")
        rows = with_period_terms(self.with_features(defaults))
        rows = self.with_default_balance(rows, pl.col("default_month"))
        reported = pl.when(pl.col("balance_at_default") > 0).then("balance_at_default")
        return with_collateral_cover(
            rows.with_columns(scheduled_balance=pl.coalesce(reported, "scheduled_balance"))
        )

    def with_default_balance(self, rows: pl.DataFrame, month_on_book: pl.Expr) -> pl.DataFrame:
        """Rows with features, and the `scheduled_balance` of a default in that month."""
        rows = self.beside(rows, self.tape.select("loan_id", *_TERMS))
        rows = self.usual_terms.applied(self.with_true_terms(rows))
        month = last_paid_month(month_on_book, self.arrears.months_unpaid)
        return with_collateral_cover(with_scheduled_balance(rows, month))

    def with_true_terms(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Replace each overwritten term: one that is not whole years, or ends before the default.

        It takes the median whole-year term of like loans approved up to its own vintage. The rows
        also get `months_to_charge_off`.
        """
        rows = self.beside(rows, self.loans.select("loan_id", "months_to_charge_off"))
        if self.assumptions.is_term_a_feature:
            return rows
        term, size = pl.col("term_months"), pl.col("approved_amount").log(2).floor().alias("size")
        whole = self.loans.filter(term % 12 == 0, ~pl.col("is_term_imputed")).with_columns(size)
        usual = [
            whole.filter(pl.col("vintage") <= vintage)
            .group_by("size", "is_revolver")
            .agg(usual_term=term.median().cast(pl.Int32), vintage=pl.lit(vintage, pl.Int32))
            for vintage in self.loans["vintage"].unique()
        ]
        is_overwritten = (term % 12 != 0) | (term < pl.col("months_to_charge_off"))
        return (
            rows.with_columns(size)
            .join(
                pl.concat(usual), ["size", "is_revolver", "vintage"], "left", maintain_order="left"
            )
            .with_columns(term_months=pl.coalesce(pl.when(is_overwritten).then("usual_term"), term))
            .drop("size", "usual_term")
        )

    def start_rows(self) -> pl.DataFrame:
        """The risk set on the day after the as-of date, with its features, state and standing."""
        return self._start_rows

    @cached_property
    def _start_rows(self) -> pl.DataFrame:
        return self.starting_from(self.start)

    def starting_from(self, start: pl.DataFrame) -> pl.DataFrame:
        """`start_rows` for another risk set, which keeps today's standing."""
        rows = self.beside(self.with_features(start), self._standing)
        return rows if self.assumptions.is_term_a_feature else self._with_workout_terms(rows)

    @cached_property
    def _standing(self) -> pl.DataFrame:
        options = self.assumptions
        notches = {rating.upper(): notch for notch, rating in enumerate(options.ratings)}
        now, first = (
            pl.col(name).replace_strict(notches, default=None, return_dtype=pl.Int32)
            for name in ("risk_rating", "first_risk_rating")
        )
        return self.tape.select(
            "loan_id",
            *_STANDING,
            *_TERMS,
            ends_in_lump=ENDS_IN_LUMP,
            guaranteed_share=pl.col("guaranteed_share").fill_null(0),
            is_forborne=pl.any_horizontal("in_forbearance", "is_modified").fill_null(False),
            months_in_default=pl.coalesce(
                months_between("default_date", "as_of_date"),
                pl.when("is_in_workout").then(pl.col("days_past_due") // 30 - DEFAULT_MONTHS),
            ).clip(0),
            rating_pd_ratio=pl.lit(float(options.downgrade_pd_ratio))
            .pow(now - first)
            .fill_null(1.0),
        )

    def _with_workout_terms(self, start: pl.DataFrame) -> pl.DataFrame:
        """A workout's term may have been overwritten too, and would then leave it nothing owing."""
        usual = pl.when("is_in_workout").then(self.with_true_terms(start)["term_months"])
        added = (usual - pl.col("term_months")).fill_null(0).clip(0)
        return start.with_columns(pl.col("term_months", "months_remaining") + added)

    def with_features(self, periods: pl.DataFrame) -> pl.DataFrame:
        """Any rows with a `loan_id`, with what was known of the loan at its approval."""
        rows = self.beside(periods, self._features)
        market = (
            pl.col("market_rate_pct") if "market_rate_pct" in rows else pl.lit(None, pl.Float64)
        )
        return rows.with_columns(pl.col("rate_over_market_pct") - market)

    @cached_property
    def _features(self) -> pl.DataFrame:
        # The mart's imputed amounts use the whole tape, so a model fills these from its own rows.
        reported = pl.when(~pl.col("is_third_party_imputed")).then("third_party_amount")
        return self.loans.select(
            "loan_id",
            *_FROM_LOANS,
            *self.extra_features,
            pl.col("interest_rate_pct").fill_null(self.assumptions.interest_rate_pct),
            rate_over_market_pct="interest_rate_pct",
            log_approved_amount=pl.col("approved_amount").log(),
            log_term_months=pl.when(~pl.col("is_term_imputed")).then(pl.col("term_months").log()),
            # A few tapes report a dollar or two, so the ratio is held to a plausible range.
            log_third_party_ratio=(reported / pl.col("approved_amount")).clip(0.25, 5).log(),
        )


def has_known_loss(defaults: pl.DataFrame, assumptions: Assumptions) -> pl.Series:
    """Which loss rows have an amount that can be believed."""
    amounts = defaults["charge_off_amount"]
    if assumptions.zero_amounts == "runs":
        return ~in_run_of_zeros(defaults["charge_off_date"], amounts)
    return amounts > 0 if assumptions.zero_amounts == "unknown" else amounts >= 0


def with_period_terms(periods: pl.DataFrame) -> pl.DataFrame:
    """Add each period's share of a year, the loan's age at its middle, and its date in years."""
    start = pl.col("period_start").dt
    if "period_start" in periods:
        periods = periods.with_columns((start.year() + (start.month() - 1) / 12).alias(CALENDAR))
    return periods.with_columns(
        year_share=pl.col("months_observed") / 12,
        age_years=(pl.col("months_on_book") + pl.col("months_observed") / 2) / 12,
    )


def periods_ahead(loans: pl.DataFrame, year: int | pl.Expr) -> pl.DataFrame:
    periods = loans.with_columns(
        months_on_book=pl.col("months_on_book") + 12 * year,
        months_observed=(pl.col("months_remaining") - 12 * year).clip(1, 12),
    )
    dated = with_period_terms(periods).with_columns(cs.by_name(CALENDAR, require_all=False) + year)
    return with_collateral_cover(with_scheduled_balance(dated, MID_PERIOD))
