"""Checks on a book's features: whether one knows the outcome, and whether they have shifted."""

from functools import partial

import polars as pl

from lossbook.estimators.drift import CALENDAR
from lossbook.parallel import Threads
from lossbook.term_loans.book import LoanBook
from lossbook.term_loans.out_of_time import Contest
from lossbook.term_loans.specifications import loan_features
from lossbook.validation.leakage import feature_aucs
from lossbook.validation.stability import population_shifts


def single_feature_aucs(book: LoanBook) -> pl.DataFrame:
    """`feature, auc, is_in_use` for telling charged-off loans from the others.

    The term and the vintage are checked even where no model uses them: a high AUC shows a term
    that was overwritten, or a tape without its live loans.
    """
    step = round(1 / book.sampled_share)
    is_default = pl.col("status") == "charged_off"
    loans = book.loans.select("loan_id", "vintage", is_default=is_default).gather_every(step)
    used, unused = loan_features(book).names(), ("log_term_months", "vintage")
    return feature_aucs(book.with_features(loans), used, unused, book.assumptions.seed)


def stability(contest: Contest) -> list[pl.DataFrame]:
    """`split, feature, psi` of the champion's score and features, from a cut's year to the next."""
    return Threads().map(partial(_stability, contest), [window.cut for window in contest.windows])


def _stability(contest: Contest, cut: int) -> pl.DataFrame:
    fit = contest.test.fits.get((contest.champion(cut), cut))
    years = [contest.test.rows.filter(pl.col("period_start").dt.year() == cut + n) for n in (0, 1)]
    if fit is None or not all(map(len, years)):
        return pl.DataFrame()
    names = [name for name in dict.fromkeys(fit.design.features()) if name != CALENDAR]
    scored = (rows.select(pl.Series("score", fit.predict(rows)), *names) for rows in years)
    return population_shifts(*scored).with_columns(split=cut)
