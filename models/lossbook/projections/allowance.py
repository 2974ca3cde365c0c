"""Which of a line's expected losses is booked, and what it comes to under weighted scenarios."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from lossbook.arrays import Floats, Integers, column
from lossbook.projections.projection import Forecaster, Projection, Segment, over_blocks
from lossbook.projections.reserves import credit_losses, stages
from lossbook.scenarios import Outlook


@dataclass(frozen=True)
class Basis:
    """`stage_rule` is the `ratio, rise, cure_months` of `stages`."""

    standard: Literal["cecl", "ifrs9"] = "cecl"
    is_after_guarantees: bool = False
    stage_rule: tuple[float, float, int] = (2.0, 0.01, 6)

    @property
    def allowance(self) -> pl.Expr:
        """Of rows with `ecl_lifetime, ifrs9_allowance, guaranteed_share`."""
        loss = pl.col("ecl_lifetime" if self.standard == "cecl" else "ifrs9_allowance")
        return loss * (1 - self.is_after_guarantees * pl.col("guaranteed_share").fill_null(0))


@dataclass(frozen=True, eq=False)
class Terms:
    """All that an allowance rests on, besides the lines and their models."""

    outlooks: Mapping[str, Outlook]
    weights: Mapping[str, float]
    basis: Basis = Basis()

    def allowances(self, segment: Segment) -> Floats:
        by_scenario = over_blocks(_losses, segment, [self.outlooks[name] for name in self.weights])
        weights = self.weights.values()
        first, *others = (
            pl.concat(parts) * w for parts, w in zip(by_scenario, weights, strict=True)
        )
        losses, lines = sum(others, first), segment.lines
        rows = losses.with_columns(lines["guaranteed_share"])
        if self.basis.standard == "ifrs9":
            expected = segment.forecaster.pd_at_origination(lines)
            stage = stages(lines, column(losses, "pd"), expected, *self.basis.stage_rule)["stage"]
            by_stage = pl.when(stage == 1).then("ecl_12m").otherwise("ifrs9_lifetime")
            rows = rows.with_columns(ifrs9_allowance=by_stage)
        return rows.select(self.basis.allowance).to_series().to_numpy()


def _losses(_: Forecaster, ahead: Projection) -> pl.DataFrame:
    return credit_losses(ahead).with_columns(pd=ahead.pd.sum(axis=0))


def in_cents(amounts: Floats) -> Integers:
    """Whole cents, each within about one of its amount, that add up to the rounded total."""
    cents = np.diff(np.round(100 * amounts.cumsum()), prepend=0).astype(np.int64)
    if len(cents):
        cents[np.abs(cents).argmax()] += round(100 * math.fsum(amounts)) - cents.sum()
    return cents
