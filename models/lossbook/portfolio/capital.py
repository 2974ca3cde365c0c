"""The capital requirement of Basel's internal ratings-based approach (CRE31)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from lossbook.arrays import Floats

ExposureClass = Literal["corporate", "sme", "hvcre", "mortgage", "revolving", "other_retail"]

PD_FLOOR = 0.0005
# The correlation at a PD of 0 and of 1, and how fast it passes from one to the other.
_CORRELATIONS = {
    "corporate": (0.24, 0.12, 50),
    "sme": (0.20, 0.08, 50),
    "hvcre": (0.30, 0.12, 50),
    "mortgage": (0.15, 0.15, 1),
    "revolving": (0.04, 0.04, 1),
    "other_retail": (0.16, 0.03, 35),
}
_WITH_MATURITY = ("corporate", "sme", "hvcre")


def basel_correlation(pd: ArrayLike, exposure_class: ExposureClass = "corporate") -> Floats:
    """`sme` takes the whole firm-size adjustment, as for sales of €5 million or less."""
    safest, riskiest, speed = _CORRELATIONS[exposure_class]
    weight = np.expm1(-speed * np.asarray(pd, dtype=np.float64)) / np.expm1(-speed)
    return np.asarray(safest + (riskiest - safest) * weight)


def irb_capital(
    pd: ArrayLike,
    lgd: ArrayLike,
    maturity_years: ArrayLike = 2.5,
    exposure_class: ExposureClass = "corporate",
) -> Floats:
    """K, as a share of EAD; the risk weight is 12.5·K.

    `pd` is a long-run one-year PD, floored at 0.05%, and `lgd` a downturn LGD. The maturity is
    held between 1 and 5 years, and retail classes ignore it.
    """
    chance = np.maximum(np.asarray(pd, dtype=np.float64), PD_FLOOR)
    correlation = basel_correlation(chance, exposure_class)
    stressed = ndtr(
        (ndtri(chance) + np.sqrt(correlation) * ndtri(0.999)) / np.sqrt(1 - correlation)
    )
    capital = np.asarray(lgd, dtype=np.float64) * (stressed - chance)
    if exposure_class in _WITH_MATURITY:
        slope = (0.11852 - 0.05478 * np.log(chance)) ** 2
        maturity = np.clip(np.asarray(maturity_years, dtype=np.float64), 1, 5)
        capital = capital * (1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope)
    return np.asarray(capital)
