"""The pipeline's shape."""

import re

from lossbook_pipeline.registry import books
from lossbook_pipeline.workspace import PACKAGE


def test_at_most_ten_modules_lie_loose():
    assert len(list(PACKAGE.glob("[a-z]*.py"))) <= 10


def test_the_portfolio_names_no_book():
    words = "|".join(
        word for book in books() for word in (f"'{book.name}'", f'"{book.name}"', book.mart)
    )
    sources = list((PACKAGE / "portfolio").glob("*.py"))
    assert sources and not [path.name for path in sources if re.search(words, path.read_text())]
