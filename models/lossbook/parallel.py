"""Independent tasks, run one after another unless the caller has lent it workers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Protocol, TypeVar

from lossbook.arrays import one_blas_thread
from lossbook.cores import core_count

Item = TypeVar("Item")
Result = TypeVar("Result")
Watch = Callable[[int], AbstractContextManager[Callable[[int], None]]]

# Fits hold Python's lock too often to gain from many threads, and each takes memory. The limits
# are the whole process's, so that they hold for a task that starts threads of its own.
_thread_limits = [4]


def thread_count() -> int:
    """How many tasks `Threads` runs at a time."""
    return min(core_count(), *_thread_limits)


@contextmanager
def at_most(threads: int) -> Iterator[None]:
    """For a caller that knows how many tasks the memory has room for."""
    _thread_limits.append(threads)
    try:
        yield
    finally:
        _thread_limits.remove(threads)


class Workers(Protocol):
    """`map` gives the results in the order of the items."""

    def count(self) -> int: ...

    def map(self, task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]: ...


class Threads:
    """A task on each core, up to `thread_count`.

    `watch` takes the number of items, and gives a function that is told how many are done.
    """

    def __init__(self, watch: Watch = lambda _: nullcontext(lambda _: None)) -> None:
        self._watch = watch

    def count(self) -> int:
        """The simulator has threads of its own, so splitting its work would gain nothing."""
        return 1

    # The limit is the whole process's, so it is set before any task could lift it for another.
    @one_blas_thread()
    def map(self, task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        with ThreadPoolExecutor(thread_count()) as threads, self._watch(len(items)) as advance:
            return gathered(threads.map(task, items), advance)


def gathered(results: Iterable[Result], advance: Callable[[int], None]) -> list[Result]:
    """As each one comes, `advance` is told how many there are by now."""
    found = []
    for result in results:
        found.append(result)
        advance(len(found))
    return found


_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def using(workers: Workers | None) -> Iterator[None]:
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)


def worker_count() -> int:
    workers = _workers.get()
    return workers.count() if workers else 1


def spread(task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`task` holds the data that the items share. It may run twice, so it must change nothing."""
    workers = _workers.get()
    return workers.map(task, list(items)) if workers else [task(item) for item in items]
