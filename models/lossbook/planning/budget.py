"""One programme's balances, charge-offs, allowance and provision in each quarter ahead."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.planning.new_lending import RESPONSES
from lossbook.projections.flows import FLOWS, WORKOUT_QUARTERS, lag_shares, later, padded

LEVELS = ("closing_balance", "in_default", "allowance")
MOVES = ("new_lending", "charge_offs", "recoveries")
# Under IFRS 9, new loans take so many quarters to reach the book's share in stage 2.
_QUARTERS_TO_SEASON = 8


@dataclass(frozen=True)
class Plan:
    """The balance grows by `growth` a year, unless a yearly `volume` of new lending is stated.

    The allowance goes from the weighted view to the scenario's own in `learning_quarters`.
    """

    quarters: int = 12
    learning_quarters: int = 4
    growth: float = 0.0
    volume: float | None = None
    standard: str = "cecl"


@dataclass(frozen=True, eq=False)
class Programme:
    """`today` and `new` are by scenario: the `flows` of its lines, and its `new_flows`.

    Its allowance is `modelled` on the live lines, plus `assessed` and other `judgement`, less
    `expected_recoveries` on those that are written off. `recovered` are its `recovery_shares`.
    """

    balance: float
    modelled: float
    today: Mapping[str, pl.DataFrame]
    new: Mapping[str, pl.DataFrame]
    recovered: Floats
    assessed: float = 0.0
    judgement: float = 0.0
    expected_recoveries: float = 0.0

    @property
    def allowance(self) -> float:
        return self.modelled + self.assessed + self.judgement - self.expected_recoveries


@dataclass(frozen=True, eq=False)
class _Course:
    """Of loans that are on the books from the end of quarter `start`. Quarter 0 is today."""

    start: int
    losses: Floats
    defaults: Floats
    performing: Floats


def budgets(
    programme: Programme, plan: Plan, weights: Mapping[str, float], weighted: str
) -> dict[str, pl.DataFrame]:
    """By scenario, and for their `weighted` mean: each quarter's figures, in whole cents."""
    expected = _Expectation(programme, plan, weights)
    found = {name: expected.under(name) for name in programme.today}
    found[weighted] = {
        name: np.asarray(sum(part * found[own][name] for own, part in weights.items()))
        for name in (*LEVELS, *MOVES)
    }
    return {name: _in_cents(figures, programme) for name, figures in found.items()}


def _in_cents(figures: Mapping[str, Floats], programme: Programme) -> pl.DataFrame:
    """The repayments and the provision are what is left over, so both identities hold."""
    own = {name: np.round(100 * values) for name, values in figures.items()}
    own["closing_balance"][0] = round(100 * programme.balance)
    own["allowance"][0] = round(100 * programme.allowance)
    net = own["new_lending"][1:] - own["charge_offs"][1:]
    cents = {name: values[1:] for name, values in own.items()} | {
        "opening_balance": own["closing_balance"][:-1],
        "repayments": net - np.diff(own["closing_balance"]),
        "provision": np.diff(own["allowance"]) + (own["charge_offs"] - own["recoveries"])[1:],
    }
    amounts = {name: values / 100 + 0.0 for name, values in cents.items()}
    return pl.DataFrame({"quarter": 1 + np.arange(len(net)), **amounts})


