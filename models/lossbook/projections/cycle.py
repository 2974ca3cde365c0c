"""The credit cycle of a lender's peers, lent to a book whose own history has seen none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.special import ndtri

from lossbook.arrays import Floats
from lossbook.errors import TooFewEventsError
from lossbook.estimators import Features, Logit, LogitFit
from lossbook.estimators.signs import risk_signs
from lossbook.projections.projection import Forecaster, Projection
from lossbook.scenarios import Outlook, Reversion
from lossbook.scenarios.outlook import without_rebound

SIGNS = risk_signs(["unemployment_pct", "unemployment_change_pct", "house_price_growth_pct"])
_LEAST_QUARTERS = 40
# A net charge-off rate can be 0 or less, which no default rate is.
_LEAST_RATE = 0.0002


@dataclass(frozen=True)
class Cycle:
    """How the log odds of the peers' charge-off rate follow the economy, and its mean by year."""

    logit: LogitFit
    economy: Reversion
    yearly_rates: dict[int, float]

    @classmethod
    def fit(cls, quarters: pl.DataFrame, reversion_years: int = 3) -> "Cycle":
        """From each quarter's `period_start`, yearly `rate`, and SIGNS as it began."""
        names = tuple(name for name in SIGNS if quarters[name].count() >= _LEAST_QUARTERS)
        if quarters.height < _LEAST_QUARTERS or not names:
            raise TooFewEventsError(
                f"it needs {_LEAST_QUARTERS} quarters of the peers' charge-off rates, with "
                "national unemployment or house prices for them"
            )
        rows = quarters.drop_nulls(names).with_columns(pl.col("rate").clip(0, 1))
        model = Logit(Features(names, damped=names), "rate", robust=True, signs=SIGNS)
        years = quarters.group_by(year=pl.col("period_start").dt.year()).agg(
            pl.mean("rate"), pl.len()
        )
        rates = dict(years.filter(len=4).sort("year").select("year", "rate").iter_rows())
        return cls(model.fit(rows), Reversion.fit(quarters, reversion_years), rates)

    def shocks(self, lgd: float) -> dict[int, float]:
        """By year, the normal score of the default rate that the charge-offs imply at that LGD."""
        return {
            year: float(ndtri(min(max(rate, _LEAST_RATE) / lgd, 0.5)))
            for year, rate in self.yearly_rates.items()
        }


@dataclass(frozen=True, eq=False)
class BorrowedCycle(Forecaster):
    """`own` under the baseline. A scenario moves its defaults as it would the peers' losses."""

    own: Forecaster
    cycle: Cycle

    def project(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> Projection:
        ahead = self.own.project(lines, Outlook(), quarters)
        usual = self._economy(lines, Outlook(), quarters)
        path = self._economy(lines, outlook, quarters)
        if outlook.scenario is None and outlook.shocks is None:
            return replace(ahead, economy=usual)
        gaps = without_rebound({name: np.nan_to_num(path[name] - usual[name]) for name in SIGNS}, 4)
        if outlook.is_lagged:
            gaps = {name: each[np.arange(quarters) // 4 * 4] for name, each in gaps.items()}
        return replace(_scaled(ahead, np.exp(self.cycle.logit.shift(gaps, usual))), economy=path)

    def _economy(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> dict[str, Floats]:
        """It returns to the book's own long run, or to the peers' where the book has none."""
        own, peers = self.own.reversion or self.cycle.economy, self.cycle.economy
        long_run = replace(peers, **{k: v for k, v in vars(own).items() if v is not None})
        unknown = {name: pl.lit(None, pl.Float64) for name in SIGNS if name not in lines}
        path = outlook.path(lines.with_columns(**unknown), long_run, quarters // 4, 4)
        return {name: each[:-1] for name, each in path.covariates().items()}

    @property
    def method(self) -> str:
        return self.own.method

    def first_year(self, lines: pl.DataFrame) -> Projection:
        return self.own.first_year(lines)

    def pd_at_origination(self, lines: pl.DataFrame) -> Floats | None:
        return self.own.pd_at_origination(lines)

    def candidates(self) -> Mapping[str, tuple[float, Forecaster]]:
        alone = self.own.candidates().items()
        return {name: (weight, replace(self, own=each)) for name, (weight, each) in alone}

    def effects(self, lines: pl.DataFrame) -> pl.DataFrame:
        return self.own.effects(lines)

    def balance_years(self, ahead: Projection) -> Floats:
        return self.own.balance_years(ahead)

    def downturn_lgd(self, lgd: Floats) -> Floats | None:
        return self.own.downturn_lgd(lgd)

    @property
    def recovery_curve(self) -> Sequence[float]:
        return self.own.recovery_curve

    @property
    def sampling_error(self) -> float | None:
        return self.own.sampling_error

    @property
    def long_run_scale(self) -> float:
        return self.own.long_run_scale

    @property
    def lgd_concentration(self) -> float | None:
        return self.own.lgd_concentration

    @property
    def macro_ranges(self) -> Mapping[str, tuple[float, float]]:
        terms = self.cycle.logit.design.numeric
        return {term.name: term.damped_beyond for term in terms if term.damped_beyond}


def _scaled(ahead: Projection, factor: Floats | float) -> Projection:
    """With the force of default in each quarter multiplied by `factor`."""
    left = (1 - ahead.pd.cumsum(axis=0)).clip(0, 1)
    before = np.vstack([np.ones_like(left[:1]), left[:-1]])
    spared = np.divide(left, before, np.ones_like(left), where=before > 0)
    scaled = (spared**factor).cumprod(axis=0)
    survival = ahead.survival * np.divide(scaled, left, np.zeros_like(left), where=left > 0)
    return replace(ahead, pd=-np.diff(scaled, axis=0, prepend=1.0), survival=survival)
