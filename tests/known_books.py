"""Synthetic loan books whose expected losses are known exactly.

Each month a borrower misses an instalment, pays one, pays all the arrears, repays or is charged
off. The books are drawn from those chances, and the truth is summed over them. The economy moves
but has no effect, so the truth holds in any scenario. Nothing here is shared with the models.

    book = known_book("arrears")    # or "balloons", "workouts", "lines"
    book.tape(), book.history(), book.truth()
    write_tapes(workspace), write_histories(workspace)
"""

from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

import numpy as np
import polars as pl

AS_OF = date(2024, 12, 31)
MONTHS = 144  # of lending; the last ends on AS_OF
FIRST_REPORT = 23  # older loans enter the history late
TIERS = 9  # a dearer tier is a riskier one
DEFAULT = 3  # instalments missed
# A live loan's state is its count of missed instalments, or CURED: up to date, but shaky.
CURED, PAID, CHARGED_OFF = -3, -2, -1


@dataclass(frozen=True)
class Product:
    """A kind of loan and its borrowers. Chances are a month's."""

    loans: int
    amount: float
    term: int
    amortisation: int  # 0 for interest only
    miss: float  # for a seasoned loan of the middle tier
    miss_at_maturity: float  # more, when the last payment is most of the loan
    prepay: float
    cure_in_default: float  # at three instalments; it fades after that
    repay_in_default: float
    charge_off_from: int  # instalments missed
    charge_off: float
    charge_off_by: int
    severity: float  # the mean share of the balance that is charged off
    recovery: float  # the mean share of that which comes back, within a year
    report_months: int
    has_tape_beside_history: bool
    has_workout_status: bool = False
    least_drawn: float = 1.0


# fmt: off
PRODUCTS = {
    "arrears": Product(
        loans=6_500, amount=25_000, term=60, amortisation=60,
        miss=0.022, miss_at_maturity=0, prepay=0.012,
        cure_in_default=0.10, repay_in_default=0.005,
        charge_off_from=8, charge_off=0.3, charge_off_by=14, severity=0.85, recovery=0.15,
        report_months=1, has_tape_beside_history=False,
    ),
    "balloons": Product(
        loans=9_000, amount=400_000, term=60, amortisation=300,
        miss=0.012, miss_at_maturity=0.10, prepay=0.007,
        cure_in_default=0.08, repay_in_default=0.015,
        charge_off_from=5, charge_off=0.2, charge_off_by=18, severity=0.4, recovery=0.05,
        report_months=3, has_tape_beside_history=True,
    ),
    "workouts": Product(
        loans=7_500, amount=150_000, term=120, amortisation=120,
        miss=0.013, miss_at_maturity=0, prepay=0.008,
        cure_in_default=0.02, repay_in_default=0.006,
        charge_off_from=9, charge_off=0.08, charge_off_by=48, severity=0.55, recovery=0.08,
        report_months=3, has_tape_beside_history=False, has_workout_status=True,
    ),
    "lines": Product(
        loans=20_000, amount=80_000, term=12, amortisation=0,
        miss=0.012, miss_at_maturity=0.20, prepay=0.01,
        cure_in_default=0.05, repay_in_default=0.01,
        charge_off_from=6, charge_off=0.25, charge_off_by=15, severity=0.7, recovery=0.1,
        report_months=1, has_tape_beside_history=True, least_drawn=0.6,
    ),
}
# fmt: on


def _missed(state):
    return np.maximum(state, 0)


def _rate_pct(tier):
    return 5 + 0.5 * tier


def _owed(product, tier, instalments_paid):
    """The share of the amount drawn that is still owed."""
    if not product.amortisation:
        return 1.0 * (instalments_paid < product.term) + 0 * tier
    growth, months = 1 + _rate_pct(tier) / 1200, product.amortisation
    share = (growth**months - growth**instalments_paid) / (growth**months - 1)
    return np.where(instalments_paid < product.term, share, 0)


