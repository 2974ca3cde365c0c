"""The chances of a performing loan's moves in one period.

A move is a chain of four transitions, each a logit: does the loan worsen; if so, does it default;
if not, is it paid off; if not, does it improve. Which worse or better state it reaches follows the
history's own shares. Sound and late loans have separate slopes.

Each logit is the mean, with equal weights, of the log odds of three models:

* `economy`: the loan and the macro series.
* `drift`: the loan, and no macro series. Its level is a random walk over calendar quarters.
* `corrected`: `economy`, with such a walk in what it leaves unexplained.

In a projection the walks return from their last level to their mean, as the economy does.
"""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import polars as pl
from pydantic import Field
from scipy.special import expit, logit, logsumexp

from lossbook.arrays import Flags, Floats, Integers, column
from lossbook.errors import TooFewEventsError
from lossbook.estimators.cells import Cases, Estimates, Prior, fit_cells
from lossbook.histories import covariates as terms
from lossbook.histories.covariates import Covariates, with_covariates
from lossbook.histories.holidays import in_holiday
from lossbook.histories.states import BUCKETS, LATE, PHASES, States, phase
from lossbook.histories.timeline import IS_LAST, LIVE, PAID, Timeline

TRANSITIONS = ("worsens", "defaults", "pays_off", "improves")
GROUPS = ("sound", "late")
MEMBERS = ("economy", "drift", "corrected")
# Of the three models, two have macro terms, and they alone say what a scenario does.
SCENARIO_WEIGHT = 3 / 2
LEAST_DEFAULTS = 20
# With fewer of either outcome, a transition has no slopes and no walk.
_LEAST_OUTCOMES = 10
_WALK_SDS = (0.005, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3)
_MOST_CASES, _SMALL_STRATUM = 60_000, 30
# Monthly chances that stand in until a history shows its own: that a late loan worsens, that it
# otherwise improves, and that a sound loan is paid off at maturity or after it.
_WORSENS = dict(zip(LATE, (0.1, 0.25, 0.25, 0.5, 0.7), strict=True))
_IMPROVES, _PAID_AT_MATURITY, _PAID_AFTER = 0.5, 0.95, 0.5
# Log odds that stand for "never" and "always".
_CERTAIN = 30.0
# What the stored formats call the transitions.
_STORED_AS = "questions"


@dataclass(frozen=True)
class Transition:
    """One logit of one group. `cells` are by phase, then state; `drift` is today's extra level.

    `members` are the MEMBERS that it is the mean of, if it had outcomes enough for them.
    """

    cells: tuple[tuple[float, ...], ...]
    slopes: tuple[float, ...]
    errors: tuple[float | None, ...]
    drift: float
    members: tuple["Transition", ...] = ()


