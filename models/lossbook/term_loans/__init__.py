"""The term-loan book: which features its models use, and how they combine into a forecast."""

from lossbook.term_loans.book import Assumptions, LoanBook
from lossbook.term_loans.fitting import LoanModels, fit_models
from lossbook.term_loans.forecast import HORIZON_YEARS, forecast
from lossbook.term_loans.out_of_time import Predictions, predict_out_of_time

__all__ = [
    "HORIZON_YEARS",
    "Assumptions",
    "LoanBook",
    "LoanModels",
    "Predictions",
    "fit_models",
    "forecast",
    "predict_out_of_time",
]
