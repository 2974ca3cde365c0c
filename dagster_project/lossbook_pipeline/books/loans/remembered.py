"""What several steps of a run make from the same history, kept so that it is made once."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import polars as pl

from lossbook.histories import HistoryBook
from lossbook_pipeline.store.warehouse import answer_hash

Made = TypeVar("Made")

# By name: all that it was made from, and the thing itself.
_kept: dict[Hashable, tuple[list[object], Any]] = {}


def remembered(
    name: Hashable, book: HistoryBook, make: Callable[[], Made], others: Iterable[object] = ()
) -> Made:
    """What `make` gives, which must follow from the book's rows and the `others` alone."""
    sources = [
        (each.schema, answer_hash(each)) if isinstance(each, pl.DataFrame) else each
        for each in (*vars(book).values(), *others)
    ]
    if name not in _kept or _kept[name][0] != sources:
        forget(name)
        _kept[name] = sources, make()
    made: Made = _kept[name][1]
    return made


def forget(name: Hashable) -> None:
    _kept.pop(name, None)
