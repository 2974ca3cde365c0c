"""How the parts of one file come to judge it alike.

Some things only a whole file shows, such as the order of its dates or its decimal mark. Each part
first judges by its own evidence. Once the evidence of all is added up, a part that judged otherwise
than the whole file does is read again. So the size of the parts changes no value.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

Evidence = Counter[Any]
Verdict = TypeVar("Verdict")
# A question, and how often the part had asked it before.
_Asked = tuple[Hashable, int]


@dataclass(frozen=True)
class _Vote:
    evidence: Evidence
    verdict_hash: int


class Poll:
    """The evidence of all the parts of a file."""

    def __init__(self) -> None:
        self._votes: dict[int, dict[_Asked, _Vote]] = {}
        self._rules: dict[_Asked, Callable[[Evidence], object]] = {}
        self._totals: dict[_Asked, Evidence] = {}
        self._keys: dict[Hashable, Hashable] = {}

    def ballot(self, part: int) -> "Ballot":
        """It replaces any that the part had before."""
        earlier, self._votes[part] = self._votes.get(part, {}), {}
        return Ballot(self, earlier, self._votes[part])

    def dissenters(self) -> set[int]:
        """Add up the evidence, and give the parts that did not judge as it does."""
        self._totals = {}
        for votes in self._votes.values():
            for asked, vote in votes.items():
                self._totals.setdefault(asked, Counter()).update(vote.evidence)
        verdicts = {asked: self._rules[asked](total) for asked, total in self._totals.items()}
        return {
            part
            for part, votes in self._votes.items()
            for asked, vote in votes.items()
            if _hash(verdicts[asked], vote.evidence) != vote.verdict_hash
        }

    def questions_asked(self, part: int) -> int:
        return len(self._votes[part])


class Ballot:
    """One part's say in a poll."""

    def __init__(
        self, poll: Poll, earlier: dict[_Asked, _Vote], votes: dict[_Asked, _Vote]
    ) -> None:
        self._poll, self._earlier, self._votes = poll, earlier, votes
        self._times: Counter[Hashable] = Counter()

    def agreed(
        self, question: Hashable, evidence: Evidence, rule: Callable[[Evidence], Verdict]
    ) -> Verdict:
        """What `rule` makes of this evidence and of all that the other parts have given so far.

        A verdict is hashable, or is a dict of which only the keys of `evidence` concern this part.
        """
        poll, asked = self._poll, (question, self._times[question])
        self._times[question] += 1
        total = poll._totals.get(asked, Counter()).copy()
        if asked in self._earlier:
            total.subtract(self._earlier[asked].evidence)
        total.update(evidence)
        verdict = rule(+total)
        # Hundreds of parts may each have the same thousands of dates, which are held once.
        own = Counter({poll._keys.setdefault(key, key): n for key, n in (+evidence).items()})
        poll._rules[asked], self._votes[asked] = rule, _Vote(own, _hash(verdict, own))
        return verdict


def _hash(verdict: object, keys: Iterable[Hashable]) -> int:
    return hash(tuple(verdict.get(key, ()) for key in keys) if type(verdict) is dict else verdict)
