"""Several books on the same paths, each with its own dependence, and their sum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lossbook.arrays import Floats, Integers
from lossbook.portfolio.blocks import draw_paths
from lossbook.portfolio.dependence import Dependence
from lossbook.portfolio.distribution import LossDistribution
from lossbook.portfolio.draws import Draws, loss_slope
from lossbook.portfolio.kernel import standard_normals
from lossbook.portfolio.layout import loan_streams
from lossbook.portfolio.pool import Pool
from lossbook.portfolio.sampler import Sampler
from lossbook.portfolio.severity import RandomLgd
from lossbook.portfolio.simulation import Simulated


@dataclass(frozen=True, eq=False)
class Book:
    """The arguments of `simulate_pool` that are a book's own."""

    pool: Pool
    dependence: Dependence
    lgd: RandomLgd | None = None
    small_by_moments: bool = False


class _JointSampler:
    """A path's normals are the bank's factor and its t-scale, and then each book's own."""

    def __init__(
        self, books: Sequence[Book], correlation: float, seed: int, streams: Integers
    ) -> None:
        self._key, *seeds = np.random.SeedSequence(seed).generate_state(len(books) + 1, np.uint64)
        ends = np.cumsum([book.pool.pd.shape[1] for book in books])
        self.samplers = [
            Sampler(book.pool, book.dependence, book.lgd, int(each), own, book.small_by_moments)
            for book, each, own in zip(books, seeds, np.split(streams, ends[:-1]), strict=True)
        ]
        self._loadings = correlation**0.5, (1 - correlation) ** 0.5
        self._edges = np.cumsum([2, *(each.count for each in self.samplers)])
        self.count = int(self._edges[-1])

    def normals(self, paths: Integers) -> Floats:
        own = (each.normals(paths) for each in self.samplers)
        return np.hstack([standard_normals(self._key, paths, 2), *own])

    def losses(self, paths: Integers, normals: Floats) -> Floats:
        """Paths by books."""
        books = zip(self.samplers, self._by_book(normals), strict=True)
        return np.column_stack([each.losses(paths, own).sum(axis=1) for each, own in books])

    def slope(self, books: Sequence[Book]) -> Callable[[Floats], Floats]:
        """As `loss_slope`, of all the books together."""
        slopes = [
            loss_slope(book.pool, book.dependence, sampler.model)
            for book, sampler in zip(books, self.samplers, strict=True)
        ]

        def joint(mean: Floats) -> Floats:
            own = [each(at[0]) for each, at in zip(slopes, self._by_book(mean[None]), strict=True)]
            shared = sum(each[:2] for each in own) * np.array([self._loadings[0], 1])
            return np.hstack([shared, *([self._loadings[1] * x[0], 0, *x[2:]] for x in own)])

        return joint

    def _by_book(self, normals: Floats) -> list[Floats]:
        shared, *own = np.split(normals, self._edges[:-1], axis=1)
        common = self._loadings[0] * shared[:, 0]
        return [
            np.column_stack([common + self._loadings[1] * each[:, 0], shared[:, 1], each[:, 2:]])
            for each in own
        ]


def simulate_books(
    books: Sequence[Book],
    correlation: float = 1.0,
    paths: int = 100_000,
    seed: int = 1,
    tail_level: float | None = None,
    *,
    draws: Draws | None = None,
) -> tuple[Simulated, list[LossDistribution]]:
    """The loss of all the books together, and of each.

    `correlation` is that between any two books' common factors. At 1 they share one, as Basel's
    formula has it. Their sector and region factors are independent of each other's.
    `draws` are those of an earlier total of the same books, as in `simulate_pool`.
    """
    if not 0 <= correlation <= 1 or paths < 1:
        raise ValueError("the books' correlation must be from 0 to 1, and paths 1 or more")
    books = [
        replace(book, pool=replace(book.pool, lgd=book.lgd.means(book.pool.lgd)))
        if book.lgd
        else book
        for book in books
    ]
    if draws:
        streams = draws.streams_for(sum(book.pool.pd.shape[1] for book in books))
    else:
        streams = np.concatenate([loan_streams(book.pool) for book in books])
    sampler = _JointSampler(books, correlation, seed, streams)
    if not (draws and draws.suit(sampler, tail_level)):
        draws = Draws.aimed(sampler, sampler.slope(books), streams, tail_level)
    factors, strata = draws.stratify(sampler, paths, seed)
    losses, weights = draw_paths(factors, draws.tilt, paths)
    pools = [book.pool for book in books]
    each = [
        LossDistribution(
            own, pool.exposure, float(pool.expected_losses.sum()), weights, None, strata
        )
        for own, pool in zip(np.ascontiguousarray(losses.T), pools, strict=True)
    ]
    small = [own.small for own in sampler.samplers if own.small]
    total = Simulated(
        losses.sum(axis=1),
        math.fsum(book.exposure for book in each),
        math.fsum(book.expected_loss for book in each),
        weights,
        strata=strata,
        draws=draws,
        loans_by_moments=sum(len(part.positions) for part in small),
        expected_loss_by_moments=math.fsum(part.expected_loss for part in small),
    )
    return total, each
