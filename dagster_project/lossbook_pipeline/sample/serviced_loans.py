"""A synthetic lender's own book: a tape, and a quarterly history of the same loans.

Secured term loans and credit lines are followed month by month. A borrower misses instalments more
often with a worse rating, less equity or higher unemployment, and may catch up. Those who do not
are charged off for what the collateral leaves owing, and a little of that comes back later.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy.special import expit

from lossbook.arrays import Floats
from lossbook_pipeline.sample.economy import FIRST_YEAR, MONTHS, STATES, Economy, month_start
from lossbook_pipeline.sample.loans import AS_OF

_FIRST_APPROVAL, _FIRST_REPORT = 12 * (2004 - FIRST_YEAR), 12 * (2006 - FIRST_YEAR)
_WORST_RATING = 5
# A month's chance of paying all the arrears, by instalments missed. The last holds from there on.
_CURE = np.array([0, 0.55, 0.35, 0.18, 0.08, 0.05, 0.02])


@dataclass(frozen=True)
class Product:
    """A kind of loan. The defaults are those of the practice book.

    `terms` and `amortisations` are the months of a line, a balloon loan and any other. `misses` are
    the log odds of a missed instalment: a base, and the effect of a point of unemployment.
    `forced_sale` is the share of the collateral's value that a sale brings, after costs. From
    `charge_offs[0]` missed instalments, the second figure is a month's chance of a charge-off.
    Collateral with a yearly `depreciation` does not follow house prices.
    """

    program: str = "synthetic_serviced"
    prefix: str = "S"
    loans: int = 4_000
    log_amount: tuple[float, float] = (12.2, 0.6)
    line_share: float = 0.2
    balloon_share: float = 0.3
    terms: tuple[int, int, int] = (36, 60, 120)
    amortisations: tuple[int, int, int] = (0, 240, 120)
    loan_to_value: tuple[float, float] = (0.6, 0.95)
    rates: tuple[float, float] = (4, 7)
    guaranteed_share: float = 0.25
    misses: tuple[float, float] = (-6.1, 0.15)
    cure: float = 1.0
    regrading: float = 0.01
    prepayment: float = 0.007
    forced_sale: float = 0.55
    charge_offs: tuple[int, float] = (6, 0.15)
    depreciation: float = 0.0
    states: tuple[str, ...] = STATES


PRACTICE = Product()
PROGRAM = PRACTICE.program


def _month_end(month: int) -> date:
    return month_start(month + 1) - timedelta(1)


class _Servicer:
    """Every loan's terms, and its standing as the months go by."""

    def __init__(self, economy: Economy, product: Product, seed: int) -> None:
        self._economy, self._product, count = economy, product, product.loans
        self._random = random = np.random.default_rng([seed, 11])
        self._approved = np.sort(random.integers(_FIRST_APPROVAL, MONTHS, count))
        places = np.array([STATES.index(each) for each in product.states])
        self._state = places[random.integers(0, len(places), count)]
        self._amount = np.exp(random.normal(*product.log_amount, count)).round(-3)
        self._is_line = random.random(count) < product.line_share
        kind = np.select([self._is_line, random.random(count) < product.balloon_share], [0, 1], 2)
        self._term = np.array(product.terms)[kind]
        self._amortisation = np.array(product.amortisations)[kind]
        self._drawn = self._amount * np.where(self._is_line, random.uniform(0.3, 0.9, count), 1)
        self._appraisal = self._amount / random.uniform(*product.loan_to_value, count)
        self._rating = random.choice([1, 2, 3], count, p=[0.3, 0.45, 0.25])
        self._rate = (random.uniform(*product.rates, count) + 0.5 * self._rating).round(2)
        # The newest loans may be approved and not yet paid out.
        self._is_funded = (self._approved < MONTHS - 3) | (random.random(count) < 0.5)
        self._terms = self._tape_at_approval()

        self._status = np.where(self._is_funded, "live", "committed").astype("U11")
        self._missed = np.zeros(count, dtype=np.int64)
        self._ended = np.full(count, MONTHS)
        self._loss, self._recovery = np.zeros(count), np.zeros(count)
        self._recovered = np.full(count, MONTHS)

    def _tape_at_approval(self) -> pl.DataFrame:
        random, product, count = self._random, self._product, self._product.loans
        days = pl.duration(days=pl.lit(pl.Series(random.integers(0, 28, count))))
        return pl.select(
            loan_id=pl.Series([f"SYNTHETIC-{product.prefix}{at + 1:05}" for at in range(count)]),
            program=pl.lit(product.program),
            as_of_date=pl.lit(AS_OF),
            approval_date=pl.Series(map(month_start, self._approved.tolist())) + days,
            approved_amount=self._amount,
            term_months=self._term,
            amortisation_months=self._amortisation,
            is_revolver=self._is_line,
            interest_rate_pct=self._rate,
            guaranteed_amount=0.75
            * self._amount
            * (random.random(count) < product.guaranteed_share),
            borrower_state=np.array(STATES)[self._state],
            credit_grade=np.array(["A", "B", "C"])[self._rating - 1],
        )

    def _balance(self, month: int) -> Floats:
        growth, months = 1 + self._rate / 1200, self._amortisation.clip(min=1)
        paid = (month - self._approved - self._missed).clip(0, self._term)
        owed = (growth**months - growth**paid) / (growth**months - 1)
        return np.asarray(self._drawn * np.where(self._is_line, 1, owed))

    def _collateral(self, month: int) -> Floats:
        if lost := self._product.depreciation:
            return np.asarray(self._appraisal * (1 - lost) ** ((month - self._approved) / 12))
        prices = self._economy.house_prices
        growth = prices[self._state, month // 3] / prices[self._state, self._approved // 3]
        return np.asarray(self._appraisal * growth)

    def advance(self, month: int) -> None:
        """Collect the instalments due in `month`."""
        product, (base, response) = self._product, self._product.misses
        is_due = (self._status == "live") & (self._approved < month)
        balance, collateral = self._balance(month - 1), self._collateral(month)
        slack = self._economy.known_unemployment(self._state, month) - 5
        miss = expit(base + 0.5 * self._rating + 1.5 * balance / collateral + response * slack)
        first, second, third, review = self._random.random((4, product.loans))

        cures = first < product.cure * _CURE[self._missed.clip(max=len(_CURE) - 1)]
        behind = np.where(cures, 0, self._missed + (second > 0.1))
        earliest, chance = product.charge_offs
        is_lost = is_due & ~cures & (self._missed >= earliest) & (third < chance)
        prepays = (self._missed == 0) & (third < product.prepayment * np.exp(-0.1 * slack))
        self._missed = np.where(is_due, np.where(self._missed, behind, first < miss), self._missed)
        matures = month - self._approved - self._missed >= self._term
        is_paid = is_due & ~is_lost & (prepays | matures)
        is_down = review < product.regrading + 0.2 * (self._missed > 1)
        step = is_down.astype(int) - (review > 0.99)
        self._rating = (self._rating + is_due * step).clip(1, _WORST_RATING)

        proceeds = product.forced_sale * collateral * self._random.lognormal(0, 0.25, product.loans)
        self._loss[is_lost] = np.maximum(balance - proceeds, 0.05 * balance)[is_lost].round(2)
        share = self._random.beta(1, 6, is_lost.sum())
        self._recovery[is_lost] = (share * self._loss[is_lost]).round(2)
        self._recovered[is_lost] = month + self._random.integers(2, 19, is_lost.sum())
        self._status[is_paid], self._status[is_lost] = "paid", "charged_off"
        self._ended[is_paid | is_lost] = month

    def report(self, month: int) -> pl.DataFrame:
        """The quarter to `month`: its open loans, those that ended, and its recoveries."""
        is_open = (self._status == "live") & (self._approved <= month)
        ends = (month - 3 < self._ended) & (self._ended <= month)
        recovers = (month - 3 < self._recovered) & (self._recovered <= month)
        return pl.select(
            loan_id=self._terms["loan_id"],
            report_date=pl.lit(_month_end(month)),
            status=self._status,
            balance=(is_open * self._balance(month)).round(2),
            days_past_due=is_open * 30 * self._missed,
            risk_rating=self._rating,
            undrawn_commitment=(is_open * (self._amount - self._drawn)).round(2),
            collateral_value=self._collateral(month).round(-2),
            charge_off_amount=ends * self._loss,
            recovery_amount=recovers * self._recovery,
            is_synthetic=True,
        ).filter(is_open | ends | recovers)

    def tape(self) -> pl.DataFrame:
        ended = pl.Series(map(_month_end, self._ended.tolist()))
        is_lost = pl.Series(self._status == "charged_off")
        return self._terms.with_columns(
            status=self._status,
            charge_off_date=pl.when(is_lost).then(ended),
            charge_off_amount=pl.when(is_lost).then(pl.Series(self._loss)),
            recovery_amount=pl.when(is_lost).then(
                pl.Series(self._recovery * (self._recovered < MONTHS))
            ),
            paid_date=pl.when(pl.Series(self._status == "paid")).then(ended),
            is_synthetic=True,
        )


@dataclass(frozen=True, eq=False)
class ServicedLoans:
    """Both files in Lossbook's own columns. The history begins two years after the tape."""

    tape: pl.DataFrame
    history: pl.DataFrame

    @classmethod
    def draw(cls, economy: Economy, seed: int, product: Product = PRACTICE) -> "ServicedLoans":
        servicer, reports = _Servicer(economy, product, seed), []
        for month in range(_FIRST_APPROVAL, MONTHS):
            servicer.advance(month)
            if month >= _FIRST_REPORT and month % 3 == 2:
                reports.append(servicer.report(month))
        return cls(servicer.tape(), pl.concat(reports))
