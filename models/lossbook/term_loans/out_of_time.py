"""Rolling contests between a book's models."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl
import polars.selectors as cs

from lossbook.arrays import column
from lossbook.estimators import Model
from lossbook.lgd import combination
from lossbook.pd.combination import COMBINATION, combine
from lossbook.term_loans.book import MOST_SOUND_ROWS, LoanBook, has_known_loss
from lossbook.term_loans.specifications import loan_features
from lossbook.validation import RollingTest, Window, log_loss, rolling_windows
from lossbook.validation.rolling import CHOOSING_CUTS

# What the tests of a PD read. Gathering every feature for each model and window would take longer.
_SCORED = (
    *("row", "loan_id", "actual", "weight", "age_years", "year_share"),
    *("vintage", "naics_sector", "business_type"),
)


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

    def predictions(self, name: str) -> Iterator[tuple[int, pl.DataFrame]]:
        """Each cut that the model could be fitted for, with the test rows of its window."""
        for window in self.windows:
            if (name, window.cut) in self.test.fits:
                yield window.cut, self.test.predictions(name, window.cut, self.tested_rows)

    def champion_rows(self, cut: int) -> pl.DataFrame:
        return self.test.predictions(self.champion(cut), cut, self.tested_rows)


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
    contest = _contest(test, windows[-cuts:], log_loss, lambda rows: rows, ["is_default"])
    scored = contest.tested_rows.select(cs.by_name(*_SCORED, require_all=False), "calendar_year")
    return replace(contest, tested_rows=scored)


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
    rows = book.loss_rows().with_columns(
        actual="charge_off_amount", scale="approved_amount", period_start=known_from
    )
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
    tested = usable(test.rows).with_columns(calendar_year=pl.col("period_start").dt.year())
    return Contest(test, windows, losses, final, tested)
