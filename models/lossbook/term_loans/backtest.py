"""What the term loans' champions forecast at each past year-end, for the backtest."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from lossbook.term_loans.book import MID_PERIOD, LoanBook, has_known_loss
from lossbook.term_loans.out_of_time import Contest
from lossbook.term_loans.outcomes import fit_resolution


def past_forecasts(book: LoanBook, default: Contest, loss: Contest) -> Iterator[pl.DataFrame]:
    """The loans at risk at each cut, with what its champions expected of the next year.

    Where no LGD could be fitted, a default loses its whole balance and `lgd_concentration` is
    null. `actual_loss` is null where a charge-off's amount is unknown, or a default is still open.
    Losses are before recoveries.
    """
    losses = book.loss_rows()
    amounts = losses.filter(has_known_loss(losses, book.assumptions)).select(
        "loan_id", "charge_off_amount"
    )
    is_spared = (pl.col("status") == "paid") | (pl.col("status") == "live") & ~pl.col(
        "is_in_workout"
    )
    amounts = pl.concat(
        [amounts, book.loans.filter(is_spared).select("loan_id", charge_off_amount=0.0)]
    )
    amounts = amounts.join(book.years.filter("is_default"), "loan_id", "semi")
    for window in default.windows:
        cut, name = window.cut, default.champion(window.cut)
        if (name, cut) not in default.test.fits:
            continue
        rows = default.test.predictions(name, cut).filter(
            pl.col("period_start").dt.year() == cut + 1, pl.col("vintage") <= cut
        )
        forecast = rows.select("loan_id", "is_default", "predicted")
        forecast = forecast.join(amounts, "loan_id", "left", maintain_order="left").select(
            "loan_id",
            "is_default",
            calendar_year=pl.lit(cut + 1),
            pd="predicted",
            actual_loss=pl.when("is_default").then("charge_off_amount").otherwise(0.0),
        )
        fit = loss.test.fits.get((loss.champion(cut), cut))
        rows = book.with_default_balance(rows, MID_PERIOD)
        lost, *_ = fit_resolution(book, date(cut, 12, 31)) or (1.0,)
        yield forecast.with_columns(
            lgd=(lost * fit.predict(rows)).clip(max=1) if fit else 1.0,
            ead=fit.exposure_at_default(rows) if fit else rows["scheduled_balance"],
            lgd_concentration=pl.lit(fit and fit.distribution.concentration, pl.Float64),
        )
