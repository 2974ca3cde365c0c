"""Work that Polars does, shared by two threads. Few of its steps use more than one core."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def two_at_once(
    work: Callable[[Item], Result], items: Iterable[Item], held: int = 2
) -> Iterator[Result]:
    """Results and errors come in the order of the items, of which `held` are taken at a time."""
    threads, begun = ThreadPoolExecutor(2), deque[Future[Result]]()
    try:
        for item in items:
            begun.append(threads.submit(copy_context().run, work, item))
            if len(begun) >= held:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
    finally:
        threads.shutdown(cancel_futures=True)
