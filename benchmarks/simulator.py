"""The simulator against creditriskengine and a plain parallel loop, on synthetic loans.

Run it in the environment that benchmarks/hazards.py describes. Name parts to run only those:

    PYTHONPATH=models /tmp/peers/bin/python benchmarks/simulator.py [peers large]

It compiles into an empty cache, so that the first line is the true time to compile. `peers`
gives CPU time, so that threads favour no one. simulator_beside.py has the richer models.
"""

import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

CACHE = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = CACHE.name

import numba  # noqa: E402
import numpy as np  # noqa: E402
from scipy.special import ndtr, ndtri  # noqa: E402

from lossbook.portfolio import simulate  # noqa: E402

LOANS, CORRELATION, LGD = 50_000, 0.12, 0.45


def loans(mean_pd: float, count: int = LOANS) -> tuple[np.ndarray, np.ndarray]:
    """PDs whose middle 95% span a factor of about 80 at a mean of 1%, and lognormal exposures."""
    random = np.random.default_rng(0)
    pd = ndtr(ndtri(mean_pd) * np.sqrt(1.16) + random.normal(0, 0.4, count))
    return pd, random.lognormal(12, 1, count)


def seconds(
    function: Callable[[], object], repeats: int = 2, clock: Callable[[], float] = time.process_time
) -> float:
    times = []
    for _ in range(repeats):
        started = clock()
        function()
        times.append(clock() - started)
    return min(times)


@numba.njit(parallel=True)
def plain_loop(threshold: np.ndarray, loss: np.ndarray, paths: int) -> np.ndarray:
    losses = np.zeros(paths)
    for path in numba.prange(paths):
        common = np.sqrt(CORRELATION) * np.random.standard_normal()
        for loan in range(len(loss)):
            if common + np.sqrt(1 - CORRELATION) * np.random.standard_normal() < threshold[loan]:
                losses[path] += loss[loan]
    return losses


def peers() -> None:
    """The peer holds loans by paths in memory, so it runs 2,000 paths."""
    from creditriskengine.portfolio.copula import simulate_single_factor

    for mean_pd in (0.01, 0.08):
        pd, ead = loans(mean_pd)
        ours = seconds(partial(simulate, pd, LGD, ead, CORRELATION, 100_000)) / 100_000
        peer = partial(simulate_single_factor, pd, np.full(LOANS, LGD), ead, CORRELATION, 2000)
        theirs = seconds(peer) / 2000
        loop = seconds(partial(plain_loop, ndtri(pd), LGD * ead, 2000)) / 2000
        print(
            f"Mean PD {mean_pd:.0%}: {1e9 * ours / LOANS:.3f} ns a loan-path, {theirs / ours:.0f} "
            f"times creditriskengine and {loop / ours:.0f} times a plain loop"
        )


def large() -> None:
    """Run it before `peers`, or alone: the peak is that of the whole process."""
    pd, ead = loans(0.01, 1_000_000)
    times = []
    for threads in (1, 2):
        numba.set_num_threads(threads)
        times.append(
            seconds(partial(simulate, pd, LGD, ead, CORRELATION, 100_000), 2, time.perf_counter)
        )
    numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(
        f"1 million loans, 100,000 paths: {times[1]:.1f} s and {peak:.2f} GB; two threads are "
        f"{times[0] / times[1]:.2f} times as fast as one"
    )


if __name__ == "__main__":
    print(f"Compiling: {seconds(partial(simulate, [0.1], 1, 1, paths=1), 1):.1f} s")
    parts = {part.__name__: part for part in (large, peers)}
    for name in sys.argv[1:] or parts:
        parts[name]()
