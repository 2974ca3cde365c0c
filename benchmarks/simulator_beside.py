"""The simulator beside that of any commit, on synthetic loans. Name parts to run only those:

    python benchmarks/simulator_beside.py COMMIT [speed scale variance scenarios moments]

Each version has a process of its own, with one thread and an empty cache, and they take turns.
Times are CPU seconds for a whole call of `simulate_pool`.
"""

import multiprocessing
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from end_to_end import CHECKOUT, source_of
from scipy.special import ndtr, ndtri

LEVELS = (0.99, 0.999)


@dataclass(frozen=True)
class Case:
    """`shares` are the common, sector and region correlations, and `spread` is that of log EAD."""

    loans: int
    years: int = 5
    mean_pd: float = 0.01
    labels: tuple[int, int] = (20, 50)
    shares: tuple[float, float, float] = (0.08, 0.02, 0.02)
    freedom: float | None = None
    is_lgd_drawn: bool = True
    spread: float = 1.0
    is_stressed: bool = False


class Timed(NamedTuple):
    """`es` and the half `width` of its interval are at each of LEVELS."""

    seconds: float
    es: np.ndarray
    width: np.ndarray
    draws: Any
    loans_by_moments: int


def one_year(loans: int, mean_pd: float) -> Case:
    return Case(loans, 1, mean_pd, (1, 1), (0.12, 0, 0), is_lgd_drawn=False)


@lru_cache(1)
def pool_of(case: Case) -> Any:
    from lossbook.portfolio import Pool

    random = np.random.default_rng(0)
    pd = ndtr(ndtri(case.mean_pd) * np.sqrt(1.16) + random.normal(0, 0.4, case.loans))
    ead = random.lognormal(12, case.spread, case.loans) * np.linspace(1, 0.8, case.years)[:, None]
    sector, region = (
        random.choice(count, case.loans, p=(sizes := 1 / np.arange(1, count + 1)) / sizes.sum())
        for count in case.labels
    )
    if case.is_stressed:
        pd *= random.uniform(1, 1.2, case.loans)
    hazard = np.tile(pd, (case.years, 1))
    return Pool.over_periods(hazard, 0.45, ead, prepayment=0.05, sector=sector, region=region)


def simulated(case: Case, paths: int, options: dict[str, Any]) -> Timed:
    from lossbook.portfolio import Dependence, RandomLgd, simulate_pool

    pool, lgd = pool_of(case), RandomLgd.beta(2) if case.is_lgd_drawn else None
    started = time.process_time()
    result = simulate_pool(pool, Dependence(*case.shares, case.freedom), paths, lgd=lgd, **options)
    seconds = time.process_time() - started
    es, low = np.array([(each.value, each.low) for each in map(result.es, LEVELS)]).T
    draws, by_moments = getattr(result, "draws", None), getattr(result, "loans_by_moments", 0)
    return Timed(seconds, es, es - low, draws, by_moments)


def use_source(models: Path, cache: str) -> None:
    sys.path.insert(0, str(models))
    os.environ["NUMBA_CACHE_DIR"] = cache


class Version:
    def __init__(self, folder: Path) -> None:
        self._cache = tempfile.TemporaryDirectory()
        self._process = ProcessPoolExecutor(
            1,
            multiprocessing.get_context("spawn"),
            use_source,
            (folder / "models", self._cache.name),
        )

    def run(self, case: Case, paths: int, **options: Any) -> Timed:
        return self._process.submit(simulated, case, paths, options).result()


def speed(old: Version, new: Version) -> None:
    sectors = Case(20_000, labels=(10, 1), shares=(0.1, 0.05, 0), is_lgd_drawn=False)
    for name, case, paths in (
        ("200,000 loans, full model", Case(200_000), 10_000),
        ("20,000 loans, full model", Case(20_000), 30_000),
        ("20,000 loans, ten sectors", sectors, 50_000),
        ("The same with a t copula", replace(sectors, freedom=5), 50_000),
        ("The same for one year at 0.1%", replace(sectors, years=1, mean_pd=0.001), 50_000),
        *((f"One year at {pd:.1%}", one_year(50_000, pd), 30_000) for pd in (0.08, 0.01, 0.001)),
    ):
        turns = [[each.run(case, paths).seconds for each in (old, new)] for _ in range(5)]
        before, now = np.min(turns, axis=0)
        print(f"{name}: {before:.3f} s against {now:.3f} s, {before / now:.2f} times as fast")


