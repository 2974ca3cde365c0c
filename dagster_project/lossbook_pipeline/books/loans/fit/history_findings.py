"""What a reader of a programme's figures must know of its history and the models fitted to it."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from lossbook.histories import HistoryModels
from lossbook.histories.book import first_day
from lossbook.histories.covariates import AGE, INCENTIVE, LTV
from lossbook.histories.moves import TRANSITIONS
from lossbook.histories.timeline import CHARGED_OFF
from lossbook.histories.workouts import OPEN, workouts
from lossbook_pipeline.books.loans.fit.history_loading import MOST_REPORTS, History
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.formatting import amount, year_ranges
from lossbook_pipeline.modelling.features import code_findings

# With fewer periods than this, a state's chances are mostly the stand-ins.
_FEW_PERIODS = 10
_MANY_LOANS = 100
_MATERIAL_SHARE = 0.05
_SERIES = {"unemployment_pct": "unemployment rate", "house_price_growth_pct": "house-price growth"}


def history_findings(history: History, models: HistoryModels) -> Iterator[Finding]:
    loans, lines = history.book.loans, history.lines(models.has_collateral_kinds)
    cadence = "monthly" if models.step == 1 else "quarterly"
    yield note(
        f"Its models are fitted to its {cadence} history: {sum(models.moves.periods):,} moves of "
        "performing loans. A PD is of default, which comes before any charge-off."
    )
    if history.sampled_share < 1:
        yield note(
            f"They are fitted and tested on a random {history.sampled_share:.1%} of its loans, to "
            f"keep within max_loans under [validation] and {MOST_REPORTS:,} reports. Every live "
            "loan is forecast."
        )
    if lines.is_empty():
        yield warning("It has no live loan, so there is nothing to forecast.")
    elif "paid" not in loans["status"] and loans.height - lines.height >= _MANY_LOANS:
        yield warning(
            "NO REPAID LOANS. The forecast takes it that no loan is repaid early, and so is too "
            "high. Give each loan's last report, with a balance of 0 or the status paid."
        )
    yield from _holiday_findings(models)
    yield from _economy_findings(history, models)
    yield from line_findings(lines, models)
    yield from _workout_findings(history, models)
    yield from code_findings(models.moves.covariates.design, loans, "loans")
    if notes := models.moves.covariates.design.notes:
        yield note(f"In the PD model, {'; '.join(notes)}.")


def line_findings(lines: pl.DataFrame, models: HistoryModels) -> Iterator[Finding]:
    """Where the forecast of these lines rests on an assumption."""
    moves, performing = models.moves, lines.filter(~pl.col("is_in_default"))
    states = moves.starting_states(performing)
    is_unseen = (np.array(moves.periods) < _FEW_PERIODS)[states] & (
        states >= len(moves.states.sound)
    )
    to_maturity = pl.col("months_to_maturity")
    for rows, finding, consequence in (
        (
            performing.filter(is_unseen),
            warning,
            "are late or in forbearance in a way that the history hardly shows, so their roll "
            "rates are assumed. Add days_past_due to the history",
        ),
        (
            performing.filter(to_maturity <= 0),
            note,
            "are past maturity and not in default. They keep a reserve, and move as the history's "
            "overdue loans did",
        ),
        (
            performing.filter("is_paying_slowly"),
            note,
            "repay more slowly than level payments would, and are taken to keep to that pace "
            "until a balloon at maturity. amortisation_months or payment would settle it",
        ),
        (
            performing.filter(to_maturity.is_null()),
            note,
            "have no term or maturity_date, and run off at the pace that they have shown",
        ),
    ):
        if rows.height:
            owed = amount(float(rows["exposure"].sum()))
            yield finding(f"{rows.height:,} of its live loans ({owed} owed) {consequence}.")


def _holiday_findings(models: HistoryModels) -> Iterator[Finding]:
    for each in models.moves.states.holidays:
        late = (
            f"From {first_day(each.first_month):%B %Y}, {each.loans:,} loans reached 60 days past "
            f"due, of which {each.excess_share:.0%} are beyond the usual number"
        )
        why = (
            "They recovered more often than late loans do, so that is taken for a payment holiday"
            if each.is_confirmed
            else "The settings state a payment holiday then, so those get a cured loan's loss"
        )
        yield note(
            f"{late}. {why}. No model is fitted on the months to "
            f"{first_day(each.last_month):%B %Y}. The tests still count their defaults."
        )


def _economy_findings(history: History, models: HistoryModels) -> Iterator[Finding]:
    rows, moves = history.timeline.rows, models.moves
    shares = {label: rows[name].null_count() / rows.height for name, label in _SERIES.items()}
    if absent := [label for label, share in shares.items() if share > _MATERIAL_SHARE]:
        yield warning(
            f"No input gives the {' or the '.join(absent)} for {max(shares.values()):.0%} of its "
            "reports, so its models cannot see that part of the economy there. Add series that "
            "span its dates to inputs/."
        )
    elif not models.macro_ranges() and LTV not in moves.covariates.features():
        yield note(
            "Its history shows no rise in risk in a worse economy. Only the industry's response "
            "moves its losses."
        )
    if INCENTIVE not in moves.covariates.features():
        yield note("No market rate is known, so prepayment depends on each loan's own rate alone.")
    if abs(drift := moves.drifts()[TRANSITIONS.index("worsens")]) > 0.05:
        yield note(
            f"Of late, its sound loans have worsened at {np.exp(drift):.2f} times the odds that "
            f"their features explain. That fades over {models.economy.years} years."
        )
    ages = [each.high for each in moves.covariates.stretches if each.name == AGE]
    yield note(f"Its own effect of age is held from {max(ages, default=0):.1f} years on.")


def _workout_findings(history: History, models: HistoryModels) -> Iterator[Finding]:
    losses = models.losses
    assert losses
    spells = workouts(history.timeline, models.moves.states.holidays)
    still_open, lost = (spells.filter(outcome=name).height for name in (OPEN, CHARGED_OFF))
    yield note(
        f"Of its {spells.height:,} defaults, {lost:,} were charged off and "
        f"{spells.height - lost - still_open:,} cured or were repaid. The {still_open:,} still "
        "open count for as long as they have been watched."
    )
    if losses.severity is None:
        yield warning(
            "No charge-off has an amount, so its LGD is not its own. Add charge_off_amount."
        )
    if recovered := sum(losses.recoveries):
        yield note(f"Losses are net of recoveries of {recovered:.1%} of what is charged off.")
    else:
        yield note(
            "No input gives a recovery, so charge-offs are taken as net. If they are not, add "
            "recovery_amount, or set recovery_rate under [loans]."
        )
    if worst := models.downturn:
        yield note(
            f"Defaults of the downturn years ({year_ranges(list(worst.years))}) have an LGD of "
            f"{worst.observed_lgd:.1%}, against {worst.long_run_lgd:.1%} for all."
        )
