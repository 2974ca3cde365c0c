"""Refitting models at past year-ends, and choosing among them by what was known at the time."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.errors import FitError
from lossbook.estimators import Model
from lossbook.estimators.design import coded
from lossbook.parallel import spread
from lossbook.validation.windows import Window

# How many cuts before a date take part in choosing that date's champion.
CHOOSING_CUTS = 3
# What the model in use is also listed as.
CHAMPION = "champion"


def log_loss(rows: pl.DataFrame) -> float:
    """Mean cross-entropy of `predicted`, which rewards both ranking and calibration."""
    chance = column(rows, "predicted").clip(1e-15, 1 - 1e-15)
    return float(-np.log(np.where(column(rows, "is_default") == 1, chance, 1 - chance)).mean())


class RollingTest:
    """Each model's predictions for each window, from a fit on the rows up to the window's cut.

    `rows` need a `period_start`, and their `weight` is used if they have one. `skipped` says why
    a model could not be fitted at a cut. Naming the `categorical` columns speeds up the fits.
    `training` may pick among the rows up to each cut.
    """

    def __init__(
        self,
        models: Mapping[str, Model[Any]],
        rows: pl.DataFrame,
        windows: Sequence[Window],
        predict: Callable[[Any, pl.DataFrame], Floats] = lambda fit, rows: fit.predict(rows),
        categorical: Sequence[str] = (),
        training: Callable[[pl.DataFrame], pl.DataFrame] = lambda rows: rows,
    ) -> None:
        self.names, self._predict = list(models), predict
        self.rows = rows.with_row_index("row").rechunk()
        self._coded = coded(self.rows, categorical)
        self.fits: dict[tuple[str, int], Any] = {}
        self.skipped: dict[tuple[str, int], str] = {}
        self._predicted: dict[tuple[str, int], pl.DataFrame] = {}
        # The latest is the longest to fit, and should not be left to run alone at the end.
        task = partial(_test_window, models, self._coded, predict, training)
        tested = spread(task, reversed(windows))[::-1]
        for window, outcomes in zip(windows, tested, strict=True):
            for name, outcome in outcomes.items():
                key = name, window.cut
                if isinstance(outcome, str):
                    self.skipped[key] = outcome
                else:
                    self.fits[key], self._predicted[key] = outcome

    def add_combination(
        self, name: str, combine: Callable[[list[Any]], Any], windows: Sequence[Window]
    ) -> None:
        """Also test what `combine` makes of all the models' fits, wherever each has one."""
        for window in windows:
            keys = [(each, window.cut) for each in self.names]
            if failed := [self.skipped[key] for key in keys if key in self.skipped]:
                self.skipped[name, window.cut] = failed[0]
                continue
            fit = self.fits[name, window.cut] = combine([self.fits[key] for key in keys])
            test = window.test(self._coded)
            self._predicted[name, window.cut] = test.select(
                "row", predicted=self._predict(fit, test)
            )
        self.names.append(name)

    def predictions(self, name: str, cut: int, among: pl.DataFrame | None = None) -> pl.DataFrame:
        """The window's test rows with `predicted`; only those `among` some of `rows`, if given."""
        rows, predicted = self.rows if among is None else among, self._predicted[name, cut]
        # Looking each row up by its number is many times faster than a join.
        place = np.full(self.rows.height, -1)
        place[predicted["row"].to_numpy()] = np.arange(predicted.height)
        found = place[rows["row"].to_numpy()]
        return rows[np.flatnonzero(found >= 0)].with_columns(
            predicted["predicted"][found[found >= 0]]
        )

    def losses_known_at(
        self,
        year: int,
        loss: Callable[[pl.DataFrame], float] = log_loss,
        usable: Callable[[pl.DataFrame], pl.DataFrame] = lambda rows: rows,
        columns: Sequence[str] = (),
    ) -> dict[str, float]:
        """Each model's loss in the windows cut just before `year`, on test rows up to its end.

        The lowest is that year-end's champion. It is empty where no window tests every model.
        Naming the `columns` that `loss` and `usable` read saves time.
        """
        rows = self.rows.select("row", "period_start", *columns) if columns else self.rows
        since = pl.col("period_start").dt.year() > year - CHOOSING_CUTS
        known = usable(Window(year, year).train(rows)).filter(since).rechunk()
        cuts = [
            cut
            for cut in range(year - CHOOSING_CUTS, year)
            if all((name, cut) in self.fits for name in self.names)
        ]
        tests = {
            name: pl.concat(self.predictions(name, cut, known) for cut in cuts)
            for name in (self.names if cuts else ())
        }
        return {name: loss(rows) for name, rows in tests.items() if rows.height}


def _test_window(
    models: Mapping[str, Model[Any]],
    rows: pl.DataFrame,
    predict: Callable[[Any, pl.DataFrame], Floats],
    training: Callable[[pl.DataFrame], pl.DataFrame],
    window: Window,
) -> dict[str, tuple[Any, pl.DataFrame] | str]:
    """Each model's fit and predictions, or the reason that it has none."""
    train, test = training(window.train(rows)), window.test(rows)
    weights = column(train, "weight") if "weight" in train else None
    outcomes: dict[str, tuple[Any, pl.DataFrame] | str] = {}
    for name, model in models.items():
        try:
            fit = model.fit(train, weights)
        except FitError as error:
            outcomes[name] = str(error)
        else:
            outcomes[name] = fit, test.select("row", predicted=predict(fit, test))
    return outcomes