def _next_month(product, age, state):
    """Pairs of a state a month on and its chance by tier, for a live loan `age` months old."""
    missed = max(state, 0)
    if missed == 0:
        risk = np.exp(0.18 * (np.arange(TIERS) - TIERS // 2)) * (2.5 if state == CURED else 1)
        seasoning = 1 - 0.7 * np.exp(-age / 8)
        miss = risk * (
            product.miss * seasoning + product.miss_at_maturity * (age == product.term - 1) / 2
        )
        prepay = product.prepay * seasoning
        pay = 1 - miss - prepay
        return [(1, miss), (PAID, prepay), (0, pay / 12), (state, pay * 11 / 12)]
    if missed >= product.charge_off_by:
        return [(CHARGED_OFF, 1)]
    if missed < DEFAULT:
        cure, stay, repay, charge_off = (0.36, 0.18)[missed - 1], 0.12, 0.01, 0
    else:
        cure = product.cure_in_default * 0.75 ** (missed - DEFAULT)
        stay, repay = 0.4 * cure, product.repay_in_default
        charge_off = product.charge_off * (missed >= product.charge_off_from)
    roll = 1 - cure - stay - repay - charge_off
    moves = [(CURED, cure), (missed, stay), (PAID, repay), (CHARGED_OFF, charge_off)]
    return [*moves, (missed + 1, roll)]


def _states(product):
    """Every state, in an order that lets a state index an array."""
    return np.array([*range(product.charge_off_by + 1), CURED, PAID, CHARGED_OFF])


def _chances(product):
    """Age by tier by state by next state. By the last age every loan has ended."""
    states, ages = _states(product), product.term + product.charge_off_by + 1
    chances = np.zeros((ages, TIERS, len(states), len(states)))
    chances[:, :, PAID, PAID] = chances[:, :, CHARGED_OFF, CHARGED_OFF] = 1
    for age in range(ages):
        for state in states[:PAID]:
            for after, chance in _next_month(product, age, state):
                is_repaid = after != CHARGED_OFF and age + 1 - max(after, 0) >= product.term
                chances[age, :, state, PAID if is_repaid else after] += chance
    assert chances.min() >= 0 and np.allclose(chances.sum(axis=-1), 1)
    return chances


def _expected_losses(product, chances):
    """Each of the truth's losses for a unit drawn, as age by tier by state."""
    states, ages = _states(product), len(chances)
    paid = np.arange(ages)[:, None, None] - _missed(states)
    net = (
        _owed(product, np.arange(TIERS)[:, None], paid) * product.severity * (1 - product.recovery)
    )
    this_month = chances[..., CHARGED_OFF] * net * (states != CHARGED_OFF)

    def a_month_earlier(loss):
        later = np.concatenate([loss[1:], np.zeros_like(loss[:1])])
        return np.einsum("atsn,atn->ats", chances, later)

    charged = [np.zeros_like(this_month)]
    for _ in range(ages):
        charged.append(this_month + a_month_earlier(charged[-1]))
    lifetime, defaulting = charged[-1], charged[-1] * (states >= DEFAULT)
    for _ in range(12):
        defaulting = np.where(states >= DEFAULT, lifetime, a_month_earlier(defaulting))
    # Interest is lost from the last instalment paid, or from today, until the balance is collected.
    growth, shortfall = 1 + _rate_pct(np.arange(TIERS))[:, None] / 1200, np.zeros_like(lifetime)
    recovered = product.recovery * np.mean([growth**-month for month in range(1, 13)], axis=0)
    owed = this_month / (product.severity * (1 - product.recovery))
    for ahead in range(ages, 0, -1):
        interest = growth ** np.minimum(_missed(states) + 1, ahead) - 1
        own = owed * (interest + product.severity * (1 - recovered))
        shortfall = (own + a_month_earlier(shortfall)) / growth
    return {
        "shortfall": shortfall,
        "loss_lifetime": lifetime,
        "loss_1y": defaulting,
        "charge_offs_1y": charged[12],
    }


def _month_end(month):
    first = np.datetime64(AS_OF, "M") - (MONTHS - 1)
    return pl.Series((first + month + 1).astype("datetime64[D]") - 1)


def _where(condition, values):
    return pl.when(pl.Series(condition)).then(pl.Series(values))


class KnownBook:
    """One programme, drawn to the end of every loan. Its files show what AS_OF had seen."""

    def __init__(self, name, seed):
        self.name, self.product = name, PRODUCTS[name]
        product, count = self.product, self.product.loans
        self._seed = [seed, list(PRODUCTS).index(name)]
        random = np.random.default_rng(self._seed)
        self._opened = np.sort(random.integers(0, MONTHS, count))
        self._day = random.integers(1, 29, count)
        self._tier = random.integers(0, TIERS, count)
        self._amount = (product.amount * random.lognormal(0, 0.4, count)).round(-2)
        self._drawn = self._amount * random.uniform(product.least_drawn, 1, count)
        self._chances = _chances(product)
        self._path = self._draw_paths(random)
        self._all = np.arange(count)

        last_age = np.isin(self._path, (PAID, CHARGED_OFF)).argmax(axis=0)
        self._ended = self._opened + last_age
        severity = random.beta(8 * product.severity, 8 * (1 - product.severity), count)
        is_lost = self._path[-1] == CHARGED_OFF
        self._loss = (is_lost * severity * self._balance(self._all, self._ended - 1)).round(2)
        share = random.beta(4 * product.recovery, 4 * (1 - product.recovery), count)
        self._recovery = (share * self._loss).round(2)
        self._recovered = self._ended + random.integers(1, 13, count)
        # Loans are sold, or drop out of the files, whatever their state.
        leaves = self._opened + random.geometric(0.0006, count)
        self._is_gone = leaves < np.minimum(self._ended, MONTHS - 6)
        self._ended = np.where(self._is_gone, leaves, self._ended)
        self._vanishes = self._is_gone & (random.random(count) < 0.5)

    def _draw_paths(self, random):
        """Age by loan of the state at the month's end."""
        states, path = _states(self.product), [np.zeros(self.product.loans, dtype=int)]
        for chances in self._chances:
            bounds = chances.cumsum(axis=-1)[self._tier, path[-1], :-1]
            path.append(states[(random.random((len(bounds), 1)) >= bounds).sum(axis=1)])
        return np.array(path)

    def _state(self, loan, month):
        return self._path[(month - self._opened[loan]).clip(0, len(self._path) - 1), loan]

    def _balance(self, loan, month):
        paid = month - self._opened[loan] - _missed(self._state(loan, month))
        return (self._drawn[loan] * _owed(self.product, self._tier[loan], paid)).round(2)

    def _standing(self, loan, month):
        """The columns that change from one report to the next."""
        state, is_live = self._state(loan, month), month < self._ended[loan]
        is_workout = self.product.has_workout_status & (state >= DEFAULT)
        status = np.select(
            [is_live & is_workout, is_live, self._is_gone[loan], state == PAID],
            ["workout", "live", "sold", "paid"],
            "charged_off",
        )
        return {
            "status": pl.Series(status),
            "balance": pl.Series(is_live * self._balance(loan, month)),
            "days_past_due": _where(is_live, 30 * _missed(state)),
        }

    @cached_property
    def _terms(self):
        return pl.select(
            loan_id=pl.Series([f"SYNTHETIC-{self.name}-{n:05}" for n in self._all]),
            program=pl.lit(self.name),
            approval_date=pl.lit(_month_end(self._opened - 1))
            + pl.duration(days=pl.lit(pl.Series(self._day))),
            approved_amount=self._amount,
            term_months=self.product.term,
            interest_rate_pct=_rate_pct(self._tier),
            is_revolver=self.product.least_drawn < 1,
            is_synthetic=True,
        )

    def _default_dates(self):
        """When the default began that a loan is in, or ended in. A cure clears it."""
        last_live = np.minimum(self._ended - 1, MONTHS - 1)
        ages = np.arange(len(self._path))[:, None]
        is_sound = (self._path < DEFAULT) & (ages <= last_live - self._opened)
        began = self._opened + (ages * is_sound).max(axis=0) + 1
        return _where(began <= last_live, _month_end(began))

    def tape(self):
        """One row a loan. No column says how a loan amortises: only its balance shows that."""
        standing = self._standing(self._all, MONTHS - 1)
        status, ended = standing["status"], _month_end(self._ended)
        tape = self._terms.with_columns(
            **standing,
            as_of_date=AS_OF,
            paid_date=_where(status == "paid", ended),
            sold_date=_where(status == "sold", ended),
            charge_off_date=_where(status == "charged_off", ended),
            charge_off_amount=_where(status == "charged_off", self._loss),
            recovery_amount=_where(
                status == "charged_off", self._recovery * (self._recovered < MONTHS)
            ),
        )
        if self.product.has_workout_status:
            return tape.with_columns(default_date=self._default_dates())
        return tape

    def tape_beside_history(self):
        """The tape that goes with the history, or None if the history stands alone."""
        if not self.product.has_tape_beside_history:
            return None
        tape = self.tape().drop("balance", "days_past_due")
        return tape.with_columns(amortisation_months=self.product.amortisation)

    def history(self):
        """One row a loan and report, up to its end, and one more for a later recovery."""
        step, stands_alone = self.product.report_months, not self.product.has_tape_beside_history
        months = np.arange(FIRST_REPORT, MONTHS, step)

        def falls_in_period(month):
            return (months - step < month[:, None]) & (month[:, None] <= months)

        is_open = (self._opened[:, None] <= months) & (months < self._ended[:, None])
        is_gap = np.random.default_rng([*self._seed, 1]).random(is_open.shape) < 0.005
        is_gap[:, -1] = False
        ends = falls_in_period(self._ended) & ~(self._vanishes & stands_alone)[:, None]
        is_lost = ~self._is_gone & (self._loss > 0) & ends.any(axis=1)
        recovers = falls_in_period(self._recovered) & is_lost[:, None]
        loan, report = np.nonzero(is_open & ~is_gap | ends | recovers)
        terms = self._terms if stands_alone else self._terms.select("loan_id", "is_synthetic")
        return terms[loan].with_columns(
            report_date=_month_end(months[report]),
            **self._standing(loan, months[report]),
            charge_off_amount=(self._loss * is_lost)[loan] * ends[loan, report],
            recovery_amount=self._recovery[loan] * recovers[loan, report],
        )

    def truth(self):
        """One row a live loan. Losses are expected, undiscounted and net of recoveries.

        `loss_1y` is all that will be lost on a loan that is 90 days late now or within a year.
        `charge_offs_1y` is the part of `loss_lifetime` that is charged off within a year.
        `shortfall` is the present value of all that is not paid on time by loans that are lost.
        `drawn_loss` is what the loan went on to lose in this draw.
        """
        (loan,) = np.nonzero(self._ended >= MONTHS)
        state = self._state(loan, MONTHS - 1)
        place = MONTHS - 1 - self._opened[loan], self._tier[loan], state
        losses = _expected_losses(self.product, self._chances)
        return self._terms[loan].select(
            "loan_id",
            "program",
            balance=self._balance(loan, MONTHS - 1),
            days_past_due=30 * _missed(state),
            is_late=state > 0,
            **{name: self._drawn[loan] * loss[place] for name, loss in losses.items()},
            drawn_loss=(self._loss - self._recovery)[loan],
        )

    def new_loss_rate(self):
        """What 1 of new lending is expected to lose over its life."""
        return _expected_losses(self.product, self._chances)["loss_lifetime"][0, :, 0].mean()

    def recoveries_to_come(self):
        """Expected, on the loans that are charged off by AS_OF."""
        age = MONTHS - 1 - self._ended
        left = ((12 - age) / 12).clip(0) * (age >= 0) * ~self._is_gone
        return self.product.recovery * self._loss @ left


@cache
def known_book(name, seed=1):
    return KnownBook(name, seed)


def economy():
    """National series in Lossbook's plain layout. They move no loan."""
    month = np.arange(-48, MONTHS)
    cycle = 2 * np.pi * (month - MONTHS)
    series = {
        "unemployment_rate": 5 + 1.2 * np.sin(cycle / 67),
        "house_price_index": 100 * np.exp(0.0025 * month + 0.04 * np.sin(cycle / 101)),
        "mortgage_rate": 5 + 0.8 * np.sin(cycle / 43),
    }
    dates = _month_end(month).dt.month_start()
    return pl.concat(
        pl.select(
            series=pl.lit(name),
            geography=pl.lit("US"),
            date=dates,
            value=values.round(2),
            is_synthetic=True,
        )
        for name, values in series.items()
    )


def _write(workspace, frames):
    (workspace / "inputs").mkdir(parents=True, exist_ok=True)
    for name, frame in (frames | {"macro": economy()}).items():
        if frame is not None:
            frame.write_csv(workspace / "inputs" / f"synthetic_{name}.csv", float_precision=2)
    return workspace


def write_tapes(workspace, names=tuple(PRODUCTS), seed=1):
    """Each book as a programme with a tape alone. No setting is needed."""
    return _write(workspace, {f"{name}_tape": known_book(name, seed).tape() for name in names})


def write_histories(workspace, names=tuple(PRODUCTS), seed=1):
    """Each book as a programme with a history. No setting is needed."""
    books = [known_book(name, seed) for name in names]
    tapes = {f"{book.name}_tape": book.tape_beside_history() for book in books}
    return _write(workspace, tapes | {f"{book.name}_history": book.history() for book in books})
