"""What in a programme's data and models a reader of its figures must know."""

from collections.abc import Iterator

import polars as pl

from lossbook.term_loans import LoanBook, LoanModels
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.formatting import amount

# Below this share of rows, a missing macro value is noted and not warned of.
_MATERIAL_SHARE = 0.05


def data_findings(book: LoanBook) -> Iterator[Finding]:
    loans = book.loans
    live = loans.filter(pl.col("status") == "live")
    if live.is_empty():
        yield warning(
            "ONLY RESOLVED LOANS. The tape has no live loan, so there is nothing to forecast. If "
            "live loans were removed from it, recent vintages look far riskier than they are, and "
            "every default rate, PD and AUC here is overstated. Use a tape of the whole book."
        )
    if (dates := loans["as_of_date"].unique().sort()).len() > 1:
        yield warning(
            f"Its as-of dates run from {dates[0]} to {dates[-1]}. Each loan is forecast from its "
            "own, so the totals are not for one date. Use files of one release."
        )
    matured = live.join(book.start, on="loan_id", how="anti")
    for rows, finding, consequence in (
        (
            matured,
            warning,
            "are live but past maturity. They have no scheduled balance, and are in no forecast",
        ),
        (
            live.filter("is_in_workout"),
            warning,
            "are in workout, or were charged off after the as-of date. They get the PD of an "
            "ordinary live loan, which is too low for them",
        ),
        (loans.filter("is_term_imputed"), note, "have no term, and take the median one"),
        (
            loans.filter(pl.col("county").is_not_null() & pl.col("county_fips").is_null()),
            note,
            "name a county that is not in a Census county list among the inputs, and take their "
            "state's macro values",
        ),
    ):
        if rows.height:
            approved = amount(float(rows["approved_amount"].sum()))
            yield finding(f"{rows.height:,} of its loans ({approved} approved) {consequence}.")
    if not book.assumptions.is_term_a_feature:
        yield note("The term is not a feature, since SBA overwrites it on loans that go bad.")
    if book.last_bulk_payoff:
        yield note(
            f"Payoffs up to {book.last_bulk_payoff} carry SBA's bulk dates, so the hazards are "
            "fitted on the later years alone."
        )
    yield from _macro_findings(book)
    yield from _zero_amount_findings(book)


def _macro_findings(book: LoanBook) -> Iterator[Finding]:
    covariates = {
        "unemployment_pct": "unemployment rate",
        "house_price_growth_pct": "house-price growth",
    } | {name: name.removeprefix("series:") for name in book.extra_series}
    live = book.start.filter("is_live")
    for column, label in covariates.items():
        if book.years[column].is_null().all():
            yield warning(
                f"No input gives the {label} for its loans, so its models cannot see that part of "
                "the economy. Add the series to inputs/."
            )
            continue
        for rows, which in ((book.years, "loan-years"), (live, "live loans at the as-of date")):
            share = rows[column].null_count() / max(rows.height, 1)
            if share >= _MATERIAL_SHARE:
                yield warning(
                    f"No published {label} covers {share:.0%} of its {which}, which take a typical "
                    "value instead. Add a series that spans the book's dates."
                )
    for name in book.extra_series:
        yield note(f"The forecast holds {name.removeprefix('series:')} at its last known value.")


def _zero_amount_findings(book: LoanBook) -> Iterator[Finding]:
    losses = book.loans.filter(pl.col("status") == "charged_off")
    rates = losses["charge_off_amount"] / losses["approved_amount"]
    if rates.null_count():
        yield note(f"{rates.null_count():,} of its charge-offs have no amount, and no part in LGD.")
    if (zeros := int((rates == 0).sum())) and (rates > 0).any():
        treatment = "unknown" if book.assumptions.is_zero_loss_unknown else "no loss"
        yield note(
            f"{zeros:,} of its {losses.height:,} charge-offs have an amount of 0, which counts as "
            f"{treatment}. The mean loss is {rates.filter(rates > 0).mean():.0%} of the approval "  # type: ignore[str-bytes-safe]
            f"without them and {rates.mean():.0%} with them. See zero_amounts under [lgd]."
        )


def model_findings(book: LoanBook, models: LoanModels) -> Iterator[Finding]:
    denominator = models.lgd.denominator.replace("_", " ")
    yield note(
        f"LGD is a share of the {denominator}, and exposure at default is that amount times "
        f"{models.lgd.overrun:.3f}, which allows for the charge-offs that exceed it."
    )
    if models.live_share is not None:
        yield note(
            "Paid loans without a payoff date stay in the risk set, and the PD of a live loan is "
            "raised for the share of loans of its age that are already repaid."
        )
    if models.prepayment is None and book.years["is_prepayment"].any():
        yield warning("It has too few dated payoffs to model, so long-run PDs ignore them.")
    oldest = max(models.default.logit.design.curves[0].knots, default=0)
    live = book.start.filter("is_live")
    if ((live["months_on_book"] + live["months_remaining"]) / 12 > oldest + 2).any():
        yield warning(
            f"Its history reaches an age of {oldest:.0f} years, and live loans run well past that. "
            "Lifetime figures assume that the hazard stays as it is at that age."
        )
    for family, fit in (("PD", models.default.logit), ("LGD", models.lgd.logit)):
        if fit.notes:
            yield note(f"In the {family} model, {'; '.join(fit.notes)}.")
