"""Refit at past year-ends, and predict the years that followed."""

from dataclasses import dataclass

import polars as pl

from lossbook.errors import FitError
from lossbook.term_loans.book import LoanBook
from lossbook.term_loans.fitting import default_hazard, fit_lgd
from lossbook.validation import Window


@dataclass(frozen=True, eq=False)
class Predictions:
    """Test rows of every window that could be fitted, and by cut why the others could not.

    Each frame has `cut, loan_id, period_start, actual, predicted`. In `losses` these are amounts,
    beside `approved_amount`.
    """

    defaults: list[pl.DataFrame]
    losses: list[pl.DataFrame]
    skipped_defaults: dict[int, str]
    skipped_losses: dict[int, str]


def predict_out_of_time(book: LoanBook, windows: list[Window]) -> Predictions:
    """Each test year is scored with the macro values published when it began.

    That tests the models, not the baseline path of the economy.
    """
    result = Predictions([], [], {}, {})
    years, losses = book.hazard_rows(), book.loss_rows()
    for window in windows:
        keys = (pl.lit(window.cut).alias("cut"), "loan_id", "period_start")
        try:
            hazard = default_hazard(book).fit(window.train(years))
        except FitError as error:
            result.skipped_defaults[window.cut] = str(error)
        else:
            test = window.test(years)
            result.defaults.append(
                test.with_columns(predicted=hazard.predict(test)).select(
                    *keys, "predicted", actual=pl.col("is_default").cast(pl.Float64)
                )
            )
        try:
            lgd = fit_lgd(book, window.train(losses))
        except FitError as error:
            result.skipped_losses[window.cut] = str(error)
        else:
            test = window.test(losses)
            predicted = lgd.predict(test) * lgd.exposure_at_default(test)
            result.losses.append(
                test.with_columns(predicted=predicted).select(
                    *keys, "predicted", "approved_amount", actual="charge_off_amount"
                )
            )
    return result
