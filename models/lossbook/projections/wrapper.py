"""A forecaster that adds to a programme's own models, and otherwise answers as they do."""

from abc import abstractmethod
from collections.abc import Sequence

import polars as pl

from lossbook.arrays import Floats
from lossbook.projections.projection import Forecaster


class Wrapper(Forecaster):
    @property
    @abstractmethod
    def own(self) -> Forecaster:
        """The programme's own models."""

    def effects(self, lines: pl.DataFrame) -> pl.DataFrame:
        return self.own.effects(lines)

    @property
    def method(self) -> str:
        return self.own.method

    @property
    def recovery_curve(self) -> Sequence[float]:
        return self.own.recovery_curve

    @property
    def workout_months(self) -> float | None:
        return self.own.workout_months

    def workout_endings(self, lines: pl.DataFrame, quarters: int) -> tuple[Floats, Floats] | None:
        return self.own.workout_endings(lines, quarters)

    @property
    def sampling_error(self) -> float | None:
        return self.own.sampling_error

    @property
    def lgd_concentration(self) -> float | None:
        return self.own.lgd_concentration


def own_models(forecaster: Forecaster) -> Forecaster:
    """Without anything that is borrowed."""
    return forecaster.own if isinstance(forecaster, Wrapper) else forecaster
