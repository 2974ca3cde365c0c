"""Refitting at past year-ends on what was known then, and forecasting the year that followed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from scipy.special import expit

from lossbook.arrays import column
from lossbook.errors import FitError
from lossbook.histories.fitting import fit_for_test
from lossbook.histories.forecaster import HistoryForecaster
from lossbook.histories.lines import past_lines
from lossbook.histories.losses import Losses
from lossbook.histories.models import HistoryModels
from lossbook.histories.timeline import LIVE, Timeline
from lossbook.histories.workouts import OPEN, workouts
from lossbook.parallel import spread
from lossbook.projections.reserves import BASELINE
from lossbook.validation.rivals import naive_losses, naive_pds


@dataclass(frozen=True, eq=False)
class YearTest:
    """The models as fitted at the end of the year `cut`, and what they said of the next year.

    `loans` are the lines that were performing, with the year's `pd, lgd, ead` and `is_default`.
    Those censored during the year are left out. `closed` are the workouts that ended in it, with
    the `actual` and the `predicted` amount charged off. `skipped` says, by family, why there is
    no test.
    """

    cut: int
    models: HistoryModels | None
    loans: pl.DataFrame
    closed: pl.DataFrame
    skipped: dict[str, str]


def year_ends(timeline: Timeline, cuts: int) -> range:
    """The latest that have reports before them, and a whole year of reports after."""
    calendar = timeline.calendar
    last, first = (calendar.last_month + calendar.step) // 12 - 1, timeline.rows["month"].sort()[0]
    return range(max(last - cuts, (first + calendar.step) // 12), last)


def year_tests(timeline: Timeline, cuts: int) -> Iterator[YearTest]:
    return iter(spread(partial(year_test, timeline), year_ends(timeline, cuts)))


def year_test(timeline: Timeline, cut: int) -> YearTest:
    """The economy of the year is the baseline, as it would have been forecast."""
    known, nothing = timeline.known_at(12 * cut + 11), pl.DataFrame()
    try:
        models, no_lgd = fit_for_test(known)
    except FitError as error:
        return YearTest(cut, None, nothing, nothing, dict.fromkeys(("pd", "lgd"), str(error)))
    month = known.calendar.last_month
    after = timeline.known_at(month + 12)
    lines = past_lines(known).filter(~pl.col("is_in_default"))
    lines = lines.join(_outcomes(after, month), "loan_id", maintain_order="left")
    pd, lgd, ead = HistoryForecaster(models).project(lines, BASELINE, 4).within(slice(4))
    loans = lines.with_columns(pd=pd, lgd=lgd, ead=ead)
    if models.losses is None:
        return YearTest(cut, models, loans, nothing, {"lgd": str(no_lgd)})
    return YearTest(cut, models, loans, _closed(after, month, models.losses), {})


def naive_rivals(timeline: Timeline, test: YearTest, family: str) -> dict[str, pl.DataFrame]:
    """The test's `loans`, or for the LGD its `closed`, with what each simple rule `predicted`."""
    known = timeline.known_at(12 * test.cut + 11)
    if family == "lgd":
        ended = workouts(known).filter(pl.col("outcome") != OPEN).drop_nulls("loss")
        return naive_losses(ended.with_columns(actual="loss"), test.closed, "balance_at_default")
    first, last = known.rows["month"].sort()[0], known.calendar.last_month
    years = [_year_from(known, month) for month in range(last - 12, first - 1, -12)]
    return naive_pds(pl.concat(years), test.loans) if years else {}


def _year_from(timeline: Timeline, month: int) -> pl.DataFrame:
    performing = timeline.rows.filter(~pl.col("is_in_default"), month=month, status=LIVE)
    outcomes = _outcomes(timeline.known_at(month + 12), month)
    return performing.join(outcomes, "loan_id", maintain_order="left").select(
        age_years=(month - pl.col("approval_month")) / 12,
        calendar_year=month // 12 + 1,
        actual="is_default",
    )


def with_actual_losses(test: YearTest, timeline: Timeline, losses: Losses) -> pl.DataFrame:
    """A test's loans with `actual_loss`: that of their default and of any later one, to date.

    It is net of the usual recoveries, as `losses` have them. While a workout is open, or its
    amount is unknown, it is null.
    """
    spells = workouts(timeline)
    is_known = (pl.col("outcome") != OPEN) & pl.col("loss").is_not_null()
    later = (
        spells.with_columns(amount=losses.settled(spells))
        .filter(pl.col("month") > 12 * test.cut + 11)
        .group_by("loan_id")
        .agg(amount=pl.when(is_known.all()).then(pl.col("amount").sum()))
    )
    return (
        test.loans.join(later, "loan_id", "left", maintain_order="left")
        .with_columns(actual_loss=pl.when("is_default").then("amount").otherwise(0.0))
        .drop("amount")
    )


def _outcomes(after: Timeline, month: int) -> pl.DataFrame:
    is_seen = (pl.col("month") == month + 12) | (pl.col("status") != LIVE) | pl.col("is_in_default")
    return (
        after.rows.filter(pl.col("month") > month)
        .group_by("loan_id")
        .agg(is_default=pl.col("is_in_default").any(), is_seen=is_seen.any())
        .filter("is_seen")
        .drop("is_seen")
    )


def _closed(after: Timeline, month: int, losses: Losses) -> pl.DataFrame:
    """Each is predicted for the age at which it ended, so the open ones' absence biases nothing."""
    ended_in = pl.col("month") - pl.col("entry_months") + pl.col("end_months")
    rows = workouts(after).filter(ended_in > month, pl.col("outcome") != OPEN).drop_nulls("loss")
    scores, months = losses.scores(rows), column(rows, "end_months")
    ages = (months // losses.step - 1).astype(np.int64).clip(0, len(losses.recovers.levels) - 1)
    recovers = expit(np.array(losses.recovers.levels)[ages] + scores[0]) * (months > 0)
    is_lost = (1 - recovers) * expit(np.array(losses.charged_off.levels)[ages])
    chance = is_lost / (is_lost + recovers)
    share = chance * losses.severity_at(months, scores[1]) + (1 - chance) * losses.cure_loss
    return rows.with_columns(actual="loss", predicted=pl.col("balance_at_default") * share)
