"""The date of each book, and of the allowance."""

from datetime import date

from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.store.warehouse import Warehouse


def book_dates(warehouse: Warehouse) -> dict[str, date]:
    found = {book.name: warehouse.value(lending_of(book).as_of) for book in lending_books()}
    return {name: day for name, day in found.items() if day}


def as_of_date(warehouse: Warehouse) -> date | None:
    """That of the book whose files run latest."""
    return max(book_dates(warehouse).values(), default=None)
