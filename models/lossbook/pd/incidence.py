"""From hazards to the chance of default in each future period."""

import numpy as np

from lossbook.arrays import Floats, running_sum


def marginal_default_probabilities(
    default: Floats, prepayment: Floats | None = None, live_share: Floats | None = None
) -> Floats:
    """The chance that a loan live today defaults in each period; arrays are periods by loans.

    With default hazard h, and prepayment hazard g among loans that do not default in the period,
    that is h(k) · Π(1 - h(j))(1 - g(j)) over j < k.

    Where repaid loans stayed in the risk set for want of a payoff date, h is a sub-distribution
    hazard. All its defaults fall on the `live_share` of that set which is still outstanding, so
    the chances are divided by it. They never sum to more than 1.
    """
    stays = 1 - default if prepayment is None else (1 - default) * (1 - prepayment)
    at_risk = np.ones_like(default)
    for period in range(1, len(default)):
        at_risk[period] = at_risk[period - 1] * stays[period - 1]
    cumulative = running_sum(at_risk * default)
    if live_share is not None:
        cumulative /= live_share
    return np.diff(np.minimum(cumulative, 1.0), axis=0, prepend=0.0)
