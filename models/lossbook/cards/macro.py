"""Leow and Crook's macro covariates, in an EAD model that a scenario can be run through."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from lossbook.arrays import Floats
from lossbook.ead.models import at_default
from lossbook.estimators import Fit, Model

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
        found: Fit = self.build(self.macro).fit(rows, weights)
        defaults, _ = at_default(rows)
        right = tuple(name for name in self.macro if _never_falls(found, defaults, name))
        return (
            found if right == self.macro else RisingWithMacro(self.build, right).fit(rows, weights)
        )


def _never_falls(fit: Fit, rows: pl.DataFrame, name: str) -> bool:
    totals = [fit.predict(rows.with_columns(pl.col(name) + shift)).sum() for shift in _SHIFTS]
    return bool((np.diff(totals) >= 0).all())
