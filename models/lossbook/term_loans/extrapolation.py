"""Where a projection asks the models about an economy that they were not fitted on."""

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.lgd import TwoStageFit
from lossbook.scenarios import MACRO_COLUMNS
from lossbook.term_loans.book import LoanBook
from lossbook.term_loans.fitting import LoanModels
from lossbook.term_loans.projection import Projection

# The range leaves out this share of loan-years at each end, so that one odd county cannot set it.
_OUTER_SHARE = 0.005


def outside_fitted_range(book: LoanBook, models: LoanModels, ahead: Projection) -> pl.DataFrame:
    """`feature, low, high, share` for each macro feature in use.

    `share` is that of the expected loss which arises with the feature below `low` or above `high`.
    """
    loss = models.lgd.estimator
    designs = (
        models.default.design,
        (loss.severity if isinstance(loss, TwoStageFit) else loss).design,
    )
    used = {name for design in designs for name in design.features()}
    losses = ahead.expected_losses
    economies = [ahead.economy.known_after(year) for year in range(len(losses))]
    rows = []
    for name in (name for name in MACRO_COLUMNS if name in used and losses.any()):
        low, high = np.nanquantile(column(book.years, name), [_OUTER_SHARE, 1 - _OUTER_SHARE])
        values = np.array([column(economy, name) for economy in economies])
        rows.append(
            (name, low, high, losses[(values < low) | (values > high)].sum() / losses.sum())
        )
    schema = {"feature": pl.String, "low": pl.Float64, "high": pl.Float64, "share": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")
