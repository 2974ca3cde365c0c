"""Several books on the same paths, each with its own dependence, and their sum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lossbook.arrays import Floats, Integers
from lossbook.portfolio.blocks import draw_paths
from lossbook.portfolio.dependence import Dependence
from lossbook.portfolio.distribution import LossDistribution
from lossbook.portfolio.importance import find_tilt
from lossbook.portfolio.pool import Pool
from lossbook.portfolio.sampler import Sampler
from lossbook.portfolio.severity import RandomLgd


@dataclass(frozen=True, eq=False)
class Book:
    pool: Pool
    dependence: Dependence
    lgd: RandomLgd | None = None


class _JointSampler:
    """A path's normals are the bank's factor and its t-scale, and then each book's own."""

    def __init__(self, books: Sequence[Book], correlation: float, seed: int) -> None:
        # The first seed's sampler serves only for the two shared normals.
        seeds = np.random.SeedSequence(seed).generate_state(len(books) + 1).tolist()
        self._shared, *self._samplers = (
            Sampler(book.pool, book.dependence, book.lgd, each)
            for book, each in zip(
                [Book(Pool.one_period(0, 0, 0), Dependence()), *books], seeds, strict=True
            )
        )
        self._correlation = correlation
        self._edges = np.cumsum([2, *(each.count for each in self._samplers)])
        self.count = int(self._edges[-1])

    def normals(self, paths: Integers) -> Floats:
        return np.hstack([each.normals(paths) for each in (self._shared, *self._samplers)])

    def losses(self, paths: Integers, normals: Floats) -> Floats:
        """Paths by books."""
        shared, *own = np.split(normals, self._edges[:-1], axis=1)
        losses = []
        for sampler, draws in zip(self._samplers, own, strict=True):
            common = self._correlation**0.5 * shared[:, 0]
            common += (1 - self._correlation) ** 0.5 * draws[:, 0]
            factors = np.column_stack([common, shared[:, 1], draws[:, 2:]])
            losses.append(sampler.losses(paths, factors).sum(axis=1))
        return np.column_stack(losses)


def simulate_books(
    books: Sequence[Book],
    correlation: float = 1.0,
    paths: int = 100_000,
    seed: int = 1,
    tail_level: float | None = None,
) -> tuple[LossDistribution, list[LossDistribution]]:
    """The loss of all the books together, and of each.

    `correlation` is that between any two books' common factors. At 1 they share one, as Basel's
    formula has it. Their sector and region factors are independent of each other's.
    """
    if not 0 <= correlation <= 1 or paths < 1:
        raise ValueError("the books' correlation must be from 0 to 1, and paths 1 or more")
    books = [
        replace(book, pool=replace(book.pool, lgd=book.lgd.means(book.pool.lgd)))
        if book.lgd
        else book
        for book in books
    ]
    sampler = _JointSampler(books, correlation, seed)
    tilt = find_tilt(sampler, tail_level) if tail_level else np.zeros(sampler.count)
    losses, weights = draw_paths(sampler, tilt, paths)
    each = [
        LossDistribution(own, book.pool.exposure, float(book.pool.expected_losses.sum()), weights)
        for own, book in zip(np.ascontiguousarray(losses.T), books, strict=True)
    ]
    exposure = math.fsum(book.exposure for book in each)
    expected = math.fsum(book.expected_loss for book in each)
    return LossDistribution(losses.sum(axis=1), exposure, expected, weights), each
