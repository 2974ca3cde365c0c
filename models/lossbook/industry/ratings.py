"""A lender's ratings as the supervisors' classes."""

import re
from collections.abc import Mapping, Sequence

PASS, WATCH, SPECIAL_MENTION = "pass", "watch", "special_mention"
SUBSTANDARD, DOUBTFUL = "substandard", "doubtful"
_WORDS = {
    DOUBTFUL: r"doubt|\bloss\b|^cc$",
    SUBSTANDARD: r"sub ?stand|^ss$|^ccc|^caa",
    SPECIAL_MENTION: r"special|\boaem\b|^sm$",
    WATCH: r"watch",
    PASS: r"pass|satisf|accept|^aa|^bb|^ba",
}
# The nine grades that most US banks use.
_GRADES = dict(enumerate((*[PASS] * 4, WATCH, SPECIAL_MENTION, SUBSTANDARD, DOUBTFUL, DOUBTFUL), 1))


def are_nine_grades(lines_by_rating: Mapping[str, int]) -> bool:
    """Whether no rating's number is above 9, and most lines would then be of pass."""
    numbered = [(_number(rating), lines) for rating, lines in lines_by_rating.items()]
    grades = [(number, lines) for number, lines in numbered if number is not None]
    passing = sum(lines if number <= 5 else -lines for number, lines in grades)
    return all(number <= 9 for number, _ in grades) and passing >= 0


def rating_class(
    rating: str, stated: Mapping[str, Sequence[str]], has_nine_grades: bool
) -> str | None:
    """As `stated`, or else by its words or its number."""
    if any(stated.values()):
        return next((name for name, own in stated.items() if rating in map(str.upper, own)), None)
    named = (name for name, words in _WORDS.items() if re.search(words, rating.lower()))
    return next(named, _GRADES.get(_number(rating) or 0) if has_nine_grades else None)


def _number(rating: str) -> int | None:
    return int(found[0]) if (found := re.match(r"\d+", rating)) else None
