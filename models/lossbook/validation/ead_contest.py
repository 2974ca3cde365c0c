"""Testing EAD models on later years or on other accounts, and choosing one without seeing the test.

The first model is the champion where there is nothing to choose by, so it must always fit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.ead.models import at_default
from lossbook.errors import FitError
from lossbook.estimators import Model
from lossbook.validation.rolling import CHAMPION, CHOOSING_CUTS, RollingTest
from lossbook.validation.windows import Window

_FOLDS = 3

Models = Mapping[str, Model[Any]]


@dataclass(frozen=True, eq=False)
class Trial:
    """`predictions` are test rows with `predicted`, by model and split; `failed` gives reasons.

    Out of time, `fits` are by model and cut. Both list each cut's own champion as CHAMPION too.
    """

    predictions: dict[tuple[str, str], pl.DataFrame]
    failed: dict[str, str]
    champion: str
    fits: dict[tuple[str, int], Any] = field(default_factory=dict)

    def with_champion(self, name: str) -> "Trial":
        """As if that model had been chosen in every split."""
        own = {
            (CHAMPION, at): rows for (each, at), rows in self.predictions.items() if each == name
        }
        fits = {(CHAMPION, cut): fit for (each, cut), fit in self.fits.items() if each == name}
        return Trial(self.predictions | own, self.failed, name, self.fits | fits)


def squared_error(rows: pl.DataFrame) -> float:
    """At default, over the `scale` of each row where there is one."""
    rows, _ = at_default(rows)
    scale = column(rows, "scale") if "scale" in rows else 1.0
    return float(np.mean(((column(rows, "predicted") - column(rows, "exposure")) / scale) ** 2))


def out_of_time(models: Models, rows: pl.DataFrame, windows: Sequence[Window], group: str) -> Trial:
    """A row's `period_start` is its default's, before which it was not known to be a defaulter's.

    Each split is the last year fitted on, and its champion did best in the windows before it.
    Where none of those tests every model, folds of the training rows choose, by `group`.
    """
    last = windows[-1].last
    earlier = [Window(windows[0].cut - back, last) for back in range(CHOOSING_CUTS, 0, -1)]
    test = RollingTest(models, rows, [*earlier, *windows])

    def champion(year: int) -> str:
        losses = test.losses_known_at(year, squared_error)
        able = [name for name in losses if year == last or (name, year) in test.fits]
        if able:
            return min(able, key=losses.__getitem__)
        return cross_validated_champion(models, Window(year, year).train(rows), group)

    chosen = {window.cut: champion(window.cut) for window in windows}
    predictions = {
        (label, str(window.cut)): test.predictions(name, window.cut)
        for window in windows
        if window.train(rows).height and window.test(rows).height
        for label, name in (*((each, each) for each in models), (CHAMPION, chosen[window.cut]))
        if (name, window.cut) in test.fits
    }
    failed = {name: why for (name, cut), why in test.skipped.items() if cut == windows[-1].cut}
    fits = {
        (CHAMPION, cut): test.fits.get((name, cut), test.fits[test.names[0], cut])
        for cut, name in chosen.items()
    }
    return Trial(predictions, failed, champion(last), test.fits | fits)


def held_out(
    models: Models, train: pl.DataFrame, test: pl.DataFrame
) -> tuple[Trial, dict[str, Any]]:
    """One split, named `test`, and the fits. The trial's champion is simply the first model."""
    fits, failed = {}, {}
    for name, model in models.items():
        try:
            fits[name] = model.fit(train)
        except FitError as error:
            failed[name] = str(error)
    predictions = {
        (name, "test"): test.with_columns(predicted=fit.predict(test)) for name, fit in fits.items()
    }
    return Trial(predictions, failed, next(iter(models))), fits


def cross_validated_champion(models: Models, rows: pl.DataFrame, group: str) -> str:
    """The model with the least squared error over folds that keep each group together."""
    fold = rows[group].rank("dense") % _FOLDS
    trials = [
        held_out(models, rows.filter(fold != each), rows.filter(fold == each))[0]
        for each in fold.unique().sort()
    ]
    losses = {
        name: squared_error(pl.concat(trial.predictions[name, "test"] for trial in trials))
        for name in models
        if trials and not any(name in trial.failed for trial in trials)
    }
    return min(losses, key=losses.__getitem__, default=next(iter(models)))
