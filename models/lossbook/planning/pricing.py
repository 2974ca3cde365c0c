"""The rate at which a loan earns its hurdle on the capital that it needs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.ead.schedule import balance_after
from lossbook.projections import Projection
from lossbook.projections.discounting import economic_lgds

# Gordy and Lütkebohmert (2013): the weight of the 99.9% tail, and the variance of an LGD over
# the most that it could be.
_TAIL, _LGD_SPREAD = 4.83, 0.25
_ROUNDS = 5


@dataclass(frozen=True)
class Costs:
    """Yearly shares: `funding` and `expenses` of the balance, and the `hurdle` after tax.

    `upfront` is what making a loan costs, and `fee` the share of it that is charged for that.
    """

    funding: float
    expenses: float
    hurdle: float
    tax_rate: float
    upfront: float = 0.0
    fee: float = 0.0


@dataclass(frozen=True, eq=False)
class Expected:
    """Quarters by lines, per 1 that is owed by the schedule: what still pays, and what is lost.

    A loss is of every cash shortfall, with the interest of its workout. `nominal` is without that.
    """

    lines: pl.DataFrame
    paying: Floats
    lost: Floats
    nominal: Floats

    @classmethod
    def of(cls, parts: list[tuple[float, Projection]], own_share: Floats) -> "Expected":
        """From each scenario's weight and projection."""
        lines, quarters = parts[0][1].lines, len(parts[0][1].pd)
        owed = mean_balances(lines, column(lines, "interest_rate_pct"), quarters)
        paying, lost, nominal = np.zeros((3, *owed.shape))
        for weight, ahead in parts:
            opening = np.vstack([np.ones(lines.height), ahead.survival[:-1]])
            closing = np.where(ahead.survival > 0, ahead.survival, opening - ahead.pd)
            paying += weight * (opening + closing) / 2
            lost += weight * own_share * ahead.pd * ahead.ead * economic_lgds(ahead)
            nominal += weight * own_share * ahead.expected_losses
        scale = _held(owed)
        return cls(lines, paying, lost / scale, nominal / scale)

    def at(self, rate_pct: Floats) -> tuple[Floats, Floats, Floats]:
        """In money: the mean balance that pays, and both losses, if each bears that rate."""
        owed = mean_balances(self.lines, rate_pct, len(self.paying))
        return self.paying * owed, self.lost * _held(owed), self.nominal * _held(owed)


def _held(owed: Floats) -> Floats:
    """A loss after maturity is on what was owed last."""
    last = owed[(owed > 0).sum(axis=0).clip(min=1) - 1, np.arange(owed.shape[1])]
    return np.where(owed > 0, owed, last.clip(min=1e-9))


def mean_balances(lines: pl.DataFrame, rate_pct: Floats, quarters: int) -> Floats:
    """By the schedule, over each quarter's three months."""
    term = pl.col("months_to_run" if "months_to_run" in lines else "months_left")
    payment = pl.col("payment") if "payment" in lines else pl.lit(None, pl.Float64)
    more = (pl.Series(rate_pct) - lines["interest_rate_pct"]) * lines["exposure"] / 1200
    own = lines.with_columns(months_left=term, interest_rate_pct=rate_pct, payment=payment + more)
    months = np.arange(3 * quarters)[:, None]
    owed = balance_after(own, months) * (months < column(own, "months_left"))
    return np.asarray(owed.reshape(quarters, 3, -1).mean(axis=1))


def concentration_capital(lines: pl.DataFrame, owed_already: Floats, book_capital: float) -> Floats:
    """What rows of `line_capital` add to a book's for their borrowers' size, by the granularity
    adjustment. No line needs more in all than its default would lose.
    """
    ead, lgd, own = (column(lines, n) for n in ("regulatory_ead", "downturn_lgd", "capital"))
    share, expected = own / ead.clip(min=1e-9), column(lines, "long_run_pd") * lgd
    each = (lgd + _LGD_SPREAD * (1 - lgd)) * (_TAIL * (share + expected) - share)
    more = ead * (ead + 2 * owed_already) * each / (2 * (book_capital + own)).clip(min=1e-9)
    return np.asarray(np.minimum(more, (lgd * ead - own).clip(min=0)))


def return_on_capital(ahead: Expected, rate_pct: Floats, capital: Floats, costs: Costs) -> Floats:
    """Yearly and after tax. Capital falls with the balance, and saves its own funding."""
    earned, held = _values(ahead, rate_pct, capital, costs)[:2]
    return np.asarray(earned / held.clip(min=1e-12))


def break_even_pct(ahead: Expected, capital: Floats, costs: Costs) -> Floats:
    """The rate moves a loan's schedule a little, so it is found in a few rounds."""
    rate = column(ahead.lines, "interest_rate_pct")
    for _ in range(_ROUNDS):
        earned, held, balance_years = _values(ahead, rate, capital, costs)
        short = (costs.hurdle * held - earned) / (1 - costs.tax_rate)
        rate = rate + 100 * short / balance_years.clip(min=1e-12)
    return rate


def _values(
    ahead: Expected, rate_pct: Floats, capital: Floats, costs: Costs
) -> tuple[Floats, Floats, Floats]:
    """Present values at the hurdle: of the profit, the capital-years and the balance-years."""
    owed = column(ahead.lines, "exposure")
    paying, lost, _ = ahead.at(rate_pct)
    discount = (1 + costs.hurdle / 4) ** -np.arange(1.0, len(paying) + 1)
    balance_years = discount @ paying / 4
    held = balance_years * capital / owed.clip(min=1e-9)
    margin = (rate_pct / 100 - costs.funding - costs.expenses) * balance_years
    profit = margin + costs.funding * held - discount @ lost + costs.fee * owed - costs.upfront
    return (1 - costs.tax_rate) * profit, held, balance_years
