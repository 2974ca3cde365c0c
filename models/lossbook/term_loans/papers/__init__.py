"""The two SBA papers' own experiments: resolved loans only, split at random.

Dropping live loans makes a loan's vintage give away its outcome, so these figures check the
papers' tables and say little about forecasting.
"""

from lossbook.term_loans.papers.default import default_trials, select_paper_features
from lossbook.term_loans.papers.loss import loss_trials
from lossbook.term_loans.papers.portfolios import experiments
from lossbook.term_loans.papers.sample import PAPER_MACRO, PaperSample
from lossbook.term_loans.papers.survival import COX_COVARIATES, fit_cox, survival_curves

__all__ = [
    "COX_COVARIATES",
    "PAPER_MACRO",
    "PaperSample",
    "default_trials",
    "experiments",
    "fit_cox",
    "loss_trials",
    "select_paper_features",
    "survival_curves",
]
