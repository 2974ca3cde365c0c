"""Independent tasks, run in this process unless the caller has lent it workers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers(Protocol):
    """`map` gives the results in the order of the items."""

    def count(self) -> int: ...

    def map(self, task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]: ...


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
