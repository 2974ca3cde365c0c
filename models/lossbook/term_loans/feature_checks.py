"""Checks on a book's features: whether one knows the outcome, and whether they have shifted."""

from functools import partial

import polars as pl

from lossbook.arrays import column
from lossbook.estimators.drift import CALENDAR
from lossbook.parallel import Threads
from lossbook.term_loans.book import LoanBook
from lossbook.term_loans.out_of_time import Contest
from lossbook.term_loans.specifications import loan_features
from lossbook.validation import population_stability, single_feature_auc


def single_feature_aucs(book: LoanBook) -> pl.DataFrame:
    """`feature, auc, is_in_use` for telling charged-off loans from the others.

    The term and the vintage are checked even where no model uses them: a high AUC shows a term
    that was overwritten, or a tape without its live loans.
    """
    step = round(1 / book.sampled_share)
    loans = book.with_features(book.loans.select("loan_id", "vintage", "status").gather_every(step))
    outcome = column(loans.select(is_bad=pl.col("status") == "charged_off"), "is_bad")
    used = loan_features(book).names()
    checked = dict.fromkeys([*used, "log_term_months", "vintage"])
    varied = [loans[name] for name in checked if loans[name].n_unique() > 1]
    aucs = Threads().map(
        lambda each: single_feature_auc(each, outcome, book.assumptions.seed), varied
    )
    rows = [(each.name, auc, each.name in used) for each, auc in zip(varied, aucs, strict=True)]
    schema = {"feature": pl.String, "auc": pl.Float64, "is_in_use": pl.Boolean}
    return pl.DataFrame(rows, schema, orient="row").drop_nulls()


def stability(contest: Contest) -> pl.DataFrame:
    """`cut, feature, psi` of the champion's score and features: the cut's year against the next."""
    found = Threads().map(partial(_stability, contest), [window.cut for window in contest.windows])
    schema = {"cut": pl.Int32, "feature": pl.String, "psi": pl.Float64}
    return pl.DataFrame([row for rows in found for row in rows], schema, orient="row")


def _stability(contest: Contest, cut: int) -> list[tuple[int, str, float]]:
    fit, year = (
        contest.test.fits.get((contest.champion(cut), cut)),
        pl.col("period_start").dt.year(),
    )
    before, after = (contest.test.rows.filter(year == cut + step) for step in (0, 1))
    if fit is None or before.is_empty() or after.is_empty():
        return []
    scores = (pl.Series(fit.predict(each)) for each in (before, after))
    names = (name for name in dict.fromkeys(fit.design.features()) if name != CALENDAR)
    return [
        (cut, "score", population_stability(*scores)),
        *((cut, name, population_stability(before[name], after[name])) for name in names),
    ]