def scale(_: Version, new: Version) -> None:
    """Ten runs of the smaller book surround one of the larger, so a busy spell slows both alike."""
    for loans in 20_000, 200_000:
        sizes = [loans] * 5 + [10 * loans] + [loans] * 5
        times = [new.run(Case(each), 10_000).seconds for each in sizes]
        large, small = times.pop(5), np.mean(times)
        print(
            f"Ten times {loans:,} loans: {large:.1f} s against {small:.2f} s, {large / small:.1f}"
        )


def variance(old: Version, new: Version) -> None:
    """Variance times time: across seeds, or from the intervals where there is one seed."""
    for name, case, paths, level, seeds in (
        ("200,000 loans, full model", Case(200_000), 5_000, 0.999, 1),
        ("20,000 loans, full model", Case(20_000), 4_000, 0.999, 24),
        ("2,000 loans, full model", Case(2_000), 10_000, 0.999, 24),
        ("20,000 loans for a year, not tilted", one_year(20_000, 0.01), 100_000, None, 24),
    ):
        turns = [
            [each.run(case, paths, seed=seed, tail_level=level) for each in (old, new)]
            for seed in range(seeds)
        ]
        costs, means = [], []
        for runs in zip(*turns, strict=True):
            values = [each.es for each in runs]
            spread = np.std(values, axis=0, ddof=1) if seeds > 1 else runs[0].width / 1.96
            costs.append(spread**2 * np.mean([each.seconds for each in runs]))
            means.append(np.mean(values, axis=0))
        print(
            f"{name}: {(costs[0] / costs[1]).round(1)} times less variance at {LEVELS}; "
            f"the means differ by {(100 * (means[1] / means[0] - 1)).round(2)}%"
        )


def scenarios(old: Version, new: Version) -> None:
    """The noise in what a rise of 0% to 20% in each PD adds to ES, on the same number of paths."""
    case, spreads = Case(5_000), []
    for version in old, new:
        rises = []
        for seed in range(20):
            base = version.run(case, 5_000, seed=seed, tail_level=0.999)
            shared = {"draws": base.draws} if base.draws else {}
            stressed = replace(case, is_stressed=True)
            worse = version.run(stressed, 5_000, seed=seed, tail_level=0.999, **shared)
            rises.append(worse.es - base.es)
        spreads.append(100 * np.std(rises, axis=0, ddof=1) / np.mean(rises, axis=0))
    print(f"Noise in the rise at {LEVELS}: {spreads[0].round(1)}% against {spreads[1].round(1)}%")


def moments(_: Version, new: Version) -> None:
    """Against the exact sampler, on the same factors."""
    book = Case(200_000)
    new.run(replace(book, labels=(1, 1)), 8, small_by_moments=True)
    for name, case, paths in (
        ("200,000 loans", book, 10_000),
        ("With a t copula", replace(book, labels=(10, 10), freedom=5), 10_000),
        ("With a correlation of 0.5", replace(book, shares=(0.5, 0, 0)), 5_000),
        ("With independent defaults", replace(book, shares=(0, 0, 0)), 50_000),
        ("With a few huge exposures", replace(book, spread=2.5), 10_000),
        ("One year at 0.3%", replace(book, years=1, mean_pd=0.003, labels=(5, 10)), 20_000),
        ("2 million loans", Case(2_000_000), 10_000),
    ):
        exact = new.run(case, paths, tail_level=0.999)
        quick = new.run(case, paths, tail_level=0.999, small_by_moments=True)
        noise = np.hypot(quick.width, exact.width)[1] / exact.es[1]
        print(
            f"{name}: {quick.loans_by_moments / case.loans:.1%} by moments; the 99.9% ES differs "
            f"by {quick.es[1] / exact.es[1] - 1:+.3%} ± {noise:.3%}; "
            f"{exact.seconds:.1f} s against {quick.seconds:.1f} s"
        )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for library in "NUMBA_NUM", "OPENBLAS_NUM", "POLARS_MAX":
        os.environ[f"{library}_THREADS"] = "1"
    with source_of(sys.argv[1]) as earlier:
        versions = Version(earlier), Version(CHECKOUT)
        before, now = (each.run(Case(10), 1).seconds for each in versions)
        print(f"Compiling: {before:.1f} s against {now:.1f} s")
        parts = {part.__name__: part for part in (speed, scale, variance, scenarios, moments)}
        for name in sys.argv[2:] or parts:
            parts[name](*versions)
