"""From a frame to a model matrix, with every fill, level and knot learnt from training rows."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import cast

import numpy as np
import polars as pl

from lossbook.arrays import Floats, Integers, column
from lossbook.errors import FitError
from lossbook.estimators.damping import fitted_range, halved
from lossbook.estimators.screening import Screen

MISSING = "MISSING"
# Begins the name of a feature that is as a user's file gave it. Such a number is screened.
TAPE = "tape:"
# A level on fewer rows than this, or than this share of them, is pooled with the other rare ones.
_RARE_ROWS = 20
_RARE_SHARE = 0.005
_MEDIAN_ROWS = 30_000


@dataclass(frozen=True)
class Curve:
    """A piecewise-linear effect, flat outside its knots. Each coefficient is a segment's slope."""

    name: str
    knots: tuple[float, ...]

    def labels(self) -> list[str]:
        knots = (f"{knot:.3g}" if abs(knot) < 1000 else f"{knot:.0f}" for knot in self.knots)
        return [f"{self.name} from {low} to {high}" for low, high in pairwise(knots)]

    def columns(self, frame: pl.DataFrame) -> Iterator[Floats]:
        values = column(frame, self.name)
        for low, high in pairwise(self.knots):
            yield np.clip(values, low, high) - low

    def effect(self, frame: pl.DataFrame, slopes: Sequence[float]) -> Floats:
        """The sum of its columns times their `slopes`."""
        return self.effect_at(column(frame, self.name), slopes)

    def effect_at(self, values: Floats, slopes: Sequence[float]) -> Floats:
        heights = np.cumsum([0, *np.diff(self.knots) * slopes])
        return np.asarray(np.interp(values, self.knots, heights))


@dataclass(frozen=True)
class Features:
    """The columns that a model uses, by how each enters it. Some numbers may be `damped`."""

    numeric: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    curves: tuple[Curve, ...] = ()
    damped: tuple[str, ...] = ()

    def names(self) -> list[str]:
        return [*(curve.name for curve in self.curves), *self.numeric, *self.categorical]

    def plus(self, *numeric: str) -> "Features":
        return replace(self, numeric=(*self.numeric, *numeric))

    def only(self, names: Collection[str]) -> "Features":
        return Features(
            tuple(name for name in self.numeric if name in names),
            tuple(name for name in self.categorical if name in names),
            tuple(curve for curve in self.curves if curve.name in names),
            self.damped,
        )

    def for_trees(self) -> "Features":
        """With each curve as a plain number, for models that find their own shapes."""
        return Features((*(curve.name for curve in self.curves), *self.numeric), self.categorical)


@dataclass(frozen=True)
class NumericTerm:
    """A linear effect. A missing value takes the training median.

    Outside `damped_beyond`, the effect is `halved`.
    """

    name: str
    median: float
    spread: float
    screen: Screen | None = None
    damped_beyond: tuple[float, float] | None = None

    def labels(self) -> list[str]:
        return [self.name]

    def columns(self, frame: pl.DataFrame) -> Iterator[Floats]:
        values = column(frame, self.name)
        values = self.screen.apply(values) if self.screen else values
        is_known = np.isfinite(values)
        yield self.damp(values if is_known.all() else np.where(is_known, values, self.median))

    def damp(self, values: Floats) -> Floats:
        return halved(values, *self.damped_beyond) if self.damped_beyond else values


@dataclass(frozen=True)
class CategoryTerm:
    """Effects against the most common level. Null is the level MISSING.

    Rare and unseen levels share one effect; where training had no rare level, that effect is the
    reference's.
    """

    name: str
    reference: str
    levels: tuple[str, ...]
    has_other: bool

    def labels(self) -> list[str]:
        levels = [*self.levels, "(rare levels)"] if self.has_other else self.levels
        return [f"{self.name} = {level}" for level in levels]

    def columns(self, frame: pl.DataFrame) -> Iterator[Floats]:
        levels, rows = _distinct(frame, self.name)
        places = self._places(levels)
        return (
            (places == each).astype(np.float64).take(rows) for each in range(len(self.labels()))
        )

    def effect(self, frame: pl.DataFrame, estimates: Sequence[float]) -> Floats:
        """The sum of its columns times their `estimates`."""
        levels, rows = _distinct(frame, self.name)
        return np.array([*estimates, 0.0])[self._places(levels)][rows]

    def _places(self, levels: list[str]) -> Integers:
        """Each level's column, or -1 where it has the reference's effect."""
        known = {level: place for place, level in enumerate(self.levels)} | {self.reference: -1}
        other = len(self.levels) if self.has_other else -1
        return np.array([known.get(level, other) for level in levels], dtype=np.int64)


