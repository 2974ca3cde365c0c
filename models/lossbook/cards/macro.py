"""Leow and Crook's macro covariates, in an EAD model that a scenario can be run through."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import polars as pl

from lossbook.arrays import Floats
from lossbook.ead.models import at_default
from lossbook.estimators import Fit, Model
from lossbook.estimators.signs import without_wrong_effects

# In percentage points.
_SHIFTS = (-2.0, -1.0, 0.0, 1.0, 2.0, 4.0)


@dataclass(frozen=True)
class RisingWithMacro:
    """The model that `build` makes for some of `macro`, which are all higher in a worse economy.

    One is left out if raising it would lower the exposure of the defaults that it is fitted on.
    """

    build: Callable[[tuple[str, ...]], Model[Any]]
    macro: tuple[str, ...]

    def fit(self, rows: pl.DataFrame, weights: Floats | None = None) -> Fit:
        defaults, _ = at_default(rows)

        def fit(left_out: list[str]) -> Fit:
            used = tuple(name for name in self.macro if name not in left_out)
            return cast(Fit, self.build(used).fit(rows, weights))

        return without_wrong_effects(
            fit, lambda found: {name: _least_rise(found, defaults, name) for name in self.macro}
        )[0]


def _least_rise(fit: Fit, rows: pl.DataFrame, name: str) -> float:
    totals = [fit.predict(rows.with_columns(pl.col(name) + shift)).sum() for shift in _SHIFTS]
    return float(np.diff(totals).min())
