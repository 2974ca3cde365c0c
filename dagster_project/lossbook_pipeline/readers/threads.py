"""Work that Polars does, shared by a few threads. Few of its steps use more than one core."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import TypeVar

import joblib

Item = TypeVar("Item")
Result = TypeVar("Result")
# Each thread holds a small file, or a part of a large one, in memory.
_MOST_THREADS = 4


@cache
def thread_count() -> int:
    """A thread for each core that the process's affinity and its container's quota allow."""
    return min(int(joblib.cpu_count()), _MOST_THREADS)


def on_threads(
    work: Callable[[Item], Result], items: Iterable[Item], held: int = 2
) -> Iterator[Result]:
    """Results and errors come in the order of the items, of which `held` are taken at a time."""
    threads, begun = ThreadPoolExecutor(thread_count()), deque[Future[Result]]()
    try:
        for item in items:
            begun.append(threads.submit(copy_context().run, work, item))
            if len(begun) >= held:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
    finally:
        threads.shutdown(cancel_futures=True)
