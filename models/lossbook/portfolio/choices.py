"""A user's choices of dependence and LGD, applied to whatever history there is."""

from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from lossbook.arrays import Floats
from lossbook.portfolio.capital import ExposureClass, basel_correlation
from lossbook.portfolio.dependence import Dependence
from lossbook.portfolio.severity import RandomLgd


@dataclass(frozen=True)
class Choices:
    """docs/settings.md describes each."""

    correlation: Literal["estimated", "basel"] | float = "estimated"
    degrees_of_freedom: float | None = None
    lgd: Literal["drawn", "fixed", "empirical"] = "drawn"
    lgd_correlation: float = 0.0
    exposure_class: ExposureClass = "corporate"

    def dependence(self, estimated: Dependence | None, pd: Floats) -> tuple[str, Dependence]:
        """Its source and the one-year dependence. Without an estimate, Basel's stands in."""
        if not isinstance(self.correlation, str):
            source, found = "stated", Dependence(self.correlation)
        elif self.correlation == "estimated" and estimated:
            source, found = "estimated", estimated
        else:
            source = "basel"
            found = Dependence(float(basel_correlation(pd, self.exposure_class).mean()))
        return source, replace(found, degrees_of_freedom=self.degrees_of_freedom)

    def lgd_draws(self, concentration: float, past: pl.DataFrame) -> RandomLgd | None:
        """`past` has `is_default, actual_loss, ead`. With no known loss, draws are beta."""
        if self.lgd == "fixed":
            return None
        known = past.filter("is_default", pl.col("ead") > 0).drop_nulls("actual_loss")
        if self.lgd == "empirical" and known.height:
            observed = (known["actual_loss"] / known["ead"]).clip(upper_bound=1)
            return RandomLgd.empirical(observed, self.lgd_correlation)
        return RandomLgd.beta(concentration, self.lgd_correlation)
