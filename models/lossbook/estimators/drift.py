"""A level that follows recent outcomes by a random walk, and returns to its mean in a forecast.

A `Logit` with a `Drift` steps once a year, by a prior of fixed size. `cells.fit_cells` steps once
in each period that it is given, by a size that the data choose.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.estimators.design import Curve, Features
from lossbook.estimators.signs import FitT

CALENDAR = "calendar_years"
# The prior's standard deviation for a year's change in the log odds.
_STEP_SD = 0.35
# A last year that is less complete than this shares the level of the year before.
_LEAST_YEAR_SHARE = 0.5


def drift_left(years: Floats, reversion_years: int) -> Floats:
    """The share of a level's distance from its mean that is left so long after it began to fade."""
    return np.asarray((1 - years / reversion_years).clip(min=0))


@dataclass(frozen=True)
class Drift:
    """The last level holds for one more year, and then fades over `reversion_years`.

    Rows count in the year of the date that they are `dated_by`. Without one, they need CALENDAR
    and the `months_observed` of their year.
    """

    reversion_years: int = 6
    dated_by: str | None = None

    def fit(
        self,
        fit: Callable[[Features, pl.DataFrame], FitT],
        features: Features,
        rows: pl.DataFrame,
        prior_sd: float | None,
    ) -> FitT:
        """`prior_sd` is that of `fit`. The level is the first curve of the result."""
        if self.dated_by:
            day = pl.col(self.dated_by).dt
            rows = rows.with_columns(day.year().alias(CALENDAR), months_observed=day.month())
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
        back = float(levels.mean() - levels[-1]) / self.reversion_years
        level = Curve(CALENDAR, (*years.tolist(), last + 1.0, last + 1.0 + self.reversion_years))
        return replace(
            logit,
            design=replace(logit.design, curves=(level, *logit.design.curves[1:])),
            estimates=(logit.estimates[0], *slopes.tolist(), 0.0, back, *logit.estimates[count:]),
            standard_errors=(
                *(logit.standard_errors[0], *errors, None, None),
                *logit.standard_errors[count:],
            ),
        )