@dataclass(frozen=True)
class Design:
    """The terms of a fitted model. `notes` says what was filled in or left out."""

    curves: tuple[Curve, ...]
    numeric: tuple[NumericTerm, ...]
    categorical: tuple[CategoryTerm, ...]
    notes: tuple[str, ...]

    @classmethod
    def learn(cls, frame: pl.DataFrame, features: Features) -> "Design":
        if absent := [name for name in features.names() if name not in frame]:
            raise FitError(f"the frame has no column {absent[0]}")
        notes: list[str] = []
        numeric = []
        for name in features.numeric:
            values = column(frame, name)
            if screen := Screen.learn(values) if name.startswith(TAPE) else None:
                values = screen.apply(values)
                notes += _tail_notes(name, values, screen)
            is_known = np.isfinite(values)
            known = values if is_known.all() else values[is_known]
            if not known.size or known.min() == known.max():
                notes.append(f"{name} is left out: it is {'constant' if known.size else 'empty'}")
                continue
            # With nothing here to fill in, a sample's median will do for later rows.
            step = 1 + (known.size // _MEDIAN_ROWS if known is values else 0)
            median = float(np.median(known[::step]))
            ends = fitted_range(known[::step]) if name in features.damped else None
            numeric.append(NumericTerm(name, median, float(known.std()), screen, ends))
            if known.size < values.size:
                share = 1 - known.size / values.size
                notes.append(f"{name} is missing on {share:.1%} of rows and takes its median")
        return cls(
            curves=tuple(_within_data(frame, curve) for curve in features.curves),
            numeric=tuple(numeric),
            categorical=tuple(_category_term(frame, name) for name in features.categorical),
            notes=tuple(notes),
        )

    def _terms(self) -> tuple[Curve | NumericTerm | CategoryTerm, ...]:
        return (*self.curves, *self.numeric, *self.categorical)

    def labels(self) -> list[str]:
        return ["intercept", *(label for term in self._terms() for label in term.labels())]

    def units(self) -> Floats:
        """The size of a typical change in each column; 0 for the intercept."""
        return np.array(
            [0.0]
            + [
                term.spread if isinstance(term, NumericTerm) else 1.0
                for term in self._terms()
                for _ in term.labels()
            ]
        )

    def columns(self, frame: pl.DataFrame) -> Iterator[Floats]:
        yield np.ones(frame.height)
        for term in self._terms():
            yield from term.columns(frame)

    def score(self, frame: pl.DataFrame, estimates: Sequence[float]) -> Floats:
        """The sum of the columns times their `estimates`."""
        if len(estimates) != len(self.labels()):
            raise ValueError(f"{len(estimates)} estimates for {len(self.labels())} columns")
        score, rest = np.full(frame.height, estimates[0], np.float64), iter(estimates[1:])
        for term in self._terms():
            own = list(islice(rest, len(term.labels())))
            if isinstance(term, NumericTerm):
                score += own[0] * next(term.columns(frame))
            elif own:
                score += term.effect(frame, own)
        return score

    def matrix(self, frame: pl.DataFrame) -> Floats:
        """The columns without the intercept."""
        matrix = np.empty((frame.height, len(self.labels()) - 1), order="F")
        for index, values in enumerate(islice(self.columns(frame), 1, None)):
            matrix[:, index] = values
        return matrix

    def features(self) -> list[str]:
        """The feature behind each column of `matrix`."""
        return [term.name for term in self._terms() for _ in term.labels()]

    def by_feature(self, by_column: Floats) -> pl.DataFrame:
        """Add up the columns that belong to one feature."""
        names = np.array(self.features())
        return pl.DataFrame(
            {
                name: by_column[:, names == name].sum(axis=1)
                for name in dict.fromkeys(self.features())
            }
        )

    def unseen_levels(self, frame: pl.DataFrame) -> dict[str, list[str]]:
        """By feature, the levels in `frame` that have no effect of their own."""
        found = {
            term.name: sorted(set(_counts(frame, term.name)) - {term.reference, *term.levels})
            for term in self.categorical
        }
        return {name: levels for name, levels in found.items() if levels}

    def codes(self, frame: pl.DataFrame) -> dict[str, dict[float, int]]:
        """By feature, the values in `frame` that count as missing, and the rows of each."""
        found = {
            term.name: term.screen.codes_in(column(frame, term.name))
            for term in self.numeric
            if term.screen
        }
        return {name: codes for name, codes in found.items() if codes}


def _tail_notes(name: str, screened: Floats, screen: Screen) -> list[str]:
    return [
        f"{name} is {side} {bound:.6g} on {share:.2%} of rows and counts as that"
        for side, bound in (("under", screen.low), ("over", screen.high))
        if (share := np.mean(screened == bound))
    ]


def coded(frame: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """With the text among those columns as enums, which models read many times faster."""
    return frame.with_columns(
        _enum(frame[name]) for name in names if frame[name].dtype == pl.String
    )


def _enum(values: pl.Series) -> pl.Series:
    levels = values.cast(pl.String).fill_null(MISSING)
    return levels.cast(pl.Enum(levels.unique().sort()))


def _distinct(frame: pl.DataFrame, name: str) -> tuple[list[str], Integers]:
    """The levels that a column may have, and each row's among them."""
    values = frame[name]
    if values.dtype == pl.Boolean:
        return ["false", "true", MISSING], _numbers(values.cast(pl.UInt8).fill_null(2))
    if not isinstance(values.dtype, pl.Enum) or values.has_nulls():
        values = _enum(values)
    levels = cast(pl.Enum, values.dtype).categories.to_list()
    return levels, _numbers(values.to_physical())


def _numbers(codes: pl.Series) -> Integers:
    return codes.to_numpy().astype(np.int64)


def _counts(frame: pl.DataFrame, name: str) -> dict[str, int]:
    levels, rows = _distinct(frame, name)
    return {levels[at]: count for at, count in enumerate(np.bincount(rows).tolist()) if count}


def _category_term(frame: pl.DataFrame, name: str) -> CategoryTerm:
    counts = _counts(frame, name)
    reference, *others = sorted(counts, key=lambda level: (-counts[level], level))
    common = [
        each for each in others if counts[each] >= max(_RARE_ROWS, _RARE_SHARE * frame.height)
    ]
    return CategoryTerm(name, reference, tuple(sorted(common)), len(common) < len(others))


def _within_data(frame: pl.DataFrame, curve: Curve) -> Curve:
    """End the curve where the training data end, so that no slope is extrapolated."""
    values = column(frame, curve.name)
    first, last = max(values.min(), curve.knots[0]), min(values.max(), curve.knots[-1])
    inner = [knot for knot in curve.knots if first < knot < last]
    return Curve(curve.name, (float(first), *inner, float(last)) if first < last else ())
