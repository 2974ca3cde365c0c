"""The live loans' inputs to Basel's capital formula."""

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.portfolio.capital import PD_FLOOR, ExposureClass, basel_correlation, irb_capital
from lossbook.term_loans.book import LoanBook
from lossbook.term_loans.fitting import LoanModels
from lossbook.term_loans.projection import periods_ahead, project

# A year with fewer loan-years than this has no default rate worth averaging.
_LEAST_LOAN_YEARS = 100


def loan_capital(book: LoanBook, models: LoanModels, exposure_class: ExposureClass) -> pl.DataFrame:
    """One row a live loan, with its long-run PD, downturn LGD, EAD, maturity and capital.

    The PDs are next year's, scaled so that the book's default rate is its mean over past years.
    A loan in workout has a PD of 1, and holds capital for the downturn's addition to its LGD.
    """
    live = book.start_rows().filter("is_live")
    year = project(live, models, years=1)
    is_in_workout = live["is_in_workout"].to_numpy()
    yearly = year.pd[0] * 12 / year.months[0] * long_run_scale(book, models)
    pd = np.where(is_in_workout, 1.0, yearly.clip(PD_FLOOR, 0.999))
    lgd = models.downturn.apply(year.lgd[0]) if models.downturn else year.lgd[0]
    ead = np.maximum(year.ead[0], year.balance())
    # Level payments fall, on average, half way to maturity.
    remaining = column(live, "months_remaining")
    maturity = (np.where(live["is_revolver"], remaining, (remaining + 1) / 2) / 12).clip(1, 5)
    share = np.where(
        is_in_workout, lgd - year.lgd[0], irb_capital(pd, lgd, maturity, exposure_class)
    )
    return live.select(
        "loan_id",
        "vintage",
        long_run_pd=pd,
        downturn_lgd=lgd,
        regulatory_ead=ead,
        maturity_years=maturity,
        basel_correlation=basel_correlation(pd, exposure_class),
        capital=share * ead,
        risk_weighted_assets=12.5 * share * ead,
    )


def long_run_scale(book: LoanBook, models: LoanModels) -> float:
    """The mean of past yearly default rates, over the rate expected of next year's risk set."""
    past = (
        book.hazard_rows()
        .group_by("period_start")
        .agg(pl.col("is_default").sum(), years=pl.col("months_observed").sum() / 12)
        .sort("period_start")
    )
    counted = past.filter(pl.col("years") >= _LEAST_LOAN_YEARS)
    past = counted if counted["is_default"].sum() else past
    long_run = np.mean(column(past, "is_default") / column(past, "years"))
    ahead = periods_ahead(book.start_rows(), 0)
    if ahead.is_empty():
        return 1.0
    return float(long_run * column(ahead, "year_share").sum() / models.default.predict(ahead).sum())
