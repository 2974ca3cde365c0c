"""Today's date, for the readers. Asking here notes how long the answer leaves a reading true."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date, timedelta
from typing import cast

import polars as pl


@dataclass
class ShelfLife:
    """The days on which a file would be read just as it was."""

    first_day: date
    last_day: date = date.max

    @property
    def holds_today(self) -> bool:
        return self.first_day <= date.today() <= self.last_day


_noted: ContextVar[ShelfLife | None] = ContextVar("shelf_life", default=None)
_noting = threading.Lock()


@contextmanager
def shelf_life() -> Iterator[ShelfLife]:
    """That of what is read in the block."""
    token = _noted.set(life := ShelfLife(date.today()))
    try:
        yield life
    finally:
        _noted.reset(token)


def is_future(days: pl.Series) -> pl.Series:
    is_later = days > date.today()
    if is_later.any():
        _ends_on(cast(date, days.filter(is_later).min()) - timedelta(1))
    return is_later


def until_today(days: pl.Series) -> pl.Series:
    """With today in place of each later day."""
    today = date.today()
    if (days > today).any():
        _ends_on(today)
    return days.clip(upper_bound=today)


def this_year() -> int:
    year = date.today().year
    _ends_on(date(year, 12, 31))
    return year


def _ends_on(day: date) -> None:
    if life := _noted.get():
        with _noting:
            life.last_day = min(life.last_day, day)
