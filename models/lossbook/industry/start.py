"""Where a programme starts from: the industry, its siblings, and the share left to its models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import TypeAdapter

from lossbook.industry.blend import Blend, Fitted
from lossbook.industry.credibility import Credibility
from lossbook.industry.forecaster import IndustryForecaster
from lossbook.industry.projection import Stated
from lossbook.portfolio.correlation import Prior
from lossbook.projections import Forecaster
from lossbook.scenarios import Reversion

# Fitted models count for nothing at the fewest defaults that a hazard needs, and for all from the
# second figure. So too from the fewest charge-offs that an LGD needs, to so many more.
_DEFAULTS, _MORE_CHARGE_OFFS = (30, 150), 25
# At a PD of 1%, its log moves by so much with each point of its normal score.
_LOG_ODDS_A_SCORE = 2.7


def model_share(defaults: float, spare_charge_offs: float) -> float:
    """It rises smoothly, so that no one default makes a reserve jump."""
    ways = np.interp(defaults, _DEFAULTS, (0, 1)), spare_charge_offs / _MORE_CHARGE_OFFS
    way = float(np.clip(min(ways), 0, 1))
    return way * way * (3 - 2 * way)


@dataclass(frozen=True)
class Start:
    """`by_type` has the commonest type first.

    Its own models have `model_share` of the forecast. Those of its `family`, which are fitted on
    all the lender's programmes of its type, have `family_share` of the rest. With `keeps_lgd`,
    their LGD is taken as it is.
    """

    by_type: dict[str, Credibility]
    economy: Reversion
    model_share: float = 0.0
    family: str | None = None
    family_share: float = 0.0
    keeps_lgd: bool = False
    has_nine_grades: bool = False

    @property
    def main(self) -> Credibility:
        return next(iter(self.by_type.values()))

    def forecaster(
        self, own: Forecaster | None, shared: Forecaster | None = None, stated: Stated | None = None
    ) -> Forecaster:
        industry = IndustryForecaster(self.by_type, self.economy, stated or {})
        if own and shared and own.method != shared.method:
            own = None
        share = self.model_share * bool(own)
        parts = (own, share, False), (shared, (1 - share) * self.family_share, True)
        fitted = [Fitted(m, part, kind, self.keeps_lgd) for m, part, kind in parts if m and part]
        return Blend(fitted, industry) if fitted else industry

    def to_json(self) -> str:
        return _START.dump_json(self).decode()

    @classmethod
    def from_json(cls, text: str) -> "Start":
        return _START.validate_json(text)


_START = TypeAdapter(Start)


def fitted_share(forecaster: Forecaster) -> float:
    """How much of its forecast is made by the lender's own fitted models."""
    if isinstance(forecaster, Blend):
        return sum(each.share for each in forecaster.fitted)
    return float(not isinstance(forecaster, IndustryForecaster))


def book_prior(starts: Sequence[Start], sizes: Sequence[float]) -> Prior:
    """The mean of its programmes'. Doubt about a level is a risk that all its loans share."""
    rows = []
    for own in (each.main for each in starts):
        known = own.known
        doubt = (1 - own.default_weight) * (known.lender_spread / _LOG_ODDS_A_SCORE) ** 2
        variance = known.correlation / (1 - known.correlation) + doubt
        rows.append((variance / (1 + variance), known.traits.lgd_tie, own.economy_weight))
    return Prior(*np.average(rows, axis=0, weights=np.array(sizes) + 1e-9).tolist())
