"""Compiling with numba. Its cache misses edits to other files, so a kernel calls none of theirs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    def compile_function(function: _Function) -> _Function:
        try:
            return cast(_Function, numba.njit(cache=True, error_model="numpy", **options)(function))
        except RuntimeError:  # numba found no writable folder for its cache
            return cast(_Function, numba.njit(error_model="numpy", **options)(function))

    return compile_function
