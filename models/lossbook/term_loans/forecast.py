"""PD, LGD, exposure and expected loss of the live loans, over one year, five and to maturity."""

import polars as pl

from lossbook import projections
from lossbook.estimators.drift import CALENDAR
from lossbook.projections.drivers import highest_effects
from lossbook.term_loans.book import LoanBook, periods_ahead
from lossbook.term_loans.forecaster import LoanForecaster, loan_lines
from lossbook.term_loans.models import LoanModels


def forecast(book: LoanBook, models: LoanModels) -> pl.DataFrame:
    """One row a live loan.

    `exposure` is its balance, or else its scheduled one. For each horizon, `ead` is averaged
    over the time of default and `lgd` over the money at default, so that `expected_loss` is
    exactly pd · lgd · ead. Losses are not discounted.
    """
    lines = loan_lines(book.start_rows().filter("is_live"))
    figures = projections.forecast(projections.Segment(lines, LoanForecaster(models)))
    return lines.select("loan_id", "vintage", "exposure").hstack(figures)


def risk_drivers(lines: pl.DataFrame, models: LoanModels, count: int = 3) -> pl.DataFrame:
    """`loan_id, rank, feature, log_odds`: what most raises each live loan's hazard next year.

    `log_odds` is the feature's effect over its mean effect on the book that the models were
    fitted to. Features that lower the risk are not listed.
    """
    live = periods_ahead(lines, 0)
    own = models.default.contributions(live).drop(CALENDAR, strict=False)
    above = own.select(pl.col(name) - models.mean_effects[name] for name in sorted(own.columns))
    return highest_effects(live["loan_id"], above, count)
