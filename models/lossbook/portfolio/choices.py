"""A user's choices of dependence and LGD, applied to whatever history there is."""

from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from lossbook.arrays import Floats
from lossbook.portfolio.capital import ExposureClass, basel_correlation
from lossbook.portfolio.correlation import Prior
from lossbook.portfolio.dependence import Dependence
from lossbook.portfolio.severity import RandomLgd


@dataclass(frozen=True)
class Choices:
    """docs/reference/settings.md describes each."""

    correlation: Literal["estimated", "basel"] | float = "estimated"
    degrees_of_freedom: float | None = None
    lgd: Literal["drawn", "fixed", "empirical"] = "drawn"
    lgd_correlation: float | None = None
    exposure_class: ExposureClass = "corporate"

    def dependence(
        self, estimated: Dependence | None, pd: Floats, is_borrowed: bool = False
    ) -> tuple[str, Dependence]:
        """Its source and the one-year dependence. Without an estimate, Basel's stands in.

        One that `is_borrowed` is wholly the industry's.
        """
        if not isinstance(self.correlation, str):
            source, found = "stated", Dependence(self.correlation)
        elif self.correlation == "estimated" and estimated:
            source, found = "industry" if is_borrowed else "estimated", estimated
        else:
            source = "basel"
            found = Dependence(float(basel_correlation(pd, self.exposure_class).mean()))
        return source, replace(found, degrees_of_freedom=self.degrees_of_freedom)

    def given(self, prior: Prior | None) -> "Choices":
        """With the industry's tie of the LGD to the cycle, unless one is stated."""
        if self.lgd_correlation is None and prior and self.correlation != 0:
            return replace(self, lgd_correlation=prior.lgd_tie)
        return self

    def lgd_draws(self, concentration: float, past: pl.DataFrame) -> RandomLgd | None:
        """`past` has `is_default, actual_loss, ead`. With no known loss, draws are beta."""
        if self.lgd == "fixed":
            return None
        known = past.filter("is_default", pl.col("ead") > 0).drop_nulls("actual_loss")
        if self.lgd == "empirical" and known.height:
            observed = (known["actual_loss"] / known["ead"]).clip(upper_bound=1)
            return RandomLgd.empirical(observed, self.lgd_correlation or 0.0)
        return RandomLgd.beta(concentration, self.lgd_correlation or 0.0)
