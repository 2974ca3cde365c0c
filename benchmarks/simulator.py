"""The simulator against a NumPy draw for every loan and path, on 50,000 synthetic loans."""

import time

import numpy as np
from scipy.special import ndtr, ndtri

import lossbook

LOANS, CORRELATION = 50_000, 0.12


def dense(pd: np.ndarray, loss: np.ndarray, paths: int) -> np.ndarray:
    random, threshold = np.random.default_rng(1), ndtri(pd)
    shocks = np.sqrt(CORRELATION) * random.normal(size=paths)
    scale = np.sqrt(1 - CORRELATION)
    return np.array([loss @ (scale * random.normal(size=LOANS) + z < threshold) for z in shocks])


if __name__ == "__main__":
    random = np.random.default_rng(0)
    ead = random.lognormal(12, 1, LOANS)
    lossbook.simulate([0.1], 1, 1, paths=1)  # compiles, or loads the compiled kernel
    for mean in (0.01, 0.08):
        pd = ndtr(ndtri(mean) * np.sqrt(1.16) + random.normal(0, 0.4, LOANS))
        started = time.perf_counter()
        lossbook.simulate(pd, 0.45, ead, CORRELATION, 100_000)
        ours = time.perf_counter() - started
        started = time.perf_counter()
        dense(pd, 0.45 * ead, 2000)
        theirs = (time.perf_counter() - started) * 100_000 / 2000
        print(
            f"Mean PD {pd.mean():.1%}: 100,000 paths in {ours:.2f} s, {theirs / ours:.0f} "
            "times NumPy"
        )
