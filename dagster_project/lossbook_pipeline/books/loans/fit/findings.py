"""What in a programme's data and models a reader of its figures must know."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import cast

import polars as pl

from lossbook.lgd.combination import severities
from lossbook.pd import HazardFit
from lossbook.term_loans import LoanBook, LoanModels
from lossbook.term_loans.book import has_known_loss
from lossbook.term_loans.same_year import late_series
from lossbook_pipeline.books.loans.fit.programmes import SERIES
from lossbook_pipeline.books.loans.fit.tape_findings import tape_findings
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.formatting import amount, year_ranges
from lossbook_pipeline.modelling.features import code_findings

# A macro value that is missing on a smaller share of rows than this is not warned of.
_MATERIAL_SHARE = 0.05
_MANY_LOANS = 100


def data_findings(book: LoanBook) -> Iterator[Finding]:
    loans = book.loans
    live = loans.filter(pl.col("status") == "live")
    if live.is_empty():
        yield warning(
            "ONLY RESOLVED LOANS. The tape has no live loan, so there is nothing to forecast. If "
            "live loans were removed from it, recent vintages look far riskier than they are, and "
            "every default rate, PD and AUC here is overstated. Use a tape of the whole book."
        )
    yield from _survivor_findings(book)
    if (dates := loans["as_of_date"].unique().sort()).len() > 1:
        yield warning(
            f"Its as-of dates run from {dates[0]} to {dates[-1]}. Each loan is forecast from its "
            "own, so the totals are not for one date. Use files of one release."
        )
    for rows, consequence in (
        (loans.filter("is_term_imputed"), "have no term, and take the median one"),
        (
            loans.filter(pl.col("county").is_not_null() & pl.col("county_fips").is_null()),
            "name a county that is not in a Census county list among the inputs, and take their "
            "state's macro values",
        ),
    ):
        if rows.height:
            approved = amount(float(rows["approved_amount"].sum()))
            yield note(f"{rows.height:,} of its loans ({approved} approved) {consequence}.")
    if not book.assumptions.is_term_a_feature:
        yield note(
            "SBA overwrites the term of a loan that defaults. So the term is not a feature, and "
            "LGD gives such a loan the usual term for its size."
        )
    if book.last_bulk_payoff:
        yield note(
            f"Payoffs up to {book.last_bulk_payoff} carry SBA's bulk dates, so the hazards are "
            "fitted on the later years alone."
        )
    if book.sampled_share < 1:
        yield warning(
            f"Its validation, backtest, correlation and prepayment model use a random "
            f"{book.sampled_share:.1%} of its loans, and their counts and amounts are of those "
            "alone. So do its downturn years and long-run macro means. PD and LGD are fitted on "
            "every default, and every live loan is forecast. See max_loans under [validation]."
        )
    yield from _macro_findings(book)
    yield from _zero_amount_findings(book)


def _survivor_findings(book: LoanBook) -> Iterator[Finding]:
    """Extracts often drop the loans that have been closed, or were closed long ago."""
    loans = book.loans

    def approved_before(day: date, years: int) -> int:
        return int((loans["approval_date"] < day - timedelta(days=365 * years)).sum())

    is_partial = "paid" not in loans["status"] and "charged_off" in loans["status"]
    if is_partial and approved_before(book.as_of, 3) >= _MANY_LOANS:
        yield warning(
            "NO REPAID LOANS. If repaid loans were removed from the tape, every default rate, PD "
            "and loss here is overstated. Use a tape of the whole book."
        )
    first = cast(date | None, loans["charge_off_date"].min())
    if first and (seasoned := approved_before(first, 7)) >= 5 * _MANY_LOANS:
        yield warning(
            f"NO EARLY CHARGE-OFFS. Its first is on {first}, when {seasoned:,} loans were over "
            "seven years old. If older ones were removed from the tape, every PD and loss here is "
            "understated. Use a tape of the whole book."
        )


def _macro_findings(book: LoanBook) -> Iterator[Finding]:
    absent = [column for column in _covariates(book) if book.years[column].is_null().all()]
    if absent:
        yield warning(
            f"No input gives the {' or the '.join(map(_covariates(book).__getitem__, absent))} for "
            "its loans, so its figures cannot follow today's economy there. Add the series to "
            "inputs/."
        )
    live = book.start.filter("is_live")
    for rows, which in ((book.years, "loan-years"), (live, "live loans at the as-of date")):
        yield from missing_macro_findings(book, rows.drop(absent), which)
    for name in book.extra_series:
        yield note(f"The forecast holds {name.removeprefix(SERIES)} at its last known value.")


def _covariates(book: LoanBook) -> dict[str, str]:
    usual = {
        "unemployment_pct": "unemployment rate",
        "house_price_growth_pct": "house-price growth",
    }
    return usual | {name: name.removeprefix(SERIES) for name in book.extra_series}


def missing_macro_findings(book: LoanBook, rows: pl.DataFrame, which: str) -> Iterator[Finding]:
    for column, label in _covariates(book).items():
        share = rows[column].null_count() / max(rows.height, 1) if column in rows else 0
        if share >= _MATERIAL_SHARE:
            yield warning(
                f"No published {label} covers {share:.0%} of its {which}, which take a typical "
                "value instead. Add a series that spans the book's dates."
            )


def _zero_amount_findings(book: LoanBook) -> Iterator[Finding]:
    losses = book.loans.filter(pl.col("status") == "charged_off")
    if blank := losses["charge_off_amount"].null_count():
        yield note(f"Charge-offs without an amount ({blank:,}) have no part in LGD.")
    reported = losses.drop_nulls("charge_off_amount")
    if zeros := int((reported["charge_off_amount"] == 0).sum()):
        unknown = int((~has_known_loss(reported, book.assumptions)).sum())
        yield note(
            f"{zeros:,} of its {losses.height:,} charge-offs have an amount of 0. Of these, "
            f"{unknown:,} count as unknown and the rest as no loss. See zero_amounts under [lgd]."
        )


def model_findings(book: LoanBook, models: LoanModels) -> Iterator[Finding]:
    yield from code_findings(models.default.design, book.loans, "loans")
    yield from tape_findings(book, models)
    denominator = models.lgd.denominator.replace("_", " ")
    yield note(
        f"LGD is a share of the {denominator}, and exposure at default is that amount times "
        f"{models.lgd.overrun:.3f}, which allows for the charge-offs that exceed it."
    )
    if book.assumptions.lgd_denominator == "auto" and models.lgd.denominator == "approved_amount":
        yield warning(
            "Its past losses far exceed the scheduled balances, so the terms on the tape cannot be "
            "the real ones. LGD is taken on the approved amount, and a loan near maturity can lose "
            "more than its scheduled balance. Check the terms, or set denominator under [lgd]."
        )
    if late := late_series(models.same_year):
        yield note(
            f"Its defaults show no clear response to {' or '.join(late)} within the same year, so "
            "that part of a scenario changes its losses from the second year on."
        )
    if models.live_share is not None:
        yield note(
            "Paid loans without a payoff date stay in the risk set, and the PD of a live loan is "
            "raised for the share of loans of its age that are already repaid."
        )
    if models.prepayment is None and book.years["is_prepayment"].any():
        yield warning("It has too few dated payoffs to model, so long-run PDs ignore them.")
    oldest = int(book.years["months_on_book"].to_numpy().max()) / 12 + 1
    live = book.start.filter("is_live")
    if ((live["months_on_book"] + live["months_remaining"]) / 12 > oldest + 2).any():
        yield note(
            f"Its history reaches an age of {oldest:.0f} years, and live loans run well past that. "
            "From there, the hazard rises only as far as the industry's does."
        )
    if models.downturn:
        yield note(
            f"In the downturn years ({year_ranges(list(models.downturn.years))}) LGD was "
            f"{models.downturn.observed_lgd:.1%}, against {models.downturn.long_run_lgd:.1%} "
            "in all."
        )
    default, loss = models.default, models.lgd.estimator
    for family, notes in (
        ("PD", default.logit.notes if isinstance(default, HazardFit) else default.design.notes),
        ("LGD", severities(loss)[0].notes),
    ):
        if notes:
            yield note(f"In the {family} model, {'; '.join(notes)}.")
