"""The loans that are simulated."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from lossbook.arrays import Floats, Integers

MAX_PERIODS = 1200


@dataclass(frozen=True, eq=False)
class Pool:
    """Build one with `one_period` or `over_periods`. Arrays are periods by loans.

    `pd` is the chance, seen from today, of default in each period. `balance` is the pool's
    expected performing balance at each period's end, or None where no principal is repaid.
    `sector` and `region` number the sorted labels from 0.
    """

    pd: Floats
    lgd: Floats
    ead: Floats
    period_years: Floats
    exposure: float
    balance: Floats | None
    sector: Integers
    region: Integers

    @classmethod
    def one_period(
        cls,
        pd: ArrayLike,
        lgd: ArrayLike,
        ead: ArrayLike,
        *,
        years: float = 1.0,
        exposure: float | None = None,
        sector: ArrayLike | None = None,
        region: ArrayLike | None = None,
    ) -> "Pool":
        """`pd`, `lgd` and `ead` are each one value a loan, or one for all."""
        columns = (
            _checked("pd", pd, 1, 1),
            _checked("lgd", lgd, 1, 1),
            _checked("ead", ead, math.inf, 1),
        )
        if len({len(values) for values in columns if values.ndim}) > 1:
            sizes = ", ".join(str(values.size) for values in columns)
            raise ValueError(
                f"pd, lgd and ead must have one value a loan; their lengths are {sizes}"
            )
        return cls.over_periods(
            *np.broadcast_arrays(*map(np.atleast_2d, columns)),
            period_years=years,
            exposure=exposure,
            sector=sector,
            region=region,
        )

    @classmethod
    def over_periods(
        cls,
        pd: ArrayLike,
        lgd: ArrayLike,
        ead: ArrayLike,
        *,
        prepayment: ArrayLike = 0.0,
        period_years: ArrayLike = 1.0,
        exposure: float | None = None,
        sector: ArrayLike | None = None,
        region: ArrayLike | None = None,
    ) -> "Pool":
        """`pd` is periods by loans: the chance of default for a loan live as the period begins.

        `prepayment` is the chance that a loan which does not default is repaid in the period.
        It, `lgd` and `ead` are periods by loans too, or one value a loan, or one for all.
        `exposure` is what tranches attach to, by default the first period's `ead`.
        """
        hazard = _checked("pd", pd, 1, 2)
        if hazard.ndim != 2 or not len(hazard):
            raise ValueError(f"pd must be periods by loans, not the shape {hazard.shape}")
        if len(hazard) > MAX_PERIODS:
            raise ValueError(
                f"pd has {len(hazard):,} periods, over {MAX_PERIODS:,}. Is it transposed?"
            )
        severity, size, repaid = (
            _shaped(name, _checked(name, values, highest, 2), hazard.shape)
            for name, values, highest in (
                ("lgd", lgd, 1),
                ("ead", ead, math.inf),
                ("prepayment", prepayment, 1),
            )
        )
        years = _shaped("period_years", np.asarray(period_years, np.float64), hazard.shape[:1])
        if not np.all(np.isfinite(years) & (years > 0)):
            raise ValueError(f"period_years must be above 0, not {years.min()}")
        if exposure is not None and not 0 <= exposure < math.inf:
            raise ValueError(f"exposure must be finite and not negative, not {exposure}")
        survival = np.cumprod((1 - hazard) * (1 - repaid), axis=0)
        at_risk = np.vstack([np.ones_like(hazard[:1]), survival[:-1]])
        is_repaying = len(hazard) > 1 or repaid.any()
        return cls(
            pd=hazard * at_risk,
            lgd=severity,
            ead=size,
            period_years=years,
            exposure=math.fsum(size[0]) if exposure is None else exposure,
            balance=(survival * np.vstack([size[1:], size[-1:]])).sum(1) if is_repaying else None,
            sector=label_codes("sector", sector, hazard.shape[1]),
            region=label_codes("region", region, hazard.shape[1]),
        )

    @property
    def expected_losses(self) -> Floats:
        """Periods by loans."""
        return self.pd * self.lgd * self.ead


def label_codes(name: str, labels: ArrayLike | pl.Series | None, loans: int) -> Integers:
    """Loans without a label share one code, the last."""
    if labels is None:
        return np.zeros(loans, np.int64)
    series = labels if isinstance(labels, pl.Series) else pl.Series(np.asarray(labels).tolist())
    if len(series) != loans:
        raise ValueError(f"{name} must have one label for each of {loans} loans, not {len(series)}")
    if series.null_count() == loans:
        return np.zeros(loans, np.int64)
    # Sorting the few distinct labels is several times as quick as ranking them all.
    if series.dtype == pl.String:
        known = series.drop_nulls().unique().sort()
        codes = series.replace_strict(known, np.arange(len(known)), default=len(known))
        return codes.to_numpy().astype(np.int64)
    ranks = series.rank("dense")
    return ranks.fill_null(series.n_unique()).to_numpy().astype(np.int64) - 1


def _checked(name: str, values: ArrayLike, highest: float, dimensions: int) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    if array.ndim > dimensions:
        wanted = "have one value a loan" if dimensions == 1 else "be periods by loans"
        raise ValueError(f"{name} must {wanted}, not the shape {array.shape}")
    is_bad = ~(np.isfinite(array) & (array >= 0) & (array <= highest))
    if is_bad.any():
        place = ", ".join(map(str, np.argwhere(np.atleast_1d(is_bad))[0]))
        allowed = "a fraction from 0 to 1" if highest == 1 else "finite and not negative"
        raise ValueError(f"{name}[{place}] is {array[is_bad][0]}; it must be {allowed}")
    return array


def _shaped(name: str, values: Floats, shape: tuple[int, ...]) -> Floats:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(f"{name} has the shape {values.shape}, and pd needs {shape}") from None
