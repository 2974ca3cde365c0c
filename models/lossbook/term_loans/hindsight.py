"""The reserve that a tape's champions would have set at each past year-end, and what followed."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.parallel import Threads
from lossbook.projections import Segment
from lossbook.projections.hindsight import against_losses
from lossbook.scenarios import Reversion
from lossbook.term_loans.book import MID_PERIOD, LoanBook, has_known_loss, with_period_terms
from lossbook.term_loans.fitting import fit_prepayment
from lossbook.term_loans.forecaster import LoanForecaster, loan_lines
from lossbook.term_loans.models import LoanModels
from lossbook.term_loans.out_of_time import Contest
from lossbook.term_loans.outcomes import fit_resolution
from lossbook.term_loans.terms import months_between

_YEAR = pl.col("period_start").dt.year()
# A tape gives these as they stand today.
_UNKNOWN_THEN = (
    *("balance", "payment", "days_past_due", "in_forbearance", "undrawn_commitment"),
    *("charge_off_amount", "months_in_default"),
)


def past_reserves(book: LoanBook, default: Contest, loss: Contest) -> Iterator[pl.DataFrame]:
    """`as_of_date` and the columns of `against_losses`, before recoveries.

    A charge-off of unknown amount, or a workout that is still open, counts at what the LGD of the
    time gives it. There is nothing for a tape whose terms were overwritten.
    """
    if not book.assumptions.is_term_a_feature:
        return
    lost, still_open = book.loss_rows(), _open_workouts(book)
    ended_as = np.array(fit_resolution(book) or (1.0,))
    months = np.nan_to_num(column(still_open, "months_open")) + 1
    share = np.interp(months, range(len(ended_as)), ended_as)

    def reserved_at(cut: int) -> pl.DataFrame | None:
        pd, lgd = (each.test.fits.get((each.champion(cut), cut)) for each in (default, loss))
        if pd is None or lgd is None:
            return None
        known = book.years.filter(cut >= _YEAR)
        economy = Reversion.fit(known, book.assumptions.reversion_years)
        models = LoanModels(
            pd, fit_prepayment(book, known), None, lgd, None, economy, {}, run_out=book.run_out
        )
        models = replace(models, resolution=fit_resolution(book, date(cut, 12, 31)))
        amount = pl.when(has_known_loss(lost, book.assumptions)).then("charge_off_amount")
        losses = lost.select(
            line_id="loan_id", amount=amount.otherwise(lgd.predict_loss(lost)), year=_YEAR - cut - 1
        )
        expected = share * lgd.predict_loss(still_open)
        losses = losses.vstack(
            still_open.select(line_id="loan_id", amount=expected, year=_YEAR - cut - 1)
        )
        segment = Segment(_lines(book, cut), LoanForecaster(models))
        if segment.lines.is_empty():
            return None
        return against_losses(segment, losses, default.final - cut).with_columns(
            pl.col("predicted", "actual") / book.sampled_share, as_of_date=date(cut, 12, 31)
        )

    cuts = [window.cut for window in default.windows]
    # In a book so large that it is sampled, a second thread would take another 0.5 GB.
    found = map(reserved_at, cuts) if book.sampled_share < 1 else Threads().map(reserved_at, cuts)
    yield from (rows for rows in found if rows is not None)


def _open_workouts(book: LoanBook) -> pl.DataFrame:
    """The year of each default that has yet to end, as `loss_rows` has that of a charge-off."""
    months = book.tape.filter(pl.col("is_in_workout") & book.dates_defaults, status="live").select(
        "loan_id", months_open=months_between("default_date", "as_of_date")
    )
    others = book.other_defaults
    rows = book.years if others is None else pl.concat([book.years, others])
    rows = rows.filter("is_default").join(months, "loan_id", maintain_order="left")
    return book.with_default_balance(with_period_terms(book.with_features(rows)), MID_PERIOD)


def _lines(book: LoanBook, cut: int) -> pl.DataFrame:
    """The risk set on the day after the cut, with nothing that was learnt later."""
    start = book.years.filter(cut + 1 == _YEAR, pl.col("vintage") <= cut)
    start = book.beside(start, book.lives.select("loan_id", "maturity"))
    seen = -months_between("censor_date", pl.lit(date(cut, 12, 31)))
    start = (
        book.beside(start, book.tape.select("loan_id", "censor_date"))
        .with_columns(
            months_remaining=pl.col("maturity") + 1 - pl.col("months_on_book"), months_seen=seen
        )
        .filter(pl.col("months_remaining") > 0)
    )
    rows = book.starting_from(start).drop(_UNKNOWN_THEN)
    return loan_lines(rows.with_columns(is_in_workout=False, is_past_due=False))
