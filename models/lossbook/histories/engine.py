"""A history, as the walk-forward test takes it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from scipy.special import expit

from lossbook.arrays import column
from lossbook.caching import once
from lossbook.errors import TooFewEventsError
from lossbook.histories.fitting import fit_without_losses, with_losses
from lossbook.histories.forecaster import HistoryForecaster
from lossbook.histories.holidays import find_holidays
from lossbook.histories.lines import past_lines
from lossbook.histories.losses import fit_losses
from lossbook.histories.models import HistoryModels
from lossbook.histories.timeline import LIVE, Timeline
from lossbook.histories.workouts import OPEN, workouts
from lossbook.projections.reserves import BASELINE
from lossbook.validation.walk_forward import LGD, Engine, LossTest

_MONTH, _IS_PERFORMING = pl.col("month"), ~pl.col("is_in_default") & (pl.col("status") == LIVE)
_HAS_KNOWN_LOSS = (pl.col("outcome") != OPEN) & pl.col("loss").is_not_null()


@dataclass(frozen=True, eq=False)
class HistoryEngine(Engine[HistoryModels]):
    """Its tests cover the year after each cut, in the baseline economy as forecast then."""

    timeline: Timeline
    forecasts_without_lgd = True

    @classmethod
    def of(cls, timeline: Timeline, sampled_share: float = 1.0) -> Self:
        last_year = (timeline.calendar.last_month + timeline.calendar.step) // 12 - 1
        return cls(timeline, last_year=last_year, sampled_share=sampled_share)

    def year_ends(self, count: int) -> range:
        """The latest that have reports before them, and a whole year of reports after."""
        first = (self.timeline.rows["month"].sort()[0] + self.timeline.calendar.step) // 12
        return range(max(self.last_year - count, first), self.last_year)

    def known_at(self, year: int) -> Self:
        return replace(self, timeline=self.timeline.known_at(12 * year + 11), last_year=year)

    def fit(self) -> tuple[HistoryModels, dict[str, str]]:
        models, _ = fit_without_losses(self.timeline)
        try:
            return with_losses(models, self.timeline)[0], {}
        except TooFewEventsError as error:
            return models, {LGD: str(error)}

    def forecaster(self, models: HistoryModels) -> HistoryForecaster:
        return HistoryForecaster(models)

    @cached_property
    def outcomes(self) -> pl.DataFrame:
        """Of the loans performing at each year-end, less those censored in the next year."""
        rows, last = self.timeline.rows, self.known_at(self.last_year)._month
        starts = range(last - 12, rows["month"].sort()[0] - 1, -12)
        return pl.concat(_outcomes(rows, month) for month in starts)

    def year_ahead(self, known: Self, models: HistoryModels) -> pl.DataFrame:
        """`actual_loss` covers any later default too, and is null while a workout is open."""
        outcomes = self.outcomes.filter(calendar_year=known.last_year + 1)
        outcomes = outcomes.select("loan_id", "calendar_year", is_default="actual")
        lines = known._lines.join(outcomes, "loan_id", maintain_order="left")
        pd, lgd, ead = known.forecaster(models).project(lines, BASELINE, 4).within(slice(4))
        later = self._workouts.filter(known._month < _MONTH).group_by("loan_id")
        lost = later.agg(actual_loss=pl.when(_HAS_KNOWN_LOSS.all()).then(pl.sum("amount")))
        return lines.join(lost, "loan_id", "left", maintain_order="left").with_columns(
            pd=pd,
            lgd=lgd,
            ead=ead,
            actual_loss=pl.when("is_default").then("actual_loss").otherwise(0.0),
            lgd_concentration=pl.lit(models.lgd_concentration, pl.Float64),
        )

    def loss_test(self, known: Self, models: HistoryModels) -> LossTest:
        """Each workout that ended in the next year is predicted for the age at which it did.

        So the absence of the open ones biases nothing.
        """
        losses = models.losses
        assert losses
        ended = _MONTH - pl.col("entry_months") + pl.col("end_months") - known._month
        closed = self._workouts.filter(_HAS_KNOWN_LOSS).with_columns(actual="loss")
        rows = closed.filter(ended.is_between(1, 12))
        scores, months = losses.scores(rows), column(rows, "end_months")
        ages = (months // losses.step - 1).astype(np.int64).clip(0, len(losses.recovers.levels) - 1)
        recovers = expit(np.array(losses.recovers.levels)[ages] + scores[0]) * (months > 0)
        is_lost = (1 - recovers) * expit(np.array(losses.charged_off.levels)[ages])
        chance = is_lost / (is_lost + recovers)
        share = chance * losses.severity_at(months, scores[1]) + (1 - chance) * losses.cure_loss
        owed = pl.col("balance_at_default")
        rows = rows.with_columns(
            predicted=owed * share, scale=owed, calendar_year=known.last_year + 1
        )
        return LossTest(rows, closed.filter(ended <= 0), "balance_at_default")

    def later_losses(self, known: Self, models: HistoryModels) -> tuple[pl.DataFrame, pl.DataFrame]:
        since, last = _MONTH - known._month, self.timeline.rows.unique("loan_id", keep="last")
        seen = last.filter(_IS_PERFORMING).select("loan_id", months_seen=since)
        losses = self._workouts.select("amount", line_id="loan_id", year=(since - 1) // 12)
        return known._lines.join(seen, "loan_id", "left", maintain_order="left"), losses

    @property
    def _month(self) -> int:
        return self.timeline.calendar.last_month

    @once
    def _lines(self) -> pl.DataFrame:
        return past_lines(self.timeline).filter(~pl.col("is_in_default"))

    @cached_property
    def _workouts(self) -> pl.DataFrame:
        """With the `amount` lost, net of the usual recoveries. An open one's is as now expected."""
        timeline, spells = self.timeline, workouts(self.timeline)
        losses = fit_losses(timeline, workouts(timeline, find_holidays(timeline)))
        return spells.with_columns(amount=losses.settled(spells))


def _outcomes(rows: pl.DataFrame, month: int) -> pl.DataFrame:
    is_seen = (month + 12 == _MONTH) | ~_IS_PERFORMING
    after = (
        rows.filter(_MONTH.is_between(month + 1, month + 12))
        .group_by("loan_id")
        .agg(actual=pl.col("is_in_default").any(), is_seen=is_seen.any())
        .filter("is_seen")
    )
    performing = rows.filter(_IS_PERFORMING, month=month)
    return performing.join(after, "loan_id", maintain_order="left").select(
        "loan_id",
        "actual",
        age_years=(month - pl.col("approval_month")) / 12,
        calendar_year=month // 12 + 1,
    )
