"""A logit whose level takes a random step in each calendar year."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.estimators.design import Curve, Features
from lossbook.estimators.logit import LogitFit

CALENDAR = "calendar_years"
# The prior's standard deviation for a year's change in the log odds.
_STEP_SD = 0.35
# A last year that is less complete than this shares the level of the year before.
_LEAST_YEAR_SHARE = 0.5


def with_drift(
    fit: Callable[[Features, pl.DataFrame], LogitFit],
    features: Features,
    rows: pl.DataFrame,
    prior_sd: float | None,
    reversion_years: int,
) -> LogitFit:
    """`rows` have CALENDAR, and the `months_observed` of their year. `prior_sd` is that of `fit`.

    The last level holds for one more year, and then returns to the mean level over
    `reversion_years`.
    """
    time = column(rows, CALENDAR)
    if not len(time):
        return fit(features, rows)
    first, last = int(time.min()), int(time.max())
    last -= column(rows, "months_observed")[time >= last].max() < 12 * _LEAST_YEAR_SHARE
    years = np.arange(first, last + 1.0)
    if len(years) < 2:
        return fit(features, rows)
    # On this scale, the prior that every slope has gives steps of the right size.
    scale, count = _STEP_SD / (prior_sd or 1), len(years)
    steps = Curve(CALENDAR, tuple((scale * (years - first)).tolist()))
    logit = fit(
        replace(features, curves=(steps, *features.curves)),
        rows.with_columns(pl.Series(CALENDAR, scale * (np.floor(time) - first))),
    )
    slopes = scale * np.array(logit.estimates[1:count])
    errors = [each and scale * each for each in logit.standard_errors[1:count]]
    levels = np.cumsum([0, *slopes])
    back = float(levels.mean() - levels[-1]) / reversion_years
    knots = (*years.tolist(), last + 1.0, last + 1.0 + reversion_years)
    return replace(
        logit,
        design=replace(logit.design, curves=(Curve(CALENDAR, knots), *logit.design.curves[1:])),
        estimates=(logit.estimates[0], *slopes.tolist(), 0.0, back, *logit.estimates[count:]),
        standard_errors=(
            *(logit.standard_errors[0], *errors, None, None),
            *logit.standard_errors[count:],
        ),
    )
