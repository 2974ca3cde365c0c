"""Synthetic books with a calm past, whose defaults and losses answer to the economy.

Each has one trait that a model can miss. Its truth is the mean of many draws of its live loans'
futures, in any economy. Nothing here is shared with the models or with the industry's figures.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

UNEMPLOYMENT, HOUSE_GROWTH = 5.5, 0.04
_LAST = np.datetime64("2024-12")
_LIVE, _PAID, _LOST = range(3)
_FUTURES = 24


@dataclass(frozen=True)
class Kind:
    """`miss` is a month's chance that a seasoned, usual borrower first falls behind."""

    loan_type: str
    loans: int
    years: int
    amount: float
    term: int
    miss: float
    prepay: float
    lost_after: int  # instalments missed
    jobs_slope: float  # of the log of `miss`, on a point of unemployment
    severity: float = 0.0  # with no collateral
    ltv: float = 0.0
    ltv_slope: float = 0.0
    wear: float = 0.0  # of the collateral in a year; with none, it follows house prices
    youth: float = 0.7  # a new loan's risk over a seasoned one's
    seasoned_at: int = 12
    vanishing: float = 0.0  # the share of defaulters who leave the file while late
    is_rated: bool = False
    is_line: bool = False


# fmt: off
KINDS = {
    "calm mortgages": Kind(
        "residential_real_estate", 7_000, 7, 250_000, 360, 0.0016, 0.009, 14, 0.12,
        ltv=0.78, ltv_slope=2.5, youth=0.4, seasoned_at=36,
    ),
    "car loans": Kind("auto", 8_000, 7, 25_000, 72, 0.006, 0.015, 4, 0.10, ltv=1.0, wear=0.17),
    "reviewed yearly": Kind(
        "commercial_and_industrial", 5_000, 10, 300_000, 60, 0.002, 0.01, 8, 0.15,
        severity=0.45, is_rated=True,
    ),
    "late loans vanish": Kind(
        "other_consumer", 7_000, 7, 12_000, 48, 0.010, 0.015, 5, 0.10, severity=0.85, vanishing=0.4,
    ),
    "young": Kind(
        "commercial_real_estate", 6_000, 3, 600_000, 120, 0.005, 0.008, 8, 0.20,
        severity=0.35, youth=0.35, seasoned_at=48,
    ),
    "one-year lines": Kind(
        "agricultural", 16_000, 10, 100_000, 12, 0.002, 0.005, 6, 0.10, severity=0.5, is_line=True,
    ),
}
# fmt: on


def past_economy(seed, months=480):
    """Unemployment and log house prices, which stray a little and end on their usual paths."""
    phase = np.arange(1 - months, 1) * 2 * np.pi
    first, second = np.random.default_rng(seed).uniform(60, 110, 2)
    houses = HOUSE_GROWTH * phase / 24 / np.pi + 0.01 * (np.cos(phase / second) - 1)
    return UNEMPLOYMENT + 0.5 * np.sin(phase / first), houses


def _month_ends(months):
    """Months count back from 0, the last."""
    return pl.Series((_LAST + months + 1).astype("datetime64[D]") - 1)


