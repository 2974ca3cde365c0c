"""Infer one date order, decimal mark and the like for a file that is read in chunks.

Each chunk first goes by its own evidence. If the evidence of all then gives another answer, the
file is read again with that evidence at hand. So the size of the chunks changes no value.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

Counts = Counter[Any]
Answer = TypeVar("Answer")


class Evidence:
    """What some rows show, by question, and the answers that those rows were read with."""

    def __init__(self, earlier_pass: Mapping[Hashable, Counts] | None = None) -> None:
        self.counts: dict[Hashable, Counts] = {}
        self._earlier, self._times_asked = earlier_pass or {}, Counter[Hashable]()
        self._rules: dict[Hashable, Callable[[Counts], object]] = {}
        self._answers: dict[Hashable, set[Hashable]] = {}

    def infer(self, question: Hashable, counts: Counts, rule: Callable[[Counts], Answer]) -> Answer:
        """An answer is hashable, or is a dict of which a chunk uses the keys of its `counts`."""
        self._times_asked[question] += 1
        key = question, self._times_asked[question]
        answer = rule(self._earlier.get(key, Counter()) | counts)
        self.counts[key], self._rules[key], self._answers[key] = (
            +counts,
            rule,
            _used(answer, +counts),
        )
        return answer

    def add(self, chunk: "Evidence") -> None:
        self._rules |= chunk._rules
        for key, counts in chunk.counts.items():
            self.counts.setdefault(key, Counter()).update(counts)
            self._answers.setdefault(key, set()).update(chunk._answers[key])

    @property
    def is_consistent(self) -> bool:
        """Whether every chunk was read with the answers that all the evidence gives."""
        return all(
            self._answers[key] == _used(self._rules[key](counts), counts)
            for key, counts in self.counts.items()
        )


def _used(answer: object, counts: Counts) -> set[Hashable]:
    return {(key, answer.get(key, ())) for key in counts} if type(answer) is dict else {answer}
