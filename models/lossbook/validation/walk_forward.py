"""The walk-forward test of every engine: refit at each past year-end, and see what followed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, Generic, NamedTuple, Self, TypeVar

import polars as pl
from polars.selectors import by_name

from lossbook.errors import FitError
from lossbook.parallel import Result, spread
from lossbook.projections import Forecaster, Segment
from lossbook.validation.past_reserves import (
    HORIZON_YEARS,
    PastDay,
    first_year_ratios,
    past_reserves,
)
from lossbook.validation.rivals import naive_losses, naive_pds
from lossbook.validation.rolling import CHAMPION

Models = TypeVar("Models")

PD, LGD = FAMILIES = "pd", "lgd"


class LossTest(NamedTuple):
    """Losses with their `actual` amount and their `exposure`: those `tested`, and the `past` ones.

    The tested ones also have `loan_id, calendar_year, predicted`, and the `scale` of an error.
    """

    tested: pl.DataFrame
    past: pl.DataFrame
    exposure: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Engine(ABC, Generic[Models]):
    """A book's record, whose last whole year is `last_year`, and the way that its models learn.

    The first three methods make a past forecast. The others set it against what followed: they are
    called on the whole record, with the engine as it was `known` then and the `models` of that.
    The record holds a `sampled_share` of the book's lines.
    """

    last_year: int
    sampled_share: float = 1.0
    forecasts_without_lgd: ClassVar[bool] = False

    @abstractmethod
    def known_at(self, year: int) -> Self:
        """As the record stood at the end of that year."""

    @abstractmethod
    def fit(self) -> tuple[Models, dict[str, str]]:
        """The models, and why any of FAMILIES has none. `FitError` says that neither has."""

    @abstractmethod
    def forecaster(self, models: Models) -> Forecaster:
        """For models that have both FAMILIES, unless it `forecasts_without_lgd`."""

    @property
    @abstractmethod
    def outcomes(self) -> pl.DataFrame:
        """Each line's years at risk, as `naive_pds` takes the past."""

    @abstractmethod
    def year_ahead(self, known: Self, models: Models) -> pl.DataFrame:
        """The lines then at risk, with the next `calendar_year`'s `pd` and `is_default`.

        They also have `loan_id`, `age_years`, and `actual_loss` where that is known.
        """

    def default_test(self, known: Self, year_ahead: pl.DataFrame) -> pl.DataFrame:
        """The rows that the PD is scored on, with `actual` and `predicted`."""
        return year_ahead.with_columns(actual=pl.col("is_default").cast(float), predicted="pd")

    def loss_test(self, known: Self, models: Models) -> LossTest | None:
        """None for an LGD that has no test of its own."""
        return None

    @abstractmethod
    def later_losses(self, known: Self, models: Models) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The lines then performing, and the losses that followed; see `past_reserves`."""

    def each_cut(self, task: Callable[[int], Result], cuts: Sequence[int]) -> list[Result]:
        return spread(task, cuts)


@dataclass(frozen=True, eq=False)
class YearTest(Generic[Models]):
    """The models of the end of the year `cut`. `skipped` says why any of FAMILIES has none.

    `predictions` are by family, and then for the CHAMPION and each of its naive rivals.
    """

    cut: int
    models: Models | None
    skipped: dict[str, str]
    year_ahead: pl.DataFrame = field(default_factory=pl.DataFrame)
    predictions: dict[tuple[str, str], pl.DataFrame] = field(default_factory=dict)
    reserves: pl.DataFrame = field(default_factory=pl.DataFrame)


def walk_forward(
    engine: Engine[Models],
    cuts: Sequence[int],
    reported: int,
    days: Mapping[int, PastDay] | None = None,
) -> list[YearTest[Models]]:
    """A test for each of the ascending `cuts`. Only the last `reported` have `predictions`.

    The `year_ahead` and the `reserves` are as a run on each of those `days` would have had them.
    """
    return engine.each_cut(partial(_year_test, engine, cuts[-reported:], days or {}), cuts)


def _year_test(
    engine: Engine[Models], reported: Sequence[int], days: Mapping[int, PastDay], cut: int
) -> YearTest[Models]:
    known = engine.known_at(cut)
    try:
        models, skipped = known.fit()
    except FitError as error:
        return YearTest(cut, None, dict.fromkeys(FAMILIES, str(error)))
    ahead = pl.DataFrame() if PD in skipped else engine.year_ahead(known, models)
    is_reported, day = cut in reported, days.get(cut, PastDay())
    predictions = _predictions(engine, known, models, skipped, ahead) if is_reported else {}
    if ahead.is_empty() or (skipped and not (cut in days and engine.forecasts_without_lgd)):
        return YearTest(cut, models, skipped, ahead, predictions)
    lines, losses = engine.later_losses(known, models)
    if lines.is_empty():
        return YearTest(cut, models, skipped, ahead, predictions)
    segment, since = Segment(lines, known.forecaster(models)), engine.last_year - cut
    if cut in days:
        pd, lgd = first_year_ratios(segment, day)
        ahead = ahead.with_columns(
            (pl.col("pd") * pd).clip(0, 1), (by_name("lgd", require_all=False) * lgd).clip(0, 1)
        )
    years = since if is_reported else min(since, max(HORIZON_YEARS))
    reserves = past_reserves(segment, losses, cut, years, day)
    whole = reserves.with_columns(pl.col(pl.Float64) / engine.sampled_share)
    return YearTest(cut, models, skipped, ahead, predictions, whole)


def _predictions(
    engine: Engine[Models],
    known: Engine[Models],
    models: Models,
    skipped: Mapping[str, str],
    ahead: pl.DataFrame,
) -> dict[tuple[str, str], pl.DataFrame]:
    found: dict[str, dict[str, pl.DataFrame]] = {}
    if PD not in skipped and (rows := engine.default_test(known, ahead)).height:
        past = engine.outcomes.filter(pl.col("calendar_year") <= known.last_year)
        found[PD] = {CHAMPION: rows, **naive_pds(past, rows)}
    if LGD not in skipped and (test := engine.loss_test(known, models)) and test.tested.height:
        found[LGD] = {CHAMPION: test.tested, **naive_losses(test.past, test.tested, test.exposure)}
    return {(family, k): rows for family in found for k, rows in found[family].items()}
