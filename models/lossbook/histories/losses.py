"""The loss on a default: whether it recovers, how long that takes, and what is charged off.

In each period an open workout may recover (cure, or be paid in full), or else be charged off. Both
hazards, and the share lost, change freely with its age. So a workout that is still open counts for
as long as it has been watched, and the slow ones, which lose more, get their true weight.

A loss is what is charged off, less what is then recovered. With a `Valuation`, it is the economic
loss: all that is collected is discounted to the default.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import expit, logit

from lossbook.arrays import Flags, Floats, Integers, column
from lossbook.errors import TooFewEventsError
from lossbook.estimators.cells import Cases, Prior, fit_cells
from lossbook.histories import covariates as terms
from lossbook.histories.covariates import Covariates
from lossbook.histories.recoveries import recovery_curve
from lossbook.histories.timeline import CHARGED_OFF, PAID, Timeline
from lossbook.histories.workouts import CURED, OPEN, periods_in_default
from lossbook.projections.discounting import discount

MACRO = ("unemployment_pct", "house_price_growth_pct")
LEAST_CHARGE_OFFS = 5
# The oldest workouts share one age, which has at least this many endings.
_TAIL_ENDINGS = 30
_LEAST_FOR_SLOPES = 20
# The usual pace of workouts counts for so many of last year's charge-offs.
_USUAL_PACE = 15
_WALK_SDS = (0.01, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
# Monthly hazards that stand in until a history shows its own.
_RECOVERS, _IS_CHARGED_OFF = 0.01, 0.1
# No workout counts for more than so many average ones, and no known loss for more than 20 flips
# of a coin.
_MOST_WEIGHT, _MOST_PRECISION = 10.0, 20.0
_SCORES = np.linspace(-10, 10, 401)


@dataclass(frozen=True)
class ByAge:
    """Log odds at each age of a workout, in periods, for an average loan. The last holds on."""

    levels: tuple[float, ...]
    slopes: tuple[float, ...]
    errors: tuple[float | None, ...]


@dataclass(frozen=True, eq=False)
class Endings:
    """Ages by workouts: the chance of ending in each way then, and the months until it."""

    recovered: Floats
    charged_off: Floats
    months: Floats


@dataclass(frozen=True, eq=False)
class Valuation:
    """By line: its rate, and whether its charge-offs leave out the interest that it stops paying.

    `missed` is the interest of the months before a default, on a balance of 1.
    """

    rate_pct: Floats
    loses_interest: Flags | bool = True
    missed: Floats | float = 0.0


NOMINAL = Valuation(np.zeros(1))


@dataclass(frozen=True)
class Losses:
    """`at_once` is the share of defaults that begin with their charge-off.

    `charged_off` is the hazard of those that do not recover in the period. `severity` is the share
    of the balance at default that a charge-off takes, or None where no amount is known, and all of
    it is taken. Of the workouts that recover, `cured_share` go on as loans, and `cure_loss` is what
    they all write off on the way. `recoveries` are those of `recovery_curve`. The last year had
    `recent_pace` times the charge-offs that the hazard gives. That times the losses to come, and
    does not change their size.
    """

    step: int
    covariates: Covariates
    at_once: float
    recovers: ByAge
    charged_off: ByAge
    severity: ByAge | None
    cured_share: float
    cure_loss: float
    recoveries: tuple[float, ...]
    recent_pace: float = 1.0

    def slopes(self) -> Floats:
        """Of recovering, and of the severity."""
        none = np.zeros(len(self.recovers.slopes))
        return np.array([self.recovers.slopes, self.severity.slopes if self.severity else none])

    def scores(self, spells: pl.DataFrame) -> Floats:
        """Both `slopes`' scores of some `workouts`."""
        return self.slopes() @ self.covariates.matrix(spells).T

    def endings(self, periods_open: Integers, score: Floats) -> Endings:
        """Of workouts that are still open at those ages, with those scores for recovering."""
        recovers = expit(np.array(self.recovers.levels)[:, None] + score)
        lost = (1 - recovers) * expit(self.charged_off.levels)[:, None]
        ages = np.arange(len(recovers))[:, None] - periods_open.clip(max=len(recovers) - 1)
        recovers, lost = recovers * (ages >= 0), lost * (ages >= 0)
        still_open = np.vstack([np.ones_like(score), (1 - recovers - lost).cumprod(axis=0)[:-1]])
        # The last age repeats until the workout ends: a geometric series.
        repeats = np.ones_like(recovers)
        repeats[-1] = 1 / (recovers[-1] + lost[-1])
        months = self.step * (ages.clip(min=0) + repeats)
        return Endings(still_open * recovers * repeats, still_open * lost * repeats, months)

    def charge_offs_ahead(self, periods_open: Integers, score: Floats, periods: int) -> Floats:
        """Periods by open workouts: the share of each one's balance that is charged off then."""
        ages = (periods_open + np.arange(periods)[:, None]).clip(max=len(self.recovers.levels) - 1)
        recovers = expit(np.array(self.recovers.levels)[ages] + score)
        lost = (1 - recovers) * (self.recent_pace * expit(self.charged_off.levels)).clip(0, 1)[ages]
        still_open = np.vstack([np.ones_like(score), (1 - recovers - lost).cumprod(axis=0)[:-1]])
        return np.asarray(still_open * lost * self.severities(np.zeros(1))[1:, 0][ages])

    def severities(self, score: Floats) -> Floats:
        """Ages by workouts, from a charge-off at once to one at the last age."""
        if self.severity is None:
            return np.ones((len(self.recovers.levels) + 1, len(score)))
        return np.asarray(expit(np.array(self.severity.levels)[:, None] + score))

    def recovered_value(self, rate_pct: Floats) -> Floats:
        """The present value of the recoveries on 1 charged off."""
        months = np.flatnonzero(self.recoveries)
        return np.asarray(np.array(self.recoveries)[months] @ discount(rate_pct, months[:, None]))

    def net_loss(
        self, owed: Floats, charge_off: Floats, months: Floats, value: Valuation = NOMINAL
    ) -> Floats:
        """Of a workout that ends so many months from now with that charge-off."""
        waiting = discount(value.rate_pct, months)
        lost = charge_off * (1 - self.recovered_value(value.rate_pct)) * waiting
        return np.asarray(lost + value.loses_interest * owed * (1 - waiting))

    def of_new_defaults(self, scores: Floats, value: Valuation = NOMINAL) -> tuple[Floats, Floats]:
        """The LGD before any later default, and the chance of a cure, from both `slopes`' scores.

        The mix of quick and slow charge-offs is that of an average loan.
        """
        ends = self.endings(np.zeros(len(_SCORES), np.int64), _SCORES)
        recovers = np.interp(scores[0], _SCORES, (1 - self.at_once) * ends.recovered.sum(axis=0))
        usual = len(_SCORES) // 2
        mix = np.append(self.at_once, (1 - self.at_once) * ends.charged_off[:, usual])
        mix, months = mix / mix.sum(), np.append(0, ends.months[:, usual])
        severity = np.interp(scores[1], _SCORES, mix @ self.severities(_SCORES))
        lost = self.severities(np.zeros(1))[:, 0].clip(1e-9, 1 - 1e-9)
        waiting = discount(value.rate_pct, months[:, None])
        on_lost, on_rest = (np.average(waiting, 0, mix * part) for part in (lost, 1 - lost))
        recovered = self.recovered_value(value.rate_pct)
        interest = 1 - severity * on_lost - (1 - severity) * on_rest + value.missed
        closed = severity * (1 - recovered) * on_lost + value.loses_interest * interest
        lgd = (1 - recovers) * closed + recovers * self.cure_loss * (1 - recovered)
        return lgd, recovers * self.cured_share

    def of_open_workouts(
        self, rows: pl.DataFrame, scores: Floats, value: Valuation = NOMINAL
    ) -> tuple[Floats, Floats]:
        """The loss that is left, in money and before any later default, and the chance of a cure.

        `rows` have `exposure, balance_at_default, written_off, months_in_default`.
        """
        owed, first, written = (
            column(rows, name) for name in ("exposure", "balance_at_default", "written_off")
        )
        ends = self.endings(rows["months_in_default"].to_numpy() // self.step, scores[0])
        left = (self.severities(scores[1])[1:] * first - written).clip(0, owed)
        closed = (ends.charged_off * self.net_loss(owed, left, ends.months, value)).sum(axis=0)
        recovers, recovered = ends.recovered.sum(axis=0), self.recovered_value(value.rate_pct)
        on_cure = recovers * (self.cure_loss * first - written).clip(0, owed) * (1 - recovered)
        return (closed + on_cure - written * recovered).clip(0, owed), recovers * self.cured_share

    def settled(self, spells: pl.DataFrame) -> Floats:
        """The loss of each of `workouts`. What an open one has yet to lose is as expected."""
        owed, months = column(spells, "balance_at_default"), column(spells, "end_months")
        scores, outcome = self.scores(spells), spells["outcome"].to_numpy()
        written = np.nan_to_num(lost := column(spells, "loss"))
        lost = np.where(np.isnan(lost), owed * self.severity_at(months, scores[1]), lost)
        still_open = spells.with_columns(
            exposure=(owed - written).clip(min=0),
            written_off=written,
            months_in_default="end_months",
        )
        left, _ = self.of_open_workouts(still_open, scores)
        return np.select(
            [outcome == CHARGED_OFF, outcome == OPEN],
            [self.net_loss(owed, lost, months), written + left],
            written * (1 - sum(self.recoveries)),
        )

    def severity_at(self, months: Floats, score: Floats) -> Floats:
        """Of charge-offs that come so long after their defaults."""
        by_age = self.severities(score)
        ages = (months // self.step).astype(np.int64).clip(max=len(by_age) - 1)
        return np.asarray(by_age[ages, np.arange(len(score))])

    @property
    def months_to_cure(self) -> float:
        ends = self.endings(np.zeros(1, np.int64), np.zeros(1))
        return float(np.average(ends.months, weights=ends.recovered))


def check_charge_offs(spells: pl.DataFrame) -> None:
    if (count := int((spells["outcome"] == CHARGED_OFF).sum())) < LEAST_CHARGE_OFFS:
        raise TooFewEventsError(
            f"the history shows {count} charge-offs, and its LGD needs {LEAST_CHARGE_OFFS}"
        )


def fit_losses(timeline: Timeline, spells: pl.DataFrame) -> Losses:
    """From `workouts`, each weighted by its balance at default."""
    check_charge_offs(spells)
    outcome, step = spells["outcome"].to_numpy(), timeline.calendar.step
    numbers = [*terms.price_terms(spells), terms.AMOUNT, *MACRO]
    covariates = Covariates.learn(spells, numbers, ["is_revolver", *timeline.extra_features])
    x, owed = covariates.matrix(spells), column(spells, "balance_at_default")
    weight = (owed / owed.mean()).clip(max=_MOST_WEIGHT)
    weight *= weight.sum() / (weight @ weight)
    periods = periods_in_default(spells, step)
    spell, ended = periods["spell"].to_numpy(), periods["outcome"].to_numpy()
    age = periods["periods_open"].to_numpy()
    oldest = int(np.sort(age[ended != OPEN])[: -_TAIL_ENDINGS + 1].max(initial=0))

    def hazard(among: Flags, ends: Flags, monthly: float, sign: int) -> ByAge:
        rows = spell[among]
        cases = _cases(ends[among], weight[rows], age[among].clip(max=oldest), x[rows])
        return _by_age(cases, covariates, step * monthly, sign, oldest + 1)

    recovers, has_recovered = np.isin(ended, [CURED, PAID]), np.isin(outcome, [CURED, PAID])
    share = column(spells, "loss") / owed
    is_known = (outcome == CHARGED_OFF) & np.isfinite(share)
    closed_at = (spells["end_months"].to_numpy() // step).clip(max=oldest + 1)
    known = _cases(share[is_known], weight[is_known], closed_at[is_known], x[is_known])
    is_at_once = (outcome == CHARGED_OFF) & (closed_at == 0)
    charged_off = hazard(~recovers, ended == CHARGED_OFF, _IS_CHARGED_OFF, 0)
    began = column(spells, "month") - column(spells, "entry_months")
    recent = (
        weight[spell] * ~recovers * (began[spell] + step * age >= timeline.calendar.last_month - 12)
    )
    usual = recent @ expit(charged_off.levels)[age.clip(max=oldest)]
    return Losses(
        step=step,
        covariates=covariates,
        at_once=_mean(is_at_once, weight * spells["is_new"].to_numpy()),
        recovers=hazard(np.ones_like(recovers), recovers, _RECOVERS, -1),
        charged_off=charged_off,
        severity=_severity(known, covariates, oldest + 2),
        cured_share=_mean(outcome == CURED, weight * has_recovered),
        cure_loss=_mean(np.nan_to_num(share), weight * has_recovered),
        recoveries=recovery_curve(timeline),
        recent_pace=float((recent @ (ended == CHARGED_OFF) + _USUAL_PACE) / (usual + _USUAL_PACE)),
    )


def _cases(outcome: Floats | Flags, weight: Floats, age: Integers, x: Floats) -> Cases:
    return Cases(outcome.astype(np.float64), weight, np.zeros(len(age), np.int64), age, x)


def _severity(cases: Cases, covariates: Covariates, ages: int) -> ByAge | None:
    """A fractional logit. Costs can take one loss past its balance, but not the expected loss."""
    if not cases.outcome.any():
        return None
    share = cases.outcome.clip(0, 2)
    if (mean := _mean(share, cases.weight)) > 0.98:
        share = share * min(1 / mean, 1)
    mean = float(np.clip(mean, 0.001, 0.999))
    spread = _mean((share - mean) ** 2, cases.weight) / (mean * (1 - mean))
    weight = cases.weight / max(spread, 1 / _MOST_PRECISION)
    return _by_age(_cases(share, weight, cases.time, cases.x), covariates, mean, 1, ages)


def _by_age(cases: Cases, covariates: Covariates, usual: float, sign: int, ages: int) -> ByAge:
    """`sign` is 1 for a bad outcome and -1 for a good one. With 0, only the age counts."""
    yes, rows = cases.weight @ cases.outcome, cases.weight.sum()
    is_rich = min(np.count_nonzero(cases.outcome), rows - yes) >= _LEAST_FOR_SLOPES
    prior = Prior(
        logit([min((yes + usual) / (rows + 1), 0.9999)]),
        covariates.prior_sds() * (is_rich and sign != 0),
        sign * covariates.risk_signs(),
        _WALK_SDS,
    )
    fit = fit_cells(cases, prior)
    levels = fit.cells[0] + fit.walk[np.arange(ages).clip(max=len(fit.walk) - 1)]
    return ByAge(tuple(levels.tolist()), tuple(fit.slopes.tolist()), fit.known_errors)


def _mean(values: Floats, weights: Floats) -> float:
    return float(values @ weights / weights.sum()) if weights.any() else 0.0