class CycleBook:
    def __init__(self, name, seed):
        self.name, self.kind = name, KINDS[name]
        kind, count = self.kind, self.kind.loans
        self._random = random = np.random.default_rng([seed, list(KINDS).index(name)])
        jobs, houses = past_economy(seed)
        opened = random.integers(1 - 12 * kind.years, 1, count)
        amount = (kind.amount * random.lognormal(0, 0.4, count)).round(-2)
        self._loans = loans = {
            "opened": opened,
            "amount": amount,
            "value": (amount / (kind.ltv or 1) * random.lognormal(0, 0.15, count)).round(),
            "prices": houses[opened - 1],
            "rating": random.integers(2, 5, count),
            "vanishes": random.random(count) < kind.vanishing,
            **{name: np.zeros(count, int) for name in ("missed", "state", "ended")},
            "loss": np.zeros(count),
        }
        self._reports, self._is_shown = [], np.ones(count, bool)
        for month in range(opened.min(), 1):
            was_live = (loans["state"] == _LIVE) & (opened <= month)
            self._step(loans, month, jobs[month - 1], houses[month - 1])
            self._is_shown &= ~(loans["vanishes"] & (loans["missed"] > 3))
            self._reports.append(self._report(np.flatnonzero(was_live & self._is_shown), month))

    def _balance(self, loans, month):
        term, paid = self.kind.term, (month - loans["opened"] - loans["missed"]).clip(0)
        share = (1.005**term - 1.005**paid) / (1.005**term - 1)
        return loans["amount"] * (1 if self.kind.is_line else share.clip(0))

    def _step(self, loans, month, jobs, houses):
        kind, random, age, missed = (
            self.kind,
            self._random,
            month - loans["opened"],
            loans["missed"],
        )
        is_live, owed = (loans["state"] == _LIVE) & (age > 0), self._balance(loans, month - 1)
        moved = -kind.wear * age / 12 if kind.wear else houses - loans["prices"]
        ltv = owed / loans["value"] / np.exp(moved)
        risk = kind.jobs_slope * (jobs - UNEMPLOYMENT) + kind.ltv_slope * (ltv - kind.ltv)
        risk += 0.6 * (loans["rating"] - 3) * kind.is_rated
        miss = kind.miss * np.exp(risk) * np.interp(age, (0, kind.seasoned_at), (kind.youth, 1))
        # A line that cannot be renewed fails when it falls due.
        miss *= 1 + 12 * kind.is_line * (age == kind.term)
        draw = random.random(len(age))
        worse = draw < np.select([missed == 0, missed == 1, missed == 2], [miss, 0.45, 0.7], 0.97)
        missed[is_live] = np.where(worse, missed + 1, 0)[is_live]
        is_paid = is_live & (missed == 0) & ((draw > 1 - kind.prepay) | (age >= kind.term))
        (lost,) = np.nonzero(is_live & (missed >= kind.lost_after))
        if kind.ltv:
            sale = 0.65 * random.lognormal(0, 0.25, len(lost))
            severity = (1 - sale / ltv[lost].clip(1e-9)).clip(0.03)
        else:
            mean = min(kind.severity * (1 + 0.04 * (jobs - UNEMPLOYMENT)), 0.97)
            severity = random.beta(4 * mean, 4 * (1 - mean), len(lost))
        loans["loss"][lost] = (severity * owed[lost]).round(2)
        loans["state"][is_paid], loans["state"][lost] = _PAID, _LOST
        loans["ended"][is_paid], loans["ended"][lost] = month, month
        if kind.is_rated and month % 12 == 0:
            steps = random.choice([-1, 0, 1, 2], len(age), p=[0.14, 0.66, 0.15, 0.05])
            loans["rating"] = (loans["rating"] + steps * is_live).clip(1, 7)

    def _report(self, rows, month):
        loans = {name: values[rows] for name, values in self._loans.items()}
        return pl.DataFrame(
            {
                "row": rows,
                "month": np.full(len(rows), month),
                "status": pl.Series(["live", "paid", "charged_off"])[loans["state"]],
                "balance": self._balance(loans, month) * (loans["state"] == _LIVE),
                "days_past_due": 30 * loans["missed"] * (loans["state"] == _LIVE),
                "charge_off_amount": loans["loss"],
                "risk_rating": loans["rating"],
            }
        )

    def file(self):
        """A monthly history. That of the lines is a tape, with each one's last row."""
        kind, rows = self.kind, pl.concat(self._reports)
        rows = rows.unique("row", keep="last").sort("row") if kind.is_line else rows
        at, day = rows["row"].to_numpy(), _month_ends(rows["month"].to_numpy())
        dates = {"report_date": day}
        if kind.is_line:
            dates = {
                "as_of_date": pl.lit(_month_ends(np.zeros(1, int))[0]),
                "paid_date": pl.when(status="paid").then(day),
                "charge_off_date": pl.when(status="charged_off").then(day),
                "amortisation_months": 0,
            }
        return rows.with_columns(
            **dates,
            **({"collateral_value": self._loans["value"][at]} if kind.ltv else {}),
            loan_id=pl.format(f"SYNTHETIC-{kind.loan_type}-{{}}", "row"),
            program=pl.lit(self.name),
            loan_type=pl.lit(kind.loan_type),
            approval_date=_month_ends(self._loans["opened"][at]),
            approved_amount=self._loans["amount"][at],
            term_months=kind.term,
            interest_rate_pct=6.0,
            is_synthetic=True,
        ).drop("row", "month", *[] if kind.is_rated else ["risk_rating"])

    def truth(self, jobs, price_change_pct):
        """The live loans' expected lifetime loss. The paths are by year from today, at 0."""
        is_live = (self._loans["state"] == _LIVE) & self._is_shown
        loans = {name: np.tile(values[is_live], _FUTURES) for name, values in self._loans.items()}
        years, houses, total = np.arange(len(jobs)), np.log1p(np.array(price_change_pct) / 100), 0.0
        for month in range(1, self.kind.term + self.kind.lost_after + 1):
            beyond = HOUSE_GROWTH * max(month / 12 - years[-1], 0)
            now = np.interp(month / 12, years, jobs), np.interp(month / 12, years, houses) + beyond
            self._step(loans, month, *now)
            total += loans["loss"].sum()
            loans = {name: values[loans["state"] == _LIVE] for name, values in loans.items()}
        return total / _FUTURES


def write_books(workspace, seed, names=tuple(KINDS)):
    """Each as a programme of its own type of loan. No setting is needed."""
    (inputs := workspace / "inputs").mkdir(parents=True)
    books, (jobs, houses) = [CycleBook(name, seed) for name in names], past_economy(seed)
    for book in books:
        book.file().write_csv(inputs / f"synthetic_{book.kind.loan_type}.csv", float_precision=2)
    days = _month_ends(np.arange(1 - len(jobs), 1)).dt.month_start()
    series = {"unemployment_rate": jobs, "house_price_index": 300 * np.exp(houses)}
    pl.concat(
        pl.select(
            series=pl.lit(name), geography=pl.lit("US"), date=days, value=own, is_synthetic=True
        )
        for name, own in series.items()
    ).write_csv(inputs / "synthetic_macro.csv", float_precision=3)
    return books
