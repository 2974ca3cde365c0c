"""Importance sampling: every second path draws its factors around a bad state of the world.

The other paths are drawn as usual, so no weight passes 2 and the body of the distribution stays
well estimated.
"""

from typing import Protocol

import numpy as np
from scipy.special import expit

from lossbook.arrays import Floats, Integers

_ROUNDS, _PILOT_PATHS, _ELITE = 4, 500, 100
# Pilot paths are numbered from here, so that they share no draw with the paths that count.
_FIRST_PILOT = 2**40


class PathSampler(Protocol):
    """Draws `count` normals for each numbered path, and turns them into the parts of its loss."""

    count: int

    def normals(self, paths: Integers) -> Floats: ...

    def losses(self, paths: Integers, normals: Floats) -> Floats: ...


def find_tilt(sampler: PathSampler, level: float) -> Floats:
    """The factors' mean given a loss beyond the VaR at `level`, by the cross-entropy method."""
    tilt = np.zeros(sampler.count)
    for turn in range(_ROUNDS):
        paths = _FIRST_PILOT + turn * _PILOT_PATHS + np.arange(_PILOT_PATHS)
        normals = sampler.normals(paths) + tilt
        losses = sampler.losses(paths, normals).sum(axis=1)
        worst = np.argsort(-losses, kind="stable")[: np.count_nonzero(losses > losses.min())]
        weights = np.exp(-_log_ratio(normals[worst], tilt))
        in_tail = int(np.count_nonzero(weights.cumsum() <= (1 - level) * _PILOT_PATHS))
        worst, weights = worst[: max(in_tail, _ELITE)], weights[: max(in_tail, _ELITE)]
        if not len(worst):
            break
        mean = np.average(normals[worst], axis=0, weights=weights)
        # Noise in the many factors that hardly matter would only spread the weights.
        error = np.sqrt(np.square(weights).sum()) / weights.sum()
        is_clear = np.abs(mean) > 3.5 * error
        tilt = np.where(is_clear | (tilt != 0), mean, 0.0)
        if in_tail >= _ELITE:
            break
    return tilt


def tilted(normals: Floats, paths: Integers, tilt: Floats) -> Floats:
    return normals + (paths % 2)[:, None] * tilt if tilt.any() else normals


def path_weights(normals: Floats, tilt: Floats) -> Floats:
    """The true density over that of the even mixture."""
    return np.asarray(2 * expit(-_log_ratio(normals, tilt)))


def _log_ratio(normals: Floats, tilt: Floats) -> Floats:
    return np.asarray(((normals - tilt / 2) * tilt).sum(axis=1))
