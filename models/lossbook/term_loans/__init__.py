"""The term-loan book: which features its models use, and how they combine into a forecast."""

from lossbook.term_loans.book import Assumptions, LoanBook
from lossbook.term_loans.fitting import fit_models
from lossbook.term_loans.forecast import risk_drivers
from lossbook.term_loans.models import LoanModels
from lossbook.term_loans.out_of_time import Contest, lgd_contest, pd_contest
from lossbook.term_loans.specifications import lgd_models, pd_models

__all__ = [
    "Assumptions",
    "Contest",
    "LoanBook",
    "LoanModels",
    "fit_models",
    "lgd_contest",
    "lgd_models",
    "pd_contest",
    "pd_models",
    "risk_drivers",
]
