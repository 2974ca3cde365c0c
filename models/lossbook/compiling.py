"""Compiling with numba. Its cache misses edits to other files, so a kernel calls none of theirs."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending

from lossbook.cores import core_count

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    def compile_function(function: _Function) -> _Function:
        try:
            return cast(_Function, numba.njit(cache=True, error_model="numpy", **options)(function))
        except RuntimeError:  # numba found no writable folder for its cache
            return cast(_Function, numba.njit(error_model="numpy", **options)(function))

    return compile_function


def inlined(**options: Any) -> Callable[[_Function], _Function]:
    """For a kernel's part that allocates nothing. Python cannot call it, so it compiles sooner."""
    wanted = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, **options}
    decorator = numba.njit(error_model="numpy", forceinline=True, **wanted)
    return cast(Callable[[_Function], _Function], decorator)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """For a kernel's part that is written in LLVM's own instructions."""
    return cast(Callable[..., Any], extending.intrinsic(definition))


def thread_count() -> int:
    """Numba's, so that NUMBA_NUM_THREADS and `numba.set_num_threads` limit it.

    Numba itself does not see a container's quota.
    """
    return min(int(numba.get_num_threads()), core_count())


def on_threads(task: Callable[[int], _Result], items: Sequence[int]) -> list[_Result]:
    """For a kernel that releases Python's lock, which compiles much sooner than a parallel one."""
    if min(thread_count(), len(items)) < 2:
        return [task(item) for item in items]
    threads = ThreadPoolExecutor(thread_count())
    try:
        return list(threads.map(task, items))
    finally:
        threads.shutdown(cancel_futures=True)


def aligned_zeros(kind: type, *shape: int) -> Any:
    """Starting on a cache line, so that none of a kernel's vectors straddles two."""
    size = math.prod(shape)
    spare: np.ndarray = np.zeros(size + 64, kind)
    return spare[-spare.ctypes.data % 64 // spare.itemsize :][:size].reshape(shape)
