"""Leow and Crook's (2016) mixture: P(over limit) · limit + (1 - P) · balance."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.errors import FitError
from lossbook.estimators import Features, RandomEffects, RandomEffectsFit
from lossbook.estimators.verbs import checked_weights
from lossbook.pd import HazardFit, LogitHazard


@dataclass(frozen=True)
class MixtureFit:
    """`limit` is None where no training limit ever changed, and the limit is carried forward."""

    overstretched: HazardFit
    limit: RandomEffectsFit | None
    balance: RandomEffectsFit

    def predict(self, rows: pl.DataFrame) -> Floats:
        chance = self.overstretched.predict(rows)
        limit = self.limit.predict(rows) if self.limit else column(rows, "limit")
        balance = self.balance.predict(rows)
        return np.asarray(chance * limit.clip(min=0) + (1 - chance) * balance.clip(min=0))


@dataclass(frozen=True)
class Mixture:
    """Rows are the months of accounts that went on to default, with their lagged features.

    They have `account_id`, the lagged `limit`, the month's own `exposure` and `later_limit`, and
    `is_ever_overstretched`. The limit is learnt from the accounts that were ever at or over it, and
    the balance from the others, in months when it is above `min_balance`.
    """

    survival_features: Features
    panel_features: Features
    min_balance: float = 200.0

    def fit(self, rows: pl.DataFrame, weights: Floats | None = None) -> MixtureFit:
        weights = checked_weights(rows, weights)
        events = rows.with_columns(is_overstretched=pl.col("exposure") >= pl.col("later_limit"))
        survival = LogitHazard(self.survival_features, event="is_overstretched").fit(
            events, weights
        )

        def panel(outcome: str, is_used: pl.Series) -> RandomEffectsFit:
            model = RandomEffects(self.panel_features, outcome, "account_id")
            used = rows.select("account_id", outcome, *self.panel_features.names()).filter(is_used)
            try:
                return model.fit(used, weights[is_used.to_numpy()])
            except FitError as error:
                raise FitError(f"its panel model of {outcome} fails: {error}") from None

        is_ever = rows["is_ever_overstretched"]
        is_constant = (rows["later_limit"] == rows["limit"]).filter(is_ever).all()
        return MixtureFit(
            survival,
            None if is_constant else panel("later_limit", is_ever),
            panel("exposure", ~is_ever & (rows["exposure"] > self.min_balance)),
        )
