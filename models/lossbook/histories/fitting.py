"""Fitting all that a forecast needs to a programme's history."""

from dataclasses import replace

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.histories.forecaster import HistoryForecaster
from lossbook.histories.holidays import find_holidays
from lossbook.histories.lines import past_lines
from lossbook.histories.losses import check_charge_offs, fit_losses
from lossbook.histories.models import HistoryModels
from lossbook.histories.moves import Moves, check_defaults, fit_moves, periods_at_risk
from lossbook.histories.states import States
from lossbook.histories.timeline import IS_FIRST, LIVE, Timeline
from lossbook.histories.workouts import OPEN, workouts
from lossbook.lgd import BetaLgd, downturn
from lossbook.projections.projection import sampling_error
from lossbook.projections.reserves import BASELINE
from lossbook.scenarios import Reversion

# A year with fewer loan-years than this has no default rate worth averaging.
_LEAST_LOAN_YEARS = 100
_MOST_MONTHS_UNPAID = 6
_SAMPLED_LINES = 5_000
_YEAR = (pl.col("month") // 12).alias("year")


def check_history(timeline: Timeline) -> None:
    """Raise `TooFewEventsError` if `fit_models` would, without fitting."""
    holidays = find_holidays(timeline)
    check_defaults(periods_at_risk(timeline, States((), holidays)))
    check_charge_offs(workouts(timeline, holidays))


def fit_models(timeline: Timeline) -> HistoryModels:
    """Raises `FitError` where the history is too thin."""
    moves_alone, rows = fit_without_losses(timeline)
    models, spells = with_losses(moves_alone, timeline)
    assert models.losses
    rates, lost = _default_rates(rows, timeline.calendar.step), models.losses.settled(spells)
    return replace(
        models,
        downturn=downturn(spells.select(_YEAR, loss=lost, exposure="balance_at_default"), rates),
        long_run_scale=_long_run_scale(timeline, models, rates),
        sampling_error=sampling_error(lost),
    )


def fit_without_losses(timeline: Timeline) -> tuple[HistoryModels, pl.DataFrame]:
    """All that a PD needs, and the `periods_at_risk` that it was fitted on."""
    states = States.learn(timeline, find_holidays(timeline))
    rows = periods_at_risk(timeline, states)
    moves, step = fit_moves(timeline, states, rows), timeline.calendar.step
    macro = rows.select("unemployment_pct", "house_price_growth_pct", period_start="month")
    options, year = timeline.assumptions, timeline.calendar.last_month // 12
    economy = options.long_runs.get(year) or Reversion.fit(macro, options.reversion_years)
    cures_to, unpaid = _cure_states(timeline, moves), _months_unpaid(timeline)
    return HistoryModels(step, moves, cures_to, unpaid, economy, has_collateral_kinds=True), rows


def with_losses(models: HistoryModels, timeline: Timeline) -> tuple[HistoryModels, pl.DataFrame]:
    """The models with an LGD, and the `workouts` that it was fitted on."""
    spells = workouts(timeline, models.moves.states.holidays)
    losses, closed = fit_losses(timeline, spells), spells.filter(pl.col("outcome") != OPEN)
    expected, _ = losses.of_new_defaults(losses.scores(closed))
    actual = (losses.settled(closed) / column(closed, "balance_at_default")).clip(0, 1)
    spread = BetaLgd.fit(actual, expected.clip(0, 1))
    return replace(models, losses=losses, lgd_concentration=spread.concentration), spells


def _cure_states(timeline: Timeline, moves: Moves) -> tuple[float, ...]:
    """With no cure on record, one would return to the commonest sound state."""
    states = moves.states
    is_cure = ~IS_FIRST & pl.col("is_in_default").shift() & ~pl.col("is_in_default")
    cures = timeline.rows.filter(is_cure, status=LIVE).select(states.index()).to_series()
    counts = np.bincount(cures.to_numpy(), minlength=len(states.names))
    if not counts.any():
        counts[np.argmax(moves.periods[: len(states.sound)])] = 1
    return tuple((counts / counts.sum()).tolist())


def _months_unpaid(timeline: Timeline) -> int:
    """For how long before a default the balance has usually stood still."""
    is_paying = (pl.col("status") == LIVE) & (pl.col("charge_off_amount") == 0)
    fell = ~IS_FIRST & is_paying & (pl.col("balance") < pl.col("balance").shift())
    since = pl.col("month") - pl.when(fell).then("month").forward_fill().over("loan_id")
    months = timeline.rows.select(since.filter(pl.col("months_in_default") == 0).median()).item()
    return min(round(months or 0), _MOST_MONTHS_UNPAID)


def _default_rates(rows: pl.DataFrame, step: int) -> pl.DataFrame:
    years = pl.len() * step / 12
    rate = pl.col("is_default").sum() / years
    by_year = rows.group_by(year=(pl.col("month") + step) // 12)
    return by_year.agg(default_rate=rate, loan_years=years).sort("year")


def _long_run_scale(timeline: Timeline, models: HistoryModels, rates: pl.DataFrame) -> float:
    """The mean of past yearly default rates, over the rate expected of next year."""
    counted = rates.filter(pl.col("loan_years") >= _LEAST_LOAN_YEARS)
    past = column(counted if counted["default_rate"].sum() else rates, "default_rate").mean()
    lines = past_lines(timeline).filter(~pl.col("is_in_default"))
    if lines.is_empty():
        return 1.0
    lines = lines.gather_every(1 + lines.height // _SAMPLED_LINES)
    ahead = HistoryForecaster(models).project(lines, BASELINE, 4)
    years = (ahead.survival.sum() + (lines.height - ahead.survival[-1].sum()) / 2) / 4
    return float(past * years / ahead.pd.sum())