@dataclass(frozen=True)
class Moves:
    """`transitions` are by group, then transition. `periods` counts those seen in each state.

    `worse` and `better` give, from each state, the share of such moves that reach each other one.
    """

    states: States
    covariates: Covariates
    transitions: Annotated[tuple[tuple[Transition, ...], ...], Field(alias=_STORED_AS)]
    worse: tuple[tuple[float, ...], ...]
    better: tuple[tuple[float, ...], ...]
    periods: tuple[int, ...]
    scenario_weight: float = SCENARIO_WEIGHT

    def alone(self, member: str) -> "Moves":
        """With one of MEMBERS in place of their mean."""
        place = MEMBERS.index(member)
        transitions = tuple(
            tuple(each.members[place] if each.members else each for each in group)
            for group in self.transitions
        )
        return replace(self, transitions=transitions, scenario_weight=1.0)

    def cells(self) -> Floats:
        """Log odds of an average loan: transitions by states by phases."""
        groups = [np.array([each.cells for each in group]) for group in self.transitions]
        return np.concatenate(groups, axis=2).transpose(0, 2, 1)

    def slopes(self) -> Floats:
        """A row for each group and transition."""
        return np.array([each.slopes for group in self.transitions for each in group])

    def drifts(self) -> Floats:
        return np.array([each.drift for group in self.transitions for each in group])

    def starting_states(self, lines: pl.DataFrame) -> Integers:
        """A sound state that the history never showed is taken for its commonest one."""
        sound, periods = len(self.states.sound), np.array(self.periods)
        found = lines.select(self.states.index()).to_series().to_numpy()
        return np.where((found < sound) & (periods[found] == 0), periods[:sound].argmax(), found)

    def matrix(self, phase: str = PHASES[0]) -> Floats:
        """One period's moves of an average loan, from each state to each, default and paid."""
        worsens, defaults, pays_off, improves = expit(self.cells()[:, :, PHASES.index(phase)])
        rest = (1 - worsens) * (1 - pays_off)
        among = (
            (worsens * (1 - defaults))[:, None] * np.array(self.worse)
            + (rest * improves)[:, None] * np.array(self.better)
            + np.diag(rest * (1 - improves))
        )
        return np.column_stack([among, worsens * defaults, (1 - worsens) * pays_off])

    def eventual_default(self, phase: str) -> Floats:
        """From each state, were the phase to last: (I - Q)⁻¹·d, by the fundamental matrix."""
        matrix = self.matrix(phase)
        return np.asarray(np.linalg.solve(np.eye(len(matrix)) - matrix[:, :-2], matrix[:, -2]))

    def coefficients(self, group: str, transition: str) -> pl.DataFrame:
        """The combination's slopes, each with the largest of its models' standard errors."""
        fit = self.transitions[GROUPS.index(group)][TRANSITIONS.index(transition)]
        return self.covariates.coefficients(fit.slopes, fit.errors)


def periods_at_risk(timeline: Timeline, states: States) -> pl.DataFrame:
    """Each period that a loan began performing, with its `standing` then and its `next` one.

    A renewal as a loan matures counts as its payoff: a reserve covers the present contract alone.
    """
    step, maturity = timeline.calendar.step, pl.col("maturity_month")
    is_renewed = (maturity.shift(-1) > maturity) & (maturity - pl.col("month") <= 2 * step)
    is_renewed &= ~pl.col("is_in_default").shift(-1)
    rows = timeline.rows.with_columns(standing=states.index()).with_columns(
        next=pl.col("standing").shift(-1),
        is_default=pl.col("is_in_default").shift(-1),
        is_paid=(pl.col("status").shift(-1) == PAID) | is_renewed.fill_null(False),
    )
    is_usual = ~in_holiday(pl.col("month") + step, states.holidays)
    return with_covariates(
        rows.filter(~IS_LAST, pl.col("status") == LIVE, ~pl.col("is_in_default"), is_usual)
    )


def check_defaults(rows: pl.DataFrame) -> None:
    if (defaults := int(rows["is_default"].sum())) < LEAST_DEFAULTS:
        raise TooFewEventsError(
            f"the history shows {defaults} defaults, and its models need {LEAST_DEFAULTS}"
        )


def fit_moves(timeline: Timeline, states: States, rows: pl.DataFrame) -> Moves:
    """From `periods_at_risk`."""
    check_defaults(rows)
    history = _History(timeline, states, rows)
    worse, better = history.destinations(1), history.destinations(-1)
    always = np.ones(len(worse), np.bool_)
    is_open = [always, worse.sum(axis=1) > 0, always, better.sum(axis=1) > 0]
    transitions = tuple(
        tuple(history.fit(group, *each) for each in zip(TRANSITIONS, is_open, strict=True))
        for group in GROUPS
    )
    periods = np.bincount(history.standing, minlength=len(states.names))
    return Moves(
        states,
        history.covariates,
        transitions,
        _table(worse),
        _table(better),
        tuple(periods.tolist()),
    )