class _Expectation:
    """What the weighted scenarios expect, scaled so that it starts at the allowance as booked."""

    def __init__(self, programme: Programme, plan: Plan, weights: Mapping[str, float]) -> None:
        self._programme, self._plan = programme, plan
        every = (*programme.today.values(), *programme.new.values())
        self._length = 1 + plan.quarters + max(each.height for each in every)
        self._courses = {name: self._courses_under(name) for name in programme.today}
        self._mean = [
            _Course(start, *np.sum([w * self._arrays(k, start) for k, w in weights.items()], 0))
            for start in range(plan.quarters + 1)
        ]
        workouts = sum(w * self._flow(name, "workout_losses").sum() for name, w in weights.items())
        losses = self._mean[0].losses
        self._assessed = max(programme.assessed, -workouts)
        certain, rest = workouts + losses[:5].sum(), losses[5:].sum()
        # The share of the losses past a year that is reserved for.
        self._covered = 1.0
        if plan.standard == "ifrs9":
            self._covered = float(np.clip((programme.modelled - certain) / (rest or 1), 0, 1))
        whole = certain + self._covered * rest + self._assessed
        self._scale = (programme.modelled + self._assessed) / whole if whole > 0.005 else 1.0
        self._judgement = programme.allowance + programme.expected_recoveries - self._scale * whole

    def _arrays(self, name: str, start: int) -> Floats:
        own = self._courses[name][start]
        return np.stack([own.losses, own.defaults, own.performing])

    def _flow(self, name: str, flow: str) -> Floats:
        return padded(np.append(0, column(self._programme.today[name], flow)), self._length)

    def _courses_under(self, name: str) -> list[_Course]:
        """Today's loans, and then 1 lent in each quarter."""
        losses, defaults, performing = (self._flow(name, each) for each in FLOWS[:3])
        performing[0] = self._programme.balance - self._flow(name, "workout_balance").sum()
        new = (self._lent_in(name, start) for start in range(1, self._plan.quarters + 1))
        return [_Course(0, losses, defaults, performing), *new]

    def _lent_in(self, name: str, start: int) -> _Course:
        """It meets the scenario's defaults by the calendar, and only its later fall in prices."""
        rows, count = self._programme.new[name], self._length - start - 1
        losses, defaults, performing = (padded(column(rows, each), count) for each in FLOWS[:3])
        often, deep = (1 + padded(column(rows, each) - 1, self._length) for each in RESPONSES)
        since = deep[start : start + count] / max(deep[start - 1], 1e-9)
        deep = np.maximum(since, deep[start : start + count].clip(max=1))
        often, opening = often[start : start + count], np.append(1, performing[:-1])
        rate = np.divide(defaults, opening, np.zeros(count), where=opening > 0).clip(0, 1 - 1e-9)
        left = ((1 - rate) ** (often - 1)).cumprod()
        more = often * np.append(1, left[:-1])
        before = np.zeros(start)
        return _Course(
            start,
            np.concatenate([before, [0], losses * more * deep]),
            np.concatenate([before, [0], defaults * more]),
            np.concatenate([before, [1], performing * left]),
        )

    def under(self, name: str) -> dict[str, Floats]:
        """LEVELS and MOVES, from quarter 0."""
        programme, plan, courses = self._programme, self._plan, self._courses[name]
        lags = lag_shares(programme.today[name]), *[lag_shares(programme.new[name])] * plan.quarters
        in_default = np.array(
            [
                (c.defaults - later(c.defaults, k)).cumsum()
                for c, k in zip(courses, lags, strict=True)
            ]
        )
        open_today = self._flow(name, "workout_balance")
        in_default[0] += open_today.sum() - open_today.cumsum()
        owed = in_default + np.array([each.performing for each in courses])
        lent = self._lent(owed)
        losses = lent @ np.array([each.losses for each in courses])
        net = lent @ np.array([later(c.losses, k) for c, k in zip(courses, lags, strict=True)])
        workouts = self._workouts(name, lags[0])
        net += workouts
        gross = net / (1 - programme.recovered.sum())
        back = later(gross, programme.recovered)
        to_recover = (gross - net - back).cumsum() * (plan.standard == "cecl")
        old = programme.expected_recoveries * _of_old_write_offs(programme.recovered, self._length)
        shown, balance = slice(plan.quarters + 1), lent @ owed
        pending = (workouts.sum() + (losses - net).cumsum() - to_recover)[shown]
        grown = balance / balance[0] if balance[0] >= 0.01 else 1.0
        kept = self._judgement * grown - old.sum() + old.cumsum()
        return {
            "closing_balance": balance[shown],
            "in_default": (lent @ in_default)[shown],
            "allowance": self._scale * (pending + self._to_come(name, lent)) + kept[shown],
            "new_lending": np.append(0, lent[1:]),
            "charge_offs": gross[shown],
            "recoveries": (back + old)[shown],
        }

    def _lent(self, owed: Floats) -> Floats:
        """How much there is of each course. Nothing is sold to make a balance shrink."""
        plan, lent = self._plan, np.append(1.0, np.zeros(self._plan.quarters))
        for quarter in range(1, len(lent)):
            wanted = self._programme.balance * (1 + plan.growth) ** (quarter / 4)
            short = max(wanted - lent @ owed[:, quarter], 0)
            lent[quarter] = short if plan.volume is None else plan.volume / 4
        return lent

    def _workouts(self, name: str, lags: Floats) -> Floats:
        """What an assessment adds is charged off as the open workouts end."""
        own = self._flow(name, "workout_losses")
        pace = own / own.sum() if own.any() else padded(np.append(0, lags), self._length)
        return np.asarray((own + self._assessed * pace).clip(min=0))

    def _to_come(self, name: str, lent: Floats) -> Floats:
        """At each quarter's end, the reserve for the defaults that have yet to happen."""
        plan, found = self._plan, np.zeros(self._plan.quarters + 1)
        for own, mean, amount in zip(self._courses[name], self._mean, lent, strict=True):
            for quarter in range(own.start, plan.quarters + 1):
                learnt = min(quarter / max(plan.learning_quarters, 1), 1)
                left = own.performing[quarter] / (mean.performing[quarter] or 1)
                usual = mean.losses[quarter + 1 :] * left
                seen = usual + learnt * (own.losses[quarter + 1 :] - usual)
                covered = self._covered
                if plan.standard == "ifrs9":
                    age = min((quarter - own.start) / _QUARTERS_TO_SEASON, 1) if own.start else 1
                    covered = min(covered * age * seen.sum() / (usual.sum() or 1), 1)
                found[quarter] += amount * (seen[:4].sum() + covered * seen[4:].sum())
        return found


def _of_old_write_offs(recovered: Floats, length: int) -> Floats:
    """When the rest comes back, of write-offs that were made at a steady pace until today."""
    to_come = recovered[::-1].cumsum()[::-1][1:WORKOUT_QUARTERS] + 1e-100
    return padded(np.append(0, to_come / to_come.sum()), length)
