"""How far long work has got: a bar in a terminal, and now and then a plain line in a log."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, TextIO

from lossbook_pipeline.readers.background import in_background

if TYPE_CHECKING:
    from rich.progress import Progress

log = logging.getLogger("lossbook.progress")

# Work that is over sooner shows nothing.
SECONDS_BEFORE_A_BAR = 1.0
SECONDS_BETWEEN_LINES = 30.0

# In a terminal, one display holds the bar of every task that is under way.
_displays: list["Progress"] = []


@contextmanager
def shown_on(stream: TextIO) -> Iterator[None]:
    """Send the block's progress there. Outside such a block, it goes to the logger alone."""
    handler = _AboveTheBars(stream)
    handler.setFormatter(logging.Formatter("  %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    _displays[:] = [_display(stream)] if stream.isatty() else []
    try:
        yield
    finally:
        _displays.clear()
        log.removeHandler(handler)


@contextmanager
def task(doing: str, total: float) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes how much of `total` is done by now."""
    with (_bar if _displays else _lines)(doing) as show:
        yield lambda done: show(min(done / total, 1.0) if total else 1.0)


@contextmanager
def ongoing(doing: str) -> Iterator[None]:
    """For work of unknown length. It shows how long that has taken, and any tasks within it."""
    started = time.monotonic()

    def watch(is_over: threading.Event) -> None:
        if _displays and not is_over.wait(SECONDS_BEFORE_A_BAR):
            _displays[0].start()
        while not (_displays or is_over.wait(SECONDS_BETWEEN_LINES)):
            log.info("%s: still running after %d s", doing, time.monotonic() - started)

    with _bar(doing, None) if _displays else nullcontext(), in_background(watch):
        yield


@contextmanager
def _lines(doing: str) -> Iterator[Callable[[float], None]]:
    last = time.monotonic()

    def show(share: float) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            log.info("%s: %d%%", doing, 100 * share)

    yield show


@contextmanager
def _bar(doing: str, total: float | None = 1) -> Iterator[Callable[[float], None]]:
    display, started = _displays[0], time.monotonic()
    own = display.add_task(doing, total=total)

    def show(share: float) -> None:
        display.update(own, completed=share)
        if time.monotonic() - started >= SECONDS_BEFORE_A_BAR:
            display.start()

    try:
        yield show
    finally:
        if display.live.is_started and display.task_ids == [own]:
            display.stop()
        display.remove_task(own)


def _display(terminal: TextIO) -> "Progress":
    from rich import console, progress

    return progress.Progress(
        progress.TextColumn("  {task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console.Console(file=terminal),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        refresh_per_second=2,
    )


class _AboveTheBars(logging.StreamHandler[TextIO]):
    def emit(self, record: logging.LogRecord) -> None:
        if _displays and _displays[0].live.is_started:
            _displays[0].console.out(self.format(record), highlight=False)
        else:
            super().emit(record)
