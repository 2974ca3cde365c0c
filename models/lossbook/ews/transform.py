"""Indicators on one scale, learnt from the training rows. A missing value takes the median."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from lossbook.arrays import Floats

Kind = Literal["ecdf", "normal_scores"]


@dataclass(frozen=True, eq=False)
class Transform:
    """`ecdf` is the paper's: the share of training values at or below one.

    `normal_scores` is the normal quantile of that, which tells the worst bank in a thousand from
    the worst in a hundred.
    """

    kind: Kind
    ascending: tuple[Floats, ...]

    @classmethod
    def learn(cls, kind: Kind, values: Floats) -> "Transform":
        return cls(kind, tuple(np.sort(each[np.isfinite(each)]) for each in values.T))

    @property
    def medians(self) -> Floats:
        return np.array([each[len(each) // 2] for each in self.ascending])

    def filled(self, values: Floats) -> Floats:
        return np.where(np.isfinite(values), values, self.medians)

    def apply(self, values: Floats) -> Floats:
        pairs = zip(self.filled(values).T, self.ascending, strict=True)
        return np.column_stack([self._column(each, known) for each, known in pairs])

    def _column(self, values: Floats, known: Floats) -> Floats:
        # Searching in order is several times as fast as searching at random.
        distinct, place = np.unique(values, return_inverse=True)
        up_to = np.searchsorted(known, distinct, side="right")
        if self.kind == "ecdf":
            return np.asarray(up_to[place] / len(known))
        middle = (np.searchsorted(known, distinct) + up_to) / 2
        return np.asarray(ndtri((middle + 0.5) / (len(known) + 1))[place])
