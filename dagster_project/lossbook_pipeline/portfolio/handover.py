"""The reserves' projections, kept so that the same run's simulation need not make them again.

Both steps take the same lines, models and scenarios, which cannot change while a run lasts.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np

from lossbook.projections.pools import Periods

# A book's name, a segment's place in it, and a scenario.
Key = tuple[str, int, str]


@dataclass(frozen=True, eq=False)
class _Shelf:
    """A large book's would take a gigabyte of memory, so they wait in a file."""

    file: IO[bytes]
    starts: dict[Key, int] = field(default_factory=dict)


_shelves: list[_Shelf] = []


@contextmanager
def handing_over(folder: Path) -> Iterator[None]:
    """For one run. Outside it, nothing is kept."""
    with tempfile.TemporaryFile(dir=folder) as file:
        _shelves.append(_Shelf(file))
        try:
            yield
        finally:
            _shelves.clear()


def hand_over(key: Key, periods: Periods) -> None:
    for shelf in _shelves:
        shelf.starts[key] = shelf.file.seek(0, 2)
        for values in periods:
            np.save(shelf.file, values)


def handed_over(key: Key) -> Periods | None:
    for shelf in (each for each in _shelves if key in each.starts):
        shelf.file.seek(shelf.starts[key])
        return Periods(np.load(shelf.file), np.load(shelf.file))
    return None
