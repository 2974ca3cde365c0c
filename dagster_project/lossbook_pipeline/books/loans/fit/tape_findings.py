"""What the yearly models estimate or assume where a tape has no history to show it."""

from collections.abc import Iterator

import polars as pl

from lossbook.term_loans import LoanBook, LoanModels
from lossbook.term_loans.arrears import DEEPENING, Arrears
from lossbook.term_loans.outcomes import observed_recovery
from lossbook.term_loans.terms import UNPAID_AT_MATURITY
from lossbook_pipeline.findings import Finding, note, warning

# A smaller balloon than this may be no more than a few late payments.
_LEAST_BALLOON = 0.05


def tape_findings(book: LoanBook, models: LoanModels) -> Iterator[Finding]:
    live = book.start_rows().filter("is_live")
    arrears = models.arrears or Arrears()
    if live["is_past_due"].any() or live["is_in_workout"].any():
        yield _arrears_finding(book, models, arrears, live)
    if (overdue := live.filter(pl.col("months_remaining") <= 0)).height:
        unknown = overdue["balance"].null_count()
        yield note(
            f"{overdue.height:,} live loans are past maturity. One that is not said to be late "
            f"{_event(models)} with a chance of {arrears.overdue_chance:.0%}."
            + f" {unknown:,} have no balance, and are taken to owe their last {UNPAID_AT_MATURITY} "
            "payments. Give a balance column." * bool(unknown)
        )
    if (balloon := models.usual_terms.balloon_share) >= _LEAST_BALLOON:
        yield note(
            f"Its balances imply balloons, of {balloon:.0%} of the approval on average. Each loan "
            "runs off as its own balance implies. Give amortisation_months to state the terms."
        )
    if not models.resolution and models.workout_months:
        yield note(
            "It dates charge-offs and not defaults. A default is taken to come "
            f"{models.workout_months:.0f} months before its charge-off, which the 12-month ECL, "
            "discounting and Basel's PD allow for. See workout_months under [allowance]."
        )
    if models.recovery_share:
        source = "the setting recovery_rate"
        if observed_recovery(book) is not None:
            source = "its recoveries so far, with those still to come"
        yield note(
            f"Forecast losses are net of {models.recovery_share:.1%} recovered, by {source}. The "
            "LGD's tests and the backtest are before recoveries."
        )
    if live["collateral_value"].is_not_null().any() and not book.is_secured:
        yield warning(
            "No charged-off loan has a collateral_value, so the LGD cannot learn what collateral "
            "is worth, and ignores it. Give the last known value for closed loans too."
        )


def _event(models: LoanModels) -> str:
    return "defaults" if models.resolution else "is charged off"


def _arrears_finding(
    book: LoanBook, models: LoanModels, arrears: Arrears, live: pl.DataFrame
) -> Finding:
    in_default = int(live["is_in_workout"].sum())
    late = int((live["is_past_due"] & ~live["is_in_workout"]).sum())
    source = "estimated from how many are late" if late else "a usual figure"
    source = "as set" if book.assumptions.late_chance else source
    told = (
        f"ROLL RATES ARE ASSUMED. {late:,} loans are late and {in_default:,} in default, and a "
        f"tape cannot show how such loans move. One that is 30 days late "
        f"{_event(models)} with a chance of "
        f"{arrears.late_chance:.0%} ({source}), and each further month raises that to the power "
        f"{DEEPENING}. "
    )
    if models.resolution:
        told += "A default ends as past ones of its age did. "
    else:
        told += (
            "One in default with under 90 days stated is charged off with a chance of "
            f"{arrears.workout_chance:.0%}. These loans make nearly all the charge-offs of the "
            f"next {arrears.quiet_months:.0f} months. The sound loans' one-year PD and loss are of "
            "charge-offs. Their 12-month ECL adds those that follow the year's defaults. "
        )
    return warning(told + "See late_chance and workout_chance under [arrears], or give a history.")
