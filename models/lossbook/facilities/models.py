"""The EAD and LGD models that forecast a facility's loss."""

from dataclasses import replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.ead.models import CARRIED_FORWARD, FULLY_DRAWN, RATIO, Conversion
from lossbook.estimators import Fit, LeastSquares, LogitFit, Tobit
from lossbook.estimators.signs import risk_signs
from lossbook.facilities.variables import CRE_PRICES, EAD_FEATURES, LGD_FEATURES, for_forecasts
from lossbook.lgd import Lgd, LgdFit
from lossbook.lgd.estimators import fractional_logit
from lossbook.validation.ead_contest import Models


def ead_models(*macro: str) -> Models:
    """The first is the paper's conservative assumption, which needs no history."""
    features = EAD_FEATURES.plus(*macro)
    linear = LeastSquares(features, RATIO)
    return {
        "fully_drawn": FULLY_DRAWN,
        "carried_forward": CARRIED_FORWARD,
        "eadf_linear": Conversion("eadf", linear, winsorised_share=0.01),
        "eadf_tobit": Conversion("eadf", Tobit(features, RATIO, prior_sd=10.0)),
    }


def fit_lgd(defaults: pl.DataFrame) -> LgdFit[LogitFit]:
    """On `loss` over `exposure`. A price is left out if its fall would lower the LGD.

    Commercial property prices are one series for all, and stay only where their effect is clear.
    """
    features = LGD_FEATURES.plus(CRE_PRICES) if CRE_PRICES in defaults else LGD_FEATURES
    signs = risk_signs(features.numeric)
    model = replace(fractional_logit(features), signs=signs, must_be_clear=(CRE_PRICES,))
    return Lgd(model, "loss", "exposure").fit(defaults)


def exposure_at_default(fit: Fit, live: pl.DataFrame, is_beyond_horizon: bool) -> Floats:
    """The model knows construction loans alone, so any other is taken to be drawn in full.

    So is a construction loan, before the model applies, once it has outlived the model's horizon.
    """
    is_construction = live["facility_type"].eq_missing("construction").to_numpy()
    is_modelled = is_construction & (column(live, "limit") > 0)
    full = FULLY_DRAWN.predict(live)
    rows = for_forecasts(live.with_columns(balance=full)) if is_beyond_horizon else live
    return np.where(is_modelled, fit.predict(rows), full)
