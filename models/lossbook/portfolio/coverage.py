"""Whether a VaR was exceeded as seldom as it should be."""

from dataclasses import dataclass

from scipy.special import rel_entr
from scipy.stats import binom, chi2


@dataclass(frozen=True)
class Coverage:
    """`binomial_p` is the chance of so many exceedances or more, if the VaR were right.

    `kupiec_p` is that of Kupiec's likelihood-ratio test, which also rejects too few.
    """

    years: int
    exceedances: int
    binomial_p: float
    kupiec_p: float


def coverage_test(years: int, exceedances: int, level: float) -> Coverage:
    ratio = rel_entr([exceedances, years - exceedances], [years * (1 - level), years * level])
    return Coverage(
        years,
        exceedances,
        binomial_p=float(binom.sf(exceedances - 1, years, 1 - level)),
        kupiec_p=float(chi2.sf(2 * ratio.sum(), 1)),
    )
