"""The error that a user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches

CHECK_THE_DISK = "Check the path, its permissions and the free space."


class UserError(Exception):
    """A mistake in a file, a setting or a command. The message says where, and what to do."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known name; or nothing."""
    by_lower = {each.lower(): each for each in known}
    nearest = get_close_matches(name.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[nearest[0]]}?" if nearest else ""
