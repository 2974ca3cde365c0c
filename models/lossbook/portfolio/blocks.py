"""Drawing paths in blocks. A path depends on its number alone, so any split gives one result."""

import math
from functools import partial

import numpy as np

from lossbook.arrays import Floats
from lossbook.parallel import spread, worker_count
from lossbook.portfolio.importance import PathSampler, path_weights, tilted

CHUNK_PATHS = 32_768


def draw_paths(
    sampler: PathSampler, tilt: Floats, paths: int, chunk_paths: int = CHUNK_PATHS
) -> tuple[Floats, Floats | None]:
    """The parts of each path's loss, and its weight where there is a tilt."""
    size = min(chunk_paths, math.ceil(paths / worker_count()))
    blocks = [range(start, min(start + size, paths)) for start in range(0, paths, size)]
    losses, weights = zip(*spread(partial(_draw, sampler, tilt), blocks), strict=True)
    return np.vstack(losses), np.concatenate(weights) if tilt.any() else None


def _draw(sampler: PathSampler, tilt: Floats, block: range) -> tuple[Floats, Floats]:
    numbers = np.arange(block.start, block.stop)
    normals = tilted(sampler.normals(numbers), numbers, tilt)
    weights = path_weights(normals, tilt) if tilt.any() else np.zeros(0)
    return sampler.losses(numbers, normals), weights
