"""Which of a line's expected losses is booked, and what it comes to under weighted scenarios."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from lossbook.arrays import Floats, Integers, column
from lossbook.projections.projection import Forecaster, Projection, Segment, over_blocks
from lossbook.projections.reserves import credit_losses, stages
from lossbook.scenarios import Outlook

# Of rows of `credit_losses` with their `stage`.
IFRS9_ALLOWANCE = (
    pl.when(stage=1).then("ecl_12m").otherwise("ifrs9_lifetime").alias("ifrs9_allowance")
)


@dataclass(frozen=True)
class Basis:
    """`stage_rule` is the `ratio, rise, cure_months` of `stages`. `is_discounted` is CECL's.

    With `has_accrued_interest`, a line's amortised cost includes that.
    """

    standard: Literal["cecl", "ifrs9"] = "cecl"
    is_after_guarantees: bool = False
    stage_rule: tuple[float, float, int] = (2.0, 0.01, 6)
    is_discounted: bool = False
    has_accrued_interest: bool = False

    @property
    def cecl(self) -> pl.Expr:
        """The CECL figure of rows of `credit_losses`, as their `ecl_lifetime`."""
        name = "ecl_discounted" if self.is_discounted else "ecl_lifetime"
        return pl.col(name).alias("ecl_lifetime")

    @property
    def own_share(self) -> pl.Expr:
        """The part of a loss that the lender bears, on rows with a `guaranteed_share`."""
        return 1 - self.is_after_guarantees * pl.col("guaranteed_share").fill_null(0)

    @property
    def allowance(self) -> pl.Expr:
        """Of rows with `cecl`, `ifrs9_allowance` and `guaranteed_share`."""
        loss = pl.col("ecl_lifetime" if self.standard == "cecl" else "ifrs9_allowance")
        return loss * self.own_share

    @property
    def cost_share(self) -> pl.Expr:
        """Of lines, the amortised cost over the principal. A loss takes the same share of both."""
        return (pl.col("cost_share") + self.has_accrued_interest * pl.col("interest_share")).clip(0)


@dataclass(frozen=True, eq=False)
class Terms:
    """All that an allowance rests on, besides the lines and their models."""

    outlooks: Mapping[str, Outlook]
    weights: Mapping[str, float]
    basis: Basis = Basis()

    def allowances(self, segment: Segment) -> Floats:
        by_scenario = over_blocks(_losses, segment, [self.outlooks[name] for name in self.weights])
        weights = self.weights.values()
        losses, lines = weighted(map(pl.concat, by_scenario), weights), segment.lines
        rows = losses.with_columns(self.basis.cecl, lines["guaranteed_share"])
        if self.basis.standard == "ifrs9":
            expected = segment.forecaster.pd_at_origination(lines)
            stage = stages(lines, column(losses, "pd"), expected, *self.basis.stage_rule)["stage"]
            rows = rows.with_columns(stage).with_columns(IFRS9_ALLOWANCE)
        on_cost = self.basis.allowance * lines.select(self.basis.cost_share).to_series()
        return rows.select(on_cost).to_series().to_numpy()


def weighted(figures: Iterable[pl.DataFrame], weights: Iterable[float]) -> pl.DataFrame:
    """The mean of each scenario's figures."""
    first, *others = (each * weight for each, weight in zip(figures, weights, strict=True))
    return sum(others, first)


def _losses(_: Forecaster, ahead: Projection) -> pl.DataFrame:
    return credit_losses(ahead).with_columns(pd=ahead.pd.sum(axis=0))


def in_cents(amounts: Floats) -> Integers:
    """Whole cents, each within about one of its amount, that add up to the rounded total."""
    cents = np.diff(np.round(100 * amounts.cumsum()), prepend=0).astype(np.int64)
    if len(cents):
        cents[np.abs(cents).argmax()] += round(100 * math.fsum(amounts)) - cents.sum()
    return cents
