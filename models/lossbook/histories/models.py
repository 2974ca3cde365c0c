"""A history's fitted models."""

from dataclasses import dataclass

from lossbook.histories.covariates import MACRO
from lossbook.histories.losses import Losses
from lossbook.histories.moves import Moves
from lossbook.lgd import Downturn
from lossbook.scenarios import Reversion


@dataclass(frozen=True)
class HistoryModels:
    """All that a forecast needs. A period is `step` months.

    `cures_to` has the share of cures that return to each state. A loan defaults owing what it did
    `months_unpaid` earlier. Without `losses`, a default loses its whole balance. Without
    `has_collateral_kinds`, they were fitted as if all collateral followed house prices.
    """

    step: int
    moves: Moves
    cures_to: tuple[float, ...]
    months_unpaid: int
    economy: Reversion
    losses: Losses | None = None
    downturn: Downturn | None = None
    lgd_concentration: float | None = None
    long_run_scale: float = 1.0
    sampling_error: float | None = None
    has_collateral_kinds: bool = False

    @property
    def has_cures(self) -> bool:
        return self.losses is not None and bool(
            self.losses.cured_share or self.moves.states.holidays
        )

    def macro_ranges(self) -> dict[str, tuple[float, float]]:
        """Each macro value that has an effect, with the range that it was fitted on."""
        fits = [(self.losses.covariates, x) for x in self.losses.slopes()] if self.losses else []
        fits += [(self.moves.covariates, slopes) for slopes in self.moves.slopes()]
        return {
            each.name: (each.low, each.high)
            for covariates, slopes in fits
            for each, slope in zip(covariates.stretches, slopes, strict=False)
            if slope and each.name in MACRO
        }
