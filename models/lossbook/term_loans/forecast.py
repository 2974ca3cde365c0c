"""PD, LGD, exposure and expected loss of the live loans, year by year to maturity."""

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.scenarios import Outlook
from lossbook.term_loans.book import LoanBook
from lossbook.term_loans.fitting import LoanModels
from lossbook.term_loans.projection import BASELINE, Projection, in_blocks, periods_ahead, project

# Column suffix and length of each horizon; None runs to maturity.
HORIZON_YEARS = {"1y": 1, "5y": 5, "lifetime": None}


def forecast(book: LoanBook, models: LoanModels, outlook: Outlook = BASELINE) -> pl.DataFrame:
    """One row a live loan with months left to run.

    `exposure` is the scheduled balance at the as-of date. For each horizon, `ead` is averaged
    over the time of default and `lgd` over the money at default, so that `expected_loss` is
    exactly pd · lgd · ead. Losses are not discounted.
    """
    blocks = in_blocks(book.start_rows().filter("is_live"))
    return pl.concat(_by_horizon(project(live, models, outlook), models) for live in blocks)


def _by_horizon(ahead: Projection, models: LoanModels) -> pl.DataFrame:
    marginal, lgd, ead = ahead.pd, ahead.lgd, ahead.ead
    result = ahead.loans.select("loan_id", "vintage", exposure=ahead.balance())
    for suffix, length in HORIZON_YEARS.items():
        pd = marginal[:length].sum(axis=0).clip(max=1.0)
        at_default = (marginal * ead)[:length].sum(axis=0)
        loss = (marginal * ead * lgd)[:length].sum(axis=0)
        result = result.with_columns(
            pl.Series(f"pd_{suffix}", pd),
            pl.Series(f"lgd_{suffix}", _ratio(loss, at_default)),
            pl.Series(f"ead_{suffix}", _ratio(at_default, pd)),
            pl.Series(f"expected_loss_{suffix}", loss),
        )
    for suffix in ("1y", "lifetime"):
        usual = column(result, f"lgd_{suffix}")
        raised = models.downturn.apply(usual) if models.downturn else np.full_like(usual, np.nan)
        result = result.with_columns(pl.Series(f"downturn_lgd_{suffix}", raised).fill_nan(None))
    return result


def risk_drivers(book: LoanBook, models: LoanModels, count: int = 3) -> pl.DataFrame:
    """`loan_id, rank, feature, log_odds`: what most raises each live loan's hazard next year.

    `log_odds` is the feature's effect over its mean effect on the book that the models were
    fitted to. Features that lower the risk are not listed.
    """
    live = periods_ahead(book.start_rows().filter("is_live"), 0)
    effects = {"loan_id": pl.String, "feature": pl.String, "log_odds": pl.Float64}
    parts = [pl.DataFrame(schema=effects)]
    for effect in models.default.contributions(live) if live.height else ():
        above = effect - models.mean_effects[effect.name]
        parts.append(live.select("loan_id", feature=pl.lit(effect.name), log_odds=above))
    return (
        pl.concat(parts)
        .filter(pl.col("log_odds") > 1e-9)
        .sort("loan_id", "log_odds", "feature", descending=[False, True, False])
        .with_columns(rank=pl.int_range(1, pl.len() + 1).over("loan_id"))
        .filter(pl.col("rank") <= count)
    )


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return np.asarray(
        np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)
    )
