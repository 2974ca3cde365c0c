"""A tape, as the walk-forward test takes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.parallel import Result, Threads
from lossbook.term_loans.book import MID_PERIOD, LoanBook, has_known_loss, with_period_terms
from lossbook.term_loans.fitting import fit_prepayment
from lossbook.term_loans.forecaster import LoanForecaster, loan_lines
from lossbook.term_loans.models import LoanModels
from lossbook.term_loans.out_of_time import Contest
from lossbook.term_loans.outcomes import fit_resolution
from lossbook.term_loans.terms import months_between
from lossbook.validation.walk_forward import LGD, PD, Engine, LossTest

_YEAR = pl.col("period_start").dt.year()
# A tape gives these as they stand today.
_UNKNOWN_THEN = (
    *("balance", "payment", "days_past_due", "in_forbearance", "undrawn_commitment"),
    *("charge_off_amount", "months_in_default"),
)


class Champions(NamedTuple):
    """A year-end's fits, with None for one that could not be made, and its `resolution_curve`."""

    default: Any
    lgd: Any
    resolution: tuple[float, ...] | None


@dataclass(frozen=True, eq=False)
class TapeEngine(Engine[Champions]):
    """A champion may be chosen by its record, so the contests have fitted every year-end already.

    Its tests cover each window's years, and its losses are before recoveries.
    """

    book: LoanBook
    default: Contest
    loss: Contest

    def known_at(self, year: int) -> Self:
        return replace(self, last_year=year)

    def fit(self) -> tuple[Champions, dict[str, str]]:
        cut, fits, skipped = self.last_year, [], {}
        for family, contest in ((PD, self.default), (LGD, self.loss)):
            fits.append(contest.test.fits.get(key := (contest.champion(cut), cut)))
            if key in contest.test.skipped:
                skipped[family] = contest.test.skipped[key]
        return Champions(fits[0], fits[1], fit_resolution(self.book, date(cut, 12, 31))), skipped

    def forecaster(self, models: Champions) -> LoanForecaster:
        book, known = self.book, self.book.years.filter(self.last_year >= _YEAR)
        economy = book.long_run(self.last_year)
        whole = LoanModels(
            models.default, fit_prepayment(book, known), None, models.lgd, None, economy, {}
        )
        return LoanForecaster(replace(whole, run_out=book.run_out, resolution=models.resolution))

    @property
    def outcomes(self) -> pl.DataFrame:
        return self.default.tested_rows.select("calendar_year", "actual", "age_years", "year_share")

    def year_ahead(self, known: Self, models: Champions) -> pl.DataFrame:
        """Where no LGD could be fitted, a default loses its whole balance."""
        book, cut, fit = self.book, known.last_year, models.lgd
        is_next = (cut + 1 == _YEAR) & (pl.col("vintage") <= cut)
        among = self.default.test.rows.filter(is_next)
        rows = self.default.test.predictions(self.default.champion(cut), cut, among)
        owing, (lost, *_) = book.with_default_balance(rows, MID_PERIOD), models.resolution or (1.0,)
        return self._with_state(
            rows.select(
                "loan_id",
                "is_default",
                "age_years",
                "naics_sector",
                *book.extra_features,
                pd="predicted",
            )
            .join(self._amounts, "loan_id", "left", maintain_order="left")
            .with_columns(
                calendar_year=pl.lit(cut + 1),
                actual_loss=pl.when("is_default").then("actual_loss").otherwise(0.0),
                lgd=(lost * fit.predict(owing)).clip(max=1) if fit else 1.0,
                ead=fit.exposure_at_default(owing) if fit else owing["scheduled_balance"],
                lgd_concentration=pl.lit(fit and fit.distribution.concentration, pl.Float64),
            )
        )

    def default_test(self, known: Self, year_ahead: pl.DataFrame) -> pl.DataFrame:
        return self._with_state(self.default.champion_rows(known.last_year))

    def loss_test(self, known: Self, models: Champions) -> LossTest:
        past = self.loss.tested_rows.filter(pl.col("calendar_year") <= known.last_year)
        tested = self._with_state(self.loss.champion_rows(known.last_year))
        return LossTest(tested, past, models.lgd.denominator)

    def later_losses(self, known: Self, models: Champions) -> tuple[pl.DataFrame, pl.DataFrame]:
        """An unknown amount, or an open workout, counts at what the LGD of the time gives it.

        There are none for a tape whose terms were overwritten.
        """
        book, cut = self.book, known.last_year
        if not book.assumptions.is_term_a_feature:
            return pl.DataFrame(), pl.DataFrame()
        lost, (still_open, share) = book.loss_rows(), self._open_workouts
        amount = pl.when(has_known_loss(lost, book.assumptions)).then("charge_off_amount")
        losses = (
            lost.with_columns(amount=amount.otherwise(models.lgd.predict_loss(lost))),
            still_open.with_columns(amount=share * models.lgd.predict_loss(still_open)),
        )
        return _lines(book, cut), pl.concat(
            each.select("amount", line_id="loan_id", year=_YEAR - cut - 1) for each in losses
        )

    def each_cut(self, task: Callable[[int], Result], cuts: Sequence[int]) -> list[Result]:
        """What is left to do is too little to send to a cluster."""
        # In a book so large that it is sampled, a second thread would take another 0.5 GB.
        return list(map(task, cuts)) if self.sampled_share < 1 else Threads().map(task, cuts)

    def _with_state(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.join(
            self.book.loans.select("loan_id", "state"), "loan_id", maintain_order="left"
        )

    @cached_property
    def _amounts(self) -> pl.DataFrame:
        """`loan_id, actual_loss` of each default that has ended with a known loss, or with none."""
        book, losses, status = self.book, self.book.loss_rows(), pl.col("status")
        known = losses.filter(has_known_loss(losses, book.assumptions))
        spared = book.loans.filter(
            (status == "paid") | (status == "live") & ~pl.col("is_in_workout")
        )
        amounts = known.select("loan_id", actual_loss="charge_off_amount").vstack(
            spared.select("loan_id", actual_loss=0.0)
        )
        return amounts.join(book.years.filter("is_default"), "loan_id", "semi")

    @cached_property
    def _open_workouts(self) -> tuple[pl.DataFrame, Floats]:
        """The year of each default that has yet to end, and its loss over a usual charge-off's."""
        book, others = self.book, self.book.other_defaults
        is_open = pl.col("is_in_workout") & book.dates_defaults
        months = book.tape.filter(is_open, status="live").select(
            "loan_id", months_open=months_between("default_date", "as_of_date")
        )
        rows = book.years if others is None else pl.concat([book.years, others])
        rows = rows.filter("is_default").join(months, "loan_id", maintain_order="left")
        rows = book.with_default_balance(with_period_terms(book.with_features(rows)), MID_PERIOD)
        curve, ages = fit_resolution(book) or (1.0,), np.nan_to_num(column(rows, "months_open")) + 1
        return rows, np.asarray(np.interp(ages, range(len(curve)), curve))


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
