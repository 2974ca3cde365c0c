"""The states that a loan can be in short of default, and its phases around maturity."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.stats import spearmanr

from lossbook.arrays import Floats, Integers
from lossbook.histories.holidays import Holiday, in_holiday
from lossbook.histories.timeline import IS_FORBORNE, IS_LAST, LIVE, Timeline

CURRENT, CURED, UNRATED = "current", "cured", "unrated"
FORBORNE, FORBORNE_LATE = "in forbearance", "in forbearance and late"
BUCKETS = {30: "30 to 59 days", 60: "60 to 89 days", 90: "90 days or more"}
# From best to worst.
LATE = (FORBORNE, BUCKETS[30], FORBORNE_LATE, BUCKETS[60], BUCKETS[90])
# How long a loan that has left default counts as cured.
_CURED_MONTHS = 12
# Ratings are states where they change this often, and are no more than this many.
_LEAST_CHANGES, _MOST_RATINGS = 20, 30
_SAME_ORDER = 0.8

_NEAR_MATURITY = ("before maturity", "at maturity", "just past maturity", "past maturity")
PHASES = ("running", *_NEAR_MATURITY, *(f"balloon {name}" for name in _NEAR_MATURITY))
# A loan that nears maturity with this share of its amount still owed has a balloon to pay.
_BALLOON_SHARE = 0.2


@dataclass(frozen=True)
class States:
    """Sound loans are told apart by rating if `ratings` migrate, and else by a recent default."""

    ratings: tuple[str, ...]
    holidays: tuple[Holiday, ...]

    @classmethod
    def learn(cls, timeline: Timeline, holidays: tuple[Holiday, ...]) -> "States":
        moves = _rating_moves(timeline)
        changes = moves.filter(pl.col("risk_rating") != pl.col("next"))["len"].sum()
        ratings = rating_order(timeline) if changes >= _LEAST_CHANGES else ()
        return cls(ratings if len(ratings) <= _MOST_RATINGS else (), holidays)

    @property
    def sound(self) -> tuple[str, ...]:
        return (*self.ratings, UNRATED) if self.ratings else (CURRENT, CURED)

    @property
    def names(self) -> tuple[str, ...]:
        """From best to worst."""
        return (*self.sound, *LATE)

    def index(self) -> pl.Expr:
        """Each row's place in `names`, were it not in default."""
        days, since = pl.col("days_past_due").fill_null(0), pl.col("months_since_default")
        if self.ratings:
            places = {name: place for place, name in enumerate(self.ratings)}
            state = pl.col("risk_rating").replace_strict(places, default=len(places))
        else:
            is_excused = in_holiday(pl.col("month") - since, self.holidays)
            state = ((since <= _CURED_MONTHS) & ~is_excused).fill_null(False).cast(pl.Int64)
        late = [(days >= least, name) for least, name in BUCKETS.items()]
        late += [(IS_FORBORNE, FORBORNE), (IS_FORBORNE & (days >= 30), FORBORNE_LATE)]
        for applies, name in late:
            state = pl.when(applies).then(len(self.sound) + LATE.index(name)).otherwise(state)
        return state.cast(pl.Int64)


def phase(months_to_maturity: Floats, share_owed: Floats, step: int) -> Integers:
    """The place in PHASES of a period that begins so long before maturity; NaN if none is known."""
    periods = np.ceil(np.nan_to_num(months_to_maturity, nan=np.inf) / step).clip(-1, 3)
    near = 3 - periods.astype(np.int64)
    return np.where(near > 0, near + len(_NEAR_MATURITY) * (share_owed > _BALLOON_SHARE), 0)


def rating_order(timeline: Timeline) -> tuple[str, ...]:
    """The ratings of performing loans, best first: as the settings list them, or else by risk.

    Where risk broadly follows the ratings' own order, such as AAA, AA, A or 1, 2, 10, that is used.
    """
    moves = _rating_moves(timeline)
    seen = sorted(moves["risk_rating"].unique(), key=_natural_key)
    listed = [name for name in timeline.assumptions.ratings if name in seen]
    if len(listed) == len(seen) or len(seen) < 2:
        return tuple(listed or seen)
    # Sorting very many by their own few defaults would show a gradient in pure noise.
    if len(seen) > _MOST_RATINGS:
        return tuple(seen)
    places = {name: place for place, name in enumerate(seen)}
    counts = np.zeros((len(seen) + 1, len(seen) + 1))
    for start, end, is_default, loans in moves.sort(pl.all()).iter_rows():
        counts[places[start], -1 if is_default else places.get(end, places[start])] += loans
    counts[-1, -1] = 1
    matrix = counts / counts.sum(axis=1, keepdims=True)
    risk = np.linalg.matrix_power(matrix, 36 // timeline.calendar.step)[:-1, -1]
    agreement = spearmanr(np.arange(len(seen)), risk).statistic if np.ptp(risk) else 1.0
    if abs(agreement) >= _SAME_ORDER:
        return tuple(seen if agreement > 0 else seen[::-1])
    return tuple(seen[place] for place in np.argsort(risk, kind="stable"))


def _rating_moves(timeline: Timeline) -> pl.DataFrame:
    is_default = ~IS_LAST & pl.col("is_in_default").shift(-1)
    after = pl.when(~IS_LAST & ~is_default).then(pl.col("risk_rating").shift(-1))
    is_rated = pl.col("risk_rating").is_not_null()
    return (
        timeline.rows.with_columns(next=after, is_default=is_default)
        .filter(is_rated, ~pl.col("is_in_default"), pl.col("status") == LIVE)
        .group_by("risk_rating", "next", "is_default")
        .len()
    )


def _natural_key(rating: str) -> tuple[str, int, float, int, str]:
    letters = re.sub(r"[^A-Za-z]", "", rating).upper()
    number = re.search(r"\d+(\.\d+)?", rating)
    notch = rating.endswith("-") - rating.endswith("+")
    first = "" if rating[:1].isdigit() else letters[:1]
    return first, -len(letters) * bool(first), float(number[0]) if number else 0.0, notch, rating
