"""A thread that lasts as long as a block."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def in_background(watch: Callable[[threading.Event], None]) -> Iterator[None]:
    """`watch` is given an event that is set when the block ends, and must then return."""
    is_over = threading.Event()
    (watcher := threading.Thread(target=watch, args=(is_over,), daemon=True)).start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()
