"""How a version that was approved with `borrow_cycle` forecasts: by its peers' stored slopes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats
from lossbook.estimators import LogitFit
from lossbook.projections.mixture import scaled
from lossbook.projections.projection import Forecaster, Projection
from lossbook.projections.wrapper import Wrapper
from lossbook.scenarios import Outlook, Reversion
from lossbook.scenarios.outlook import without_rebound

_SERIES = ("unemployment_pct", "unemployment_change_pct", "house_price_growth_pct")


@dataclass(frozen=True)
class Cycle:
    """How the log odds of the peers' charge-off rate follow the economy."""

    logit: LogitFit
    economy: Reversion


@dataclass(frozen=True, eq=False)
class BorrowedCycle(Wrapper):
    """`own` under the baseline. A scenario moves its defaults as it would the peers' losses."""

    models: Forecaster
    cycle: Cycle

    @property
    def own(self) -> Forecaster:
        return self.models

    def project(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> Projection:
        ahead = self.own.project(lines, Outlook(), quarters)
        usual = self._economy(lines, Outlook(), quarters)
        path = self._economy(lines, outlook, quarters)
        if outlook.scenario is None and outlook.shocks is None:
            return replace(ahead, economy=usual)
        gaps = without_rebound(
            {name: np.nan_to_num(path[name] - usual[name]) for name in _SERIES}, 4
        )
        if outlook.is_lagged:
            gaps = {name: each[np.arange(quarters) // 4 * 4] for name, each in gaps.items()}
        return replace(scaled(ahead, np.exp(self.cycle.logit.shift(gaps, usual))), economy=path)

    def _economy(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> dict[str, Floats]:
        """It returns to the book's own long run, or to the peers' where the book has none."""
        own, peers = self.own.reversion or self.cycle.economy, self.cycle.economy
        long_run = replace(peers, **{k: v for k, v in vars(own).items() if v is not None})
        unknown = {name: pl.lit(None, pl.Float64) for name in _SERIES if name not in lines}
        path = outlook.path(lines.with_columns(**unknown), long_run, quarters // 4, 4)
        return {name: each[:-1] for name, each in path.covariates().items()}

    def first_year(self, lines: pl.DataFrame) -> Projection:
        return self.own.first_year(lines)

    def pd_at_origination(self, lines: pl.DataFrame) -> Floats | None:
        return self.own.pd_at_origination(lines)

    def candidates(self) -> Mapping[str, tuple[float, Forecaster]]:
        alone = self.own.candidates().items()
        return {name: (weight, replace(self, models=each)) for name, (weight, each) in alone}

    def balance_years(self, ahead: Projection) -> Floats:
        return self.own.balance_years(ahead)

    def downturn_lgd(self, lgd: Floats) -> Floats | None:
        return self.own.downturn_lgd(lgd)

    @property
    def long_run_scale(self) -> float:
        return self.own.long_run_scale

    @property
    def macro_ranges(self) -> Mapping[str, tuple[float, float]]:
        terms = self.cycle.logit.design.numeric
        return {term.name: term.damped_beyond for term in terms if term.damped_beyond}
