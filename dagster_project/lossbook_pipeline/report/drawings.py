"""The charts that the last run drew, kept so that an unchanged one is not drawn again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lossbook_pipeline.store.fingerprints import code_version, digest
from lossbook_pipeline.workspace import read_state, write_state

# While a run lasts: the last run's drawings, and then its own.
_kept: list[dict[str, str]] = []


@contextmanager
def drawings_kept(path: Path) -> Iterator[None]:
    _kept[:] = read_state(path), {}
    try:
        yield
        # They only save time, so a full disk must not fail a run that has published.
        with suppress(OSError):
            write_state(path, _kept[1])
    finally:
        _kept.clear()


def drawing(description: object, draw: Callable[[], str]) -> str:
    """What `draw` gives, which must follow from the `description` alone."""
    if not _kept:
        return draw()
    (last, own), key = _kept, digest([code_version(), description])
    own[key] = last.get(key) or draw()
    return own[key]
