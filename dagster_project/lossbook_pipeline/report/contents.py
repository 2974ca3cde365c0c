"""The report's table of contents, from its headings."""

import re
from dataclasses import dataclass
from itertools import count

from markupsafe import Markup

_HEADING = re.compile(r"<h2>([^<]*)")


@dataclass(frozen=True)
class Part:
    """`headings` are the anchor and the text of each heading in its `body`."""

    anchor: str
    title: str
    body: Markup
    headings: list[tuple[str, Markup]]

    @classmethod
    def of(cls, anchor: str, title: str, html: str) -> "Part":
        """`html` is from a template, in which every value has been escaped."""
        texts, numbers = _HEADING.findall(html), count(1)
        body = _HEADING.sub(lambda found: f'<h2 id="{anchor}-{next(numbers)}">{found[1]}', html)
        headings = [(f"{anchor}-{at}", Markup(text.strip())) for at, text in enumerate(texts, 1)]
        return cls(anchor, title, Markup(body), headings)