class _History:
    def __init__(self, timeline: Timeline, states: States, rows: pl.DataFrame) -> None:
        self.states, self.rows, self.step = states, rows, timeline.calendar.step
        self.random = np.random.default_rng(timeline.assumptions.seed)
        self.covariates = _covariates(timeline, states, rows.gather_every(1 + len(rows) // 200_000))
        self.standing, self.next = rows["standing"].to_numpy(), rows["next"].to_numpy()
        month = rows["month"].to_numpy().astype(np.int64)
        owed = column(rows, "balance") / column(rows, "approved_amount").clip(min=1)
        self.phase = phase(column(rows, "maturity_month") - month, owed, self.step)
        ago = (month.max() - month) // 3
        self.quarter = ago.max() - ago
        is_default, is_paid = rows["is_default"].to_numpy(), rows["is_paid"].to_numpy()
        self.stays_on = ~is_default & ~is_paid
        worsens = is_default | (self.stays_on & (self.next > self.standing))
        # By transition, the rows at risk of it, and their outcomes.
        self.outcomes = {
            "worsens": (np.ones_like(worsens), worsens),
            "defaults": (worsens, is_default),
            "pays_off": (~worsens, is_paid),
            "improves": (~worsens & ~is_paid, self.next < self.standing),
        }

    def destinations(self, direction: int) -> Floats:
        """A late state with no such move on record improves to the commonest sound state."""
        size, sound = len(self.states.names), len(self.states.sound)
        moved = self.stays_on & (direction * (self.next - self.standing) > 0)
        counts = np.zeros((size, size))
        np.add.at(counts, (self.standing[moved], self.next[moved]), 1)
        if direction < 0:
            commonest = np.bincount(self.standing, minlength=size)[:sound].argmax()
            counts[sound:, commonest] += ~counts[sound:].any(axis=1)
        return np.asarray(counts / counts.sum(axis=1, keepdims=True).clip(min=1))

    def fit(self, group: str, transition: str, is_open: Flags) -> Transition:
        """For a state that is not `is_open`, worsening means default, and it cannot improve."""
        sound, size = len(self.states.sound), len(self.states.names)
        own = np.arange(sound) if group == GROUPS[0] else np.arange(sound, size)
        is_at_risk, outcomes = self.outcomes[transition]
        at_risk = np.flatnonzero(is_at_risk & np.isin(self.standing, own[is_open[own]]))
        cell = self.phase[at_risk] * len(own) + self.standing[at_risk] - own[0]
        means = self._prior_cells(group, transition, cell, outcomes[at_risk], len(own))
        kept, weight = self._thinned(outcomes[at_risk], cell, self.quarter[at_risk])
        rows = at_risk[kept]
        x = self.covariates.matrix(self.rows[rows])
        cases = Cases(outcomes[rows].astype(np.float64), weight, cell[kept], self.quarter[rows], x)
        fixed = _CERTAIN if transition == "defaults" else -_CERTAIN
        mean, *members = (
            Transition(
                _table(np.where(is_open[own], fit.cells.reshape(means.shape), fixed)),
                tuple(fit.slopes.tolist()),
                fit.known_errors,
                drift,
            )
            for fit, drift in self._combined(cases, transition, means.ravel())
        )
        return replace(mean, members=tuple(members))

    def _combined(
        self, cases: Cases, transition: str, cells: Floats
    ) -> list[tuple[Estimates, float]]:
        """The mean and then its members, each with today's extra level."""
        features = np.array(self.covariates.features(), str)
        unused = terms.RATE if transition == "pays_off" and terms.INCENTIVE in features else None
        is_used = features != (unused or terms.INCENTIVE)
        signs = self.covariates.risk_signs() * (1 if transition in TRANSITIONS[:2] else -1)
        prior = Prior(
            cells, self.covariates.prior_sds() * is_used, signs, doubtful=features == terms.AGE
        )
        bare = replace(prior, slope_sds=0 * prior.slope_sds)
        if min(cases.outcome.sum(), (1 - cases.outcome).sum()) < _LEAST_OUTCOMES:
            return [(fit_cells(cases, bare), 0.0)]
        economy = fit_cells(cases, prior)
        no_macro = prior.slope_sds * ~np.isin(features, list(terms.MACRO))
        drift = fit_cells(cases, replace(prior, slope_sds=no_macro, walk_sds=_WALK_SDS))
        corrected = fit_cells(
            replace(cases, offset=cases.x @ economy.slopes), replace(bare, walk_sds=_WALK_SDS)
        )
        # Ratings are reviewed in bursts, and a burst of downgrades is no trend.
        recent = 4 if self.states.ratings else 1
        members = [
            (economy, 0.0),
            _at_mean_level(drift, cases, recent),
            _at_mean_level(
                replace(economy, cells=corrected.cells, walk=corrected.walk), cases, recent
            ),
        ]
        mean = replace(
            economy,
            cells=np.mean([fit.cells for fit, _ in members], axis=0),
            slopes=np.mean([fit.slopes for fit, _ in members], axis=0),
            errors=np.fmax(economy.errors, drift.errors),
        )
        return [(mean, sum(level for _, level in members) / len(members)), *members]

    def _prior_cells(
        self, group: str, transition: str, cell: Integers, outcomes: Flags, states: int
    ) -> Floats:
        """Phases by states. A phase leans on its state's running rate, and that on its group's."""
        rows, yes = (np.bincount(cell, each, states)[:states] for each in (None, outcomes))
        usual = np.full(states, (yes.sum() + 0.5) / (rows.sum() + 1))
        if transition == "pays_off":
            usual[:] = (yes.sum() + 0.01) / (rows.sum() + 1)
        elif group == GROUPS[1] and transition != "defaults":
            usual[:] = self._per_period(
                list(_WORSENS.values()) if transition == "worsens" else _IMPROVES
            )
        rates = np.tile((yes + usual) / (rows + 1), (len(PHASES), 1))
        rates[0] = usual
        is_past = np.array(["past" in name for name in PHASES])
        if group == GROUPS[0] and transition == "pays_off":
            rates[["at maturity" in name for name in PHASES]] = _PAID_AT_MATURITY
            rates[is_past] = self._per_period(_PAID_AFTER)
        if group == GROUPS[0] and transition == "worsens":
            # A balloon that was not paid when it fell due is a missed payment.
            is_unpaid = is_past & np.array(["balloon" in name for name in PHASES])
            rates[is_unpaid] = rates[is_unpaid].clip(min=self._per_period(_WORSENS[BUCKETS[30]]))
        return np.asarray(logit(rates))

    def _per_period(self, monthly: float | list[float]) -> Floats:
        return np.asarray(1 - (1 - np.array(monthly)) ** self.step)

    def _thinned(self, outcomes: Flags, cell: Integers, time: Integers) -> tuple[Integers, Floats]:
        """A sample of the commoner outcomes, weighted to keep each cell's count in each quarter."""
        stratum = 2 * (cell * (self.quarter.max() + 1) + time) + outcomes
        sizes = np.bincount(stratum)[stratum]
        share = _MOST_CASES / np.bincount(outcomes, minlength=2)[outcomes.astype(np.int64)]
        chance = np.maximum(share, _SMALL_STRATUM / sizes)
        kept = np.flatnonzero(self.random.random(len(outcomes)) < chance)
        return kept, sizes[kept] / np.bincount(stratum[kept])[stratum[kept]]


def _covariates(timeline: Timeline, states: States, rows: pl.DataFrame) -> Covariates:
    macro = [name for name in terms.MACRO if name != terms.PRICES]
    numbers = [
        terms.AGE,
        terms.RATE,
        terms.INCENTIVE,
        terms.AMOUNT,
        *terms.price_terms(rows),
        *macro,
    ]
    fixed = [terms.INTEREST_ONLY, "is_modified", "is_revolver", "naics_sector", "business_type"]
    fixed += [*timeline.extra_features, *timeline.extra_series]
    return Covariates.learn(rows, numbers, fixed if states.ratings else [*fixed, "risk_rating"])


def _at_mean_level(fit: Estimates, cases: Cases, recent: int) -> tuple[Estimates, float]:
    """The fit with the rarer outcome as common as over the whole walk, and today's extra level.

    That is the level of so many `recent` quarters together.
    """
    side = 1 if np.average(cases.outcome, weights=cases.weight) < 0.5 else -1
    weights = np.bincount(cases.time, cases.weight)
    usual, now = (
        side * float(logsumexp(side * fit.walk[span], b=weights[span] / weights[span].sum()))
        for span in (slice(None), slice(-recent, None))
    )
    return replace(fit, cells=fit.cells + usual), now - usual


def _table(values: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, values.tolist()))
