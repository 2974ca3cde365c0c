"""The encoding of a text file, as charset-normalizer finds it."""

import codecs

from charset_normalizer import from_bytes

# Left to choose among all code pages, the library takes Western text for Central European.
_UNICODE = ("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32")


def encoding_of(content: bytes, stated: str | None = None) -> str | None:
    """A form of Unicode, or the `stated` code page, or without one cp1252. None if none fits."""
    fitting = from_bytes(
        content,
        cp_isolation=[*_UNICODE, codecs.lookup(stated or "cp1252").name],
        # How much of the text may look garbled. The lower figure is the library's default.
        threshold=0.8 if stated else 0.2,
        preemptive_behaviour=False,
    )
    # The library would rather read a few currency signs in UTF-8 as twice as many letters.
    found = min(fitting, key=lambda each: each.encoding != "utf_8", default=None)
    return found.encoding.replace("utf_8", "utf_8_sig") if found else None
