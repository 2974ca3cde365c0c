"""Decoding text files."""

import codecs
import io

_AS_WINDOWS = "lossbook-windows"
# Western words have an accent here and there. Other scripts read as cp1252 have nothing else, and
# Central European letters come out as signs.
GARBLED = (
    r"[^\x00-\x7f\s]{3}"
    r"|(?:^|[^\p{L}])(?:[À-ÿ]{2}|[À-ÿ--[ÀàÈèÉéÅåÓóÖöØøÔô×÷]])(?:$|[^\p{L}])"  # noqa: RUF001
    r"|\p{L}[³¹¾¿¡±¶¼]\p{L}"
)


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_AS_WINDOWS, _as_windows)


def open_text(content: bytes) -> io.TextIOWrapper:
    """UTF-16 or UTF-32 where the file shows it. Else UTF-8, with any other byte as cp1252.

    That reads Latin-1 and Windows files too, and UTF-8 files that were edited in such a program.
    Line ends are left as they are.
    """
    encoding, errors = _wide_encoding(content), "replace"
    if encoding is None:
        encoding, errors = "utf-8-sig", _AS_WINDOWS
    return io.TextIOWrapper(io.BytesIO(content), encoding, errors, newline="")


def is_guessed(content: bytes) -> bool:
    """Whether some bytes are read as cp1252, which the file itself cannot confirm."""
    if content.isascii() or _wide_encoding(content):
        return False
    try:
        content.decode()
    except UnicodeDecodeError:
        return True
    return False


def _wide_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    start = content[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None
