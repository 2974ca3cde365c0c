"""Rolling contests between a book's models."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.estimators import Model
from lossbook.lgd import combination
from lossbook.pd.combination import COMBINATION, combine
from lossbook.term_loans.book import MOST_SOUND_ROWS, LoanBook, has_known_loss
from lossbook.term_loans.specifications import loan_features
from lossbook.validation import RollingTest, Window, log_loss, rolling_windows
from lossbook.validation.rivals import naive_losses, naive_pds
from lossbook.validation.rolling import CHAMPION, CHOOSING_CUTS


@dataclass(frozen=True, eq=False)
class Contest:
    """Models tested on `windows`, with the champion that could have been chosen at each cut.

    `losses` holds each model's loss as known at each cut, and at the last whole year, `final`.
    Where nothing was known, the first model is the champion. A combination always is.
    """

    test: RollingTest
    windows: list[Window]
    losses: dict[int, dict[str, float]]
    final: int
    tested_rows: pl.DataFrame

    def champion(self, year: int) -> str:
        if COMBINATION in self.test.names:
            return COMBINATION
        losses = self.losses[year]
        return min(losses, key=losses.__getitem__) if losses else self.test.names[0]

    def latest(self, cuts: int) -> "Contest":
        windows = self.windows[-cuts:]
        losses = {year: each for year, each in self.losses.items() if year >= windows[0].cut}
        return replace(self, windows=windows, losses=losses)

    def predictions(self, name: str) -> Iterator[pl.DataFrame]:
        """The test rows of each window that the model, or `champion`, could be fitted for."""
        for window in self.windows:
            model = self.champion(window.cut) if name == CHAMPION else name
            if (model, window.cut) in self.test.fits:
                rows = self.test.predictions(model, window.cut, self.tested_rows)
                yield rows.with_columns(cut=pl.lit(window.cut))


def naive_rivals(contest: Contest, family: str) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each simple rule's name, with its `predictions` for one of the champion's windows."""
    known = contest.tested_rows.with_columns(calendar_year=pl.col("period_start").dt.year())
    if family == "pd":
        known = known.select("calendar_year", "actual", "age_years", "year_share")
    for rows in contest.predictions(CHAMPION):
        if rows.is_empty():
            continue
        cut = rows["cut"][0]
        past = known.filter(pl.col("calendar_year") <= cut)
        if family == "pd":
            yield from naive_pds(past, rows).items()
        else:
            exposure = contest.test.fits[contest.champion(cut), cut].denominator
            yield from naive_losses(past, rows, exposure).items()


def pd_contest(
    book: LoanBook,
    models: Mapping[str, Model[Any]],
    cuts: int = 6,
    test_years: int = 3,
    chooses: bool = True,
    combines: bool = False,
) -> Contest:
    """Judged by log loss. Each test year has the macro values published when it began.

    That tests the models, not the baseline path of the economy. Without `chooses`, the earlier
    fits that only serve to choose a champion are not made. If it `combines`, the models must be
    logit hazards, and the champion is their combination.
    """
    rows = book.hazard_rows().with_columns(actual=pl.col("is_default").cast(pl.Float64))
    windows = rolling_windows(book.as_of, cuts + chooses * CHOOSING_CUTS, test_years)
    labels, thinned = loan_features(book).categorical, partial(_thinned, book.assumptions.seed)
    test = RollingTest(models, rows, windows, categorical=labels, training=thinned)
    if combines:
        test.add_combination(COMBINATION, combine, windows)
    return _contest(test, windows[-cuts:], log_loss, lambda rows: rows, ["is_default"])


def _thinned(seed: int, rows: pl.DataFrame) -> pl.DataFrame:
    """Every default, and a weighted sample of the other rows where they are very many."""
    is_default = rows["is_default"].to_numpy()
    share = MOST_SOUND_ROWS / max(int((~is_default).sum()), 1)
    if share >= 1:
        return rows
    kept = is_default | (np.random.default_rng(seed).random(rows.height) < share)
    return rows.filter(kept).with_columns(weight=np.where(is_default[kept], 1, 1 / share))


def lgd_contest(
    book: LoanBook,
    models: Mapping[str, Model[Any]],
    cuts: int = 6,
    test_years: int = 3,
    chooses: bool = True,
    combines: bool = False,
) -> Contest:
    """As `pd_contest`. Predictions are amounts, judged by squared error over the approval."""

    def squared_error(rows: pl.DataFrame) -> float:
        error = column(rows, "predicted") - column(rows, "actual")
        return float(np.mean((error / column(rows, "approved_amount")) ** 2))

    def known(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(has_known_loss(rows, book.assumptions))

    # A loss is known only from its charge-off, which may come years after the default.
    known_from = pl.col("charge_off_date").dt.truncate("1y")
    rows = book.loss_rows().with_columns(actual="charge_off_amount", period_start=known_from)
    windows = rolling_windows(book.as_of, cuts + chooses * CHOOSING_CUTS, test_years)
    labels = loan_features(book).categorical
    test = RollingTest(models, rows, windows, lambda fit, rows: fit.predict_loss(rows), labels)
    if combines:
        test.add_combination(COMBINATION, combination.combine, windows)
    return _contest(test, windows[-cuts:], squared_error, known)


def _contest(
    test: RollingTest,
    windows: list[Window],
    loss: Callable[[pl.DataFrame], float],
    usable: Callable[[pl.DataFrame], pl.DataFrame],
    columns: Sequence[str] = (),
) -> Contest:
    final = windows[-1].last
    years = [*(window.cut for window in windows), final]
    losses = {year: test.losses_known_at(year, loss, usable, columns) for year in years}
    return Contest(test, windows, losses, final, usable(test.rows))
