"""Some lines' totals by quarter: what defaults, when it is charged off, and what comes back."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.projections.discounting import USUAL_WORKOUT_MONTHS, workout_months
from lossbook.projections.projection import Forecaster, Projection
from lossbook.projections.reserves import drawn_shares

FLOWS = ("losses", "defaults", "performing", "workout_losses", "workout_balance", "lagged_losses")
# No workout is followed for longer.
WORKOUT_QUARTERS = 40
# US lenders must charge these off at 120 or 180 days past due.
_RETAIL_MONTHS = {"auto": 2.0, "other_consumer": 2.0, "credit_cards": 3.0}
_MOST_RECOVERED = 0.95


def flows(
    forecaster: Forecaster,
    ahead: Projection,
    weight: Floats | float = 1.0,
    own_share: Floats | None = None,
) -> pl.DataFrame:
    """FLOWS by `quarter`, from 1. Those of several blocks of lines add up.

    The lines that are not in default today have `defaults` and net `losses`, in the quarter of the
    default, and a `performing` balance at its end. `lagged_losses` spreads all those losses by
    the quarters until their charge-off, the default's own being the first. The lines in default
    have `workout_losses` and `workout_balance`, in the quarter that the workout ends.

    With an `own_share` of each loss, they are the lender's own, and leave out future drawings.
    """
    lines, exposed = ahead.lines, ahead.pd * ahead.ead
    if own_share is not None and lines["has_drawings_in_ead"].any():
        exposed = exposed * drawn_shares(ahead)
    counts = np.broadcast_to(weight, lines.height)
    borne, is_open = counts * (1 if own_share is None else own_share), lines["is_in_default"]
    lost, is_sound = exposed * ahead.lgd, ~is_open.to_numpy()
    by_line = lost.sum(axis=0) * borne
    lags, endings = _endings(forecaster, ahead, by_line * is_sound)
    found = (
        lost @ (borne * is_sound),
        exposed @ (counts * is_sound),
        (ahead.survival * ahead.balance) @ (counts * is_sound),
        endings @ by_line[~is_sound],
        endings @ (column(lines, "exposure") * counts)[~is_sound],
        lags * by_line[is_sound].sum(),
    )
    length = max(len(lost), WORKOUT_QUARTERS)
    columns = {name: padded(each, length) for name, each in zip(FLOWS, found, strict=True)}
    return pl.DataFrame({"quarter": 1 + np.arange(length), **columns})


def added(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(parts).group_by("quarter", maintain_order=True).sum()


def padded(values: Floats, length: int) -> Floats:
    return np.pad(values[:length], (0, max(length - len(values), 0)))


def _endings(forecaster: Forecaster, ahead: Projection, losses: Floats) -> tuple[Floats, Floats]:
    """As `Forecaster.workout_endings`. Without those, a workout is as likely to end at any age."""
    lines, is_open = ahead.lines, ahead.lines["is_in_default"]
    if own := forecaster.workout_endings(lines.filter(is_open), WORKOUT_QUARTERS):
        return own
    months = workout_months(lines, forecaster.workout_months)
    if "loan_type" in lines and forecaster.workout_months is None:
        usual = pl.col("loan_type").replace_strict(_RETAIL_MONTHS, default=USUAL_WORKOUT_MONTHS)
        months = column(lines.select(pl.col("workout_months").fill_null(usual)), "workout_months")
    months, weights = months.clip(min=1e-9), losses + 1e-100
    # Where a book can date only its charge-offs, its sound loans' losses are timed already.
    is_timed = (ahead.late_by_months / months).clip(0, 1) * ~lines["is_past_due"].to_numpy()
    timed, mean = (weights @ each / (weights.sum() or 1) for each in (is_timed, months))
    ends = 3.0 * np.arange(1, WORKOUT_QUARTERS + 1)
    new = timed + (1 - timed) * -np.expm1(-(ends - 1.5) / max(mean, 1e-9))
    old = -np.expm1(-ends[:, None] / months[is_open.to_numpy()])
    new[-1] = old[-1] = 1
    return np.diff(new, prepend=0), np.diff(old, axis=0, prepend=0)


def lag_shares(rows: pl.DataFrame) -> Floats:
    """Of `flows`: the share of a new default's loss that is charged off in each quarter."""
    lagged = column(rows, "lagged_losses")[:WORKOUT_QUARTERS]
    return lagged / lagged.sum() if lagged.any() else padded(np.ones(1), WORKOUT_QUARTERS)


def recovery_shares(curve: Sequence[float]) -> Floats:
    """A `Forecaster.recovery_curve` by quarter, for a charge-off in any month of the first."""
    monthly = np.convolve([*curve, 0.0], np.ones(3) / 3)
    shares = np.bincount((np.arange(len(monthly)) // 3).clip(max=WORKOUT_QUARTERS - 1), monthly)
    capped = shares * min(_MOST_RECOVERED / (shares.sum() or 1), 1)
    return padded(capped.astype(np.float64), WORKOUT_QUARTERS)


def later(amounts: Floats, shares: Floats) -> Floats:
    """Each quarter's amount, spread over it and those that follow. What falls after is left out."""
    return np.convolve(amounts, shares)[: len(amounts)]


def loss_path(rows: pl.DataFrame, recovered: Floats) -> pl.DataFrame:
    """From `flows` and `recovery_shares`. The last quarter has all that is later still.

    `defaults` and their net `losses` are counted as they arise, with today's in the first quarter.
    `charge_offs` and `recoveries` are counted as they are booked, and `balance` is performing.
    """
    losses, defaults, workouts = (column(rows, n) for n in ("losses", "defaults", "workout_losses"))
    gross = (later(losses, lag_shares(rows)) + workouts) / (1 - recovered.sum())
    gross[-1] += (losses.sum() + workouts.sum()) / (1 - recovered.sum()) - gross.sum()
    back = later(gross, recovered)
    back[-1] += gross.sum() * recovered.sum() - back.sum()
    is_first = np.arange(rows.height) == 0
    return rows.select(
        "quarter",
        defaults=defaults + is_first * column(rows, "workout_balance").sum(),
        losses=losses + is_first * workouts.sum(),
        charge_offs=gross.clip(min=0),
        recoveries=back.clip(min=0),
        balance="performing",
    )
