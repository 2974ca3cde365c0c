"""Slices of a pool: losses fill them from the bottom, and repayments retire them from the top."""

from dataclasses import dataclass

import numpy as np

from lossbook.arrays import Floats


@dataclass(frozen=True)
class Tranche:
    """The slice of a pool's loss between two shares of its exposure."""

    attachment: float
    detachment: float

    def __post_init__(self) -> None:
        if not 0 <= self.attachment < self.detachment <= 1:
            raise ValueError(
                "a tranche needs 0 <= attachment < detachment <= 1, "
                f"not {self.attachment} and {self.detachment}"
            )

    def covered(self, amounts: Floats, exposure: float) -> Floats:
        """The share of the tranche that lies below each amount."""
        if exposure == 0:
            return np.zeros_like(amounts)
        share = (amounts / exposure - self.attachment) / (self.detachment - self.attachment)
        # An amount that lands on either end, but for rounding, is on that end.
        return np.where(share <= 1e-11 * self.attachment, 0, np.where(share >= 1 - 1e-11, 1, share))


@dataclass(frozen=True)
class TrancheRisk:
    """`expected_loss` is a share of the tranche.

    `break_even_spread` is the yearly premium on its outstanding balance that is worth as much as
    its losses. It holds no reward for risk.
    """

    attachment: float
    detachment: float
    expected_loss: float
    hit_probability: float
    wipe_out_probability: float
    break_even_spread: float


STANDARD_TRANCHES = (Tranche(0.0, 0.05), Tranche(0.05, 0.15), Tranche(0.15, 1.0))


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each path's losses up to the end of each period, with the `Pool`'s periods and balances."""

    losses: Floats
    period_years: Floats
    balance: Floats | None = None

    def break_even_spread(
        self, tranche: Tranche, exposure: float, weights: Floats | None, discount_rate: float
    ) -> float:
        """Losses and repayments fall in the middle of their period."""
        lost, outstanding = [0.0], [1.0]
        for period, losses in enumerate(self.losses.T):
            lost.append(np.average(tranche.covered(losses, exposure), weights=weights))
            top = exposure if self.balance is None else self.balance[period]
            unpaid = np.average(tranche.covered(losses + top, exposure), weights=weights)
            outstanding.append(unpaid - lost[-1])
        years = self.period_years
        discount = (1 + discount_rate) ** -(years.cumsum() - years / 2)
        premium = discount @ (years * np.convolve(outstanding, [0.5, 0.5], "valid"))
        return float(discount @ np.diff(lost) / premium)
