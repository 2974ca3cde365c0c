"""Anchors for a page's headings, from which its list of contents is made."""

import re
from html import unescape

from markupsafe import Markup

_HEADING = re.compile(r"<h2>(.*?)</h2>")


def with_anchors(body: str) -> tuple[str, dict[str, Markup]]:
    """The body, and each h2's text by its anchor. `body` is escaped already."""
    headings: dict[str, Markup] = {}

    def anchored(found: re.Match[str]) -> str:
        name = "-".join(re.findall(r"[a-z0-9]+", unescape(found[1]).lower())) or "part"
        name += f"-{len(headings)}" * (name in headings)
        headings[name] = Markup(found[1])
        return f'<h2 id="{name}">{found[1]}</h2>'

    return _HEADING.sub(anchored, body), headings
