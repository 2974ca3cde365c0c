"""A history's year-end tests, as rows of the term loans' validation tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import polars as pl

from lossbook.arrays import column
from lossbook.histories import year_tests
from lossbook.histories.hindsight import past_reserve
from lossbook.histories.holidays import find_holidays
from lossbook.histories.losses import Losses, fit_losses
from lossbook.histories.out_of_time import YearTest, naive_rivals, with_actual_losses
from lossbook.histories.workouts import workouts
from lossbook.parallel import Threads
from lossbook.validation import population_stability, single_feature_auc
from lossbook.validation.rolling import CHAMPION
from lossbook_pipeline.books.loans.fit.history_loading import History


@dataclass(frozen=True)
class HistoryTests:
    history: History

    @cached_property
    def backtested(self) -> list[YearTest]:
        options = self.history.programme.settings.validation
        return list(year_tests(self.history.timeline, max(options.cuts, options.backtest_years)))

    @property
    def reported(self) -> list[YearTest]:
        return self.backtested[-self.history.programme.settings.validation.cuts :]

    @cached_property
    def losses(self) -> Losses:
        timeline = self.history.timeline
        return fit_losses(timeline, workouts(timeline, find_holidays(timeline)))

    def past_reserves(self) -> Iterator[pl.DataFrame]:
        fitted = [
            (test.cut, test.models)
            for test in self.reported
            if test.models and test.models.losses and test.loans.height
        ]
        if not fitted:
            return
        timeline, losses = self.history.timeline, self.losses
        for rows in Threads().map(lambda then: past_reserve(timeline, *then, losses), fitted):
            yield rows.with_columns(pl.col("predicted", "actual") / self.history.sampled_share)

    def predictions(self, family: str) -> Iterator[tuple[str, pl.DataFrame]]:
        """The champion's and its rivals' rows with `cut, actual, predicted`, a year at a time."""
        programme = self.history.programme
        for test in (each for each in self.reported if family not in each.skipped):
            own = test.closed if family == "lgd" else test.loans.with_columns(predicted="pd")
            rivals = naive_rivals(self.history.timeline, test, family)
            for name, rows in {CHAMPION: own, **rivals}.items():
                if family == "lgd":
                    rows = rows.with_columns(scale="balance_at_default")
                else:
                    actual = pl.col("is_default").cast(pl.Float64)
                    rows = programme.pooled(rows).with_columns(actual=actual)
                labels = {"calendar_year": pl.lit(test.cut + 1), "program": pl.lit(programme.name)}
                yield name, rows.with_columns(cut=test.cut, **labels)

    def past_forecasts(self, share: float) -> Iterator[pl.DataFrame]:
        """Of the `share` of loans that every programme pools."""
        timeline, programme = self.history.timeline, self.history.programme
        years = self.backtested[-programme.settings.validation.backtest_years :]
        for test in years:
            if test.models:
                yield programme.pooled(with_actual_losses(test, timeline, self.losses)).select(
                    *("loan_id", "is_default", "pd", "lgd", "ead", "actual_loss", "state"),
                    calendar_year=test.cut + 1,
                    lgd_concentration=pl.lit(test.models.lgd_concentration, pl.Float64),
                    sector=programme.sector,
                    sampled_share=min(share, self.history.sampled_share),
                )

    def stability(self) -> pl.DataFrame:
        """`split, feature, psi` of the PD and its features, from one year-end to the next."""
        rows = []
        for before, after in pairwise(self.reported):
            if before.models and before.loans.height and after.loans.height:
                names = dict.fromkeys(["pd", *before.models.moves.covariates.features()])
                rows += [
                    (
                        before.cut,
                        "score" if name == "pd" else name,
                        population_stability(before.loans[name], after.loans[name]),
                    )
                    for name in names
                ]
        schema = {"split": pl.Int32, "feature": pl.String, "psi": pl.Float64}
        return pl.DataFrame(rows, schema, orient="row")

    def feature_aucs(self) -> pl.DataFrame:
        """`feature, auc, is_in_use` of each extra feature, for default within the next year."""
        timeline, rows = self.history.timeline, []
        if tested := [test.loans for test in self.backtested if test.loans.height]:
            loans = pl.concat(tested).unique("loan_id", keep="last", maintain_order=True)
            outcome, seed = column(loans, "is_default"), timeline.assumptions.seed
            names = (name for name in timeline.extra_features if loans[name].n_unique() > 1)
            rows = [(name, single_feature_auc(loans[name], outcome, seed), True) for name in names]
        schema = {"feature": pl.String, "auc": pl.Float64, "is_in_use": pl.Boolean}
        return pl.DataFrame(rows, schema, orient="row").drop_nulls()
