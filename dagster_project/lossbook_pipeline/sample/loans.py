"""A synthetic loan book, drawn from known default, prepayment and loss models.

It shares no code with the dbt models or the estimators, so recovering these parameters tests them.
"""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy.special import expit

from lossbook.arrays import Floats
from lossbook_pipeline.sample.economy import (
    FIRST_YEAR,
    LAST_YEAR,
    MONTHS,
    STATES,
    Economy,
    month_start,
)

FIRST_VINTAGE = 2000
AS_OF = date(LAST_YEAR, 12, 31)

# Effects on the log odds, under the names of results.coefficients. Every other term's is 0.
TRUE_DEFAULT = {
    "log_approved_amount": 0.15,
    "unemployment_pct": 0.14,
    "unemployment_change_pct": 0.10,
    "house_price_since_approval_pct": -0.015,
    "naics_sector = 62": -0.5,
    "naics_sector = 72": 0.6,
    "tape:credit_grade = A": -0.7,
    "tape:credit_grade = C": 0.8,
}
TRUE_PREPAYMENT = {
    "unemployment_pct": -0.10,
    "house_price_growth_pct": 0.03,
    "tape:credit_grade = A": 0.3,
}
TRUE_LGD = {
    "log_approved_amount": -0.2,
    "house_price_since_approval_pct": -0.012,
    "naics_sector = 72": 0.4,
}
_NAICS = {"332710": 0.15, "445110": 0.3, "541110": 0.2, "621111": 0.15, "722511": 0.2}
_LOSS_CONCENTRATION = 6


def _score(effects: Mapping[str, float], terms: Mapping[str, Floats]) -> Floats:
    return np.asarray(sum(effect * terms[name] for name, effect in effects.items()))


def synthetic_loans(
    economy: Economy,
    count: int,
    seed: int,
    log_amount: float = 12.8,
    states: Sequence[str] = STATES,
) -> pl.DataFrame:
    """A tape in Lossbook's own columns. `true_pd_1y` is each live loan's real chance of default."""
    random = np.random.default_rng([seed, 1])
    approved = np.sort(random.integers(12 * (FIRST_VINTAGE - FIRST_YEAR), MONTHS, count))
    state = np.array([STATES.index(each) for each in states])[
        random.integers(0, len(states), count)
    ]
    amount = np.exp(random.normal(log_amount, 0.7, count)).round(-3).clip(min=10_000)
    term = random.choice([120, 240], count, p=[0.3, 0.7])
    rate = random.uniform(4, 9, count).round(2)
    naics = random.choice(list(_NAICS), count, p=list(_NAICS.values()))
    grade = random.choice(["A", "B", "C"], count, p=[0.3, 0.45, 0.25])

    is_live = np.ones(count, dtype=bool)
    is_charged_off = np.zeros(count, dtype=bool)
    exit_month = np.zeros(count, dtype=np.int64)
    loss = np.full(count, np.nan)
    default = np.zeros(count)
    # The last turn is the year after the as-of date, of which only the true PD is wanted.
    for january in range(12 * (FIRST_VINTAGE - FIRST_YEAR), MONTHS + 1, 12):
        first, last = np.maximum(january, approved), np.minimum(january + 11, approved + term)
        months = (last - first + 1).clip(min=1)
        age = ((first - approved + months / 2) / 12).clip(min=0)
        unemployment = economy.known_unemployment(state, january)
        price = economy.known_log_house_price(state, january)
        terms = {
            "log_approved_amount": np.log(amount) - log_amount,
            "unemployment_pct": unemployment - 5,
            "unemployment_change_pct": unemployment
            - economy.known_unemployment(state, january - 12),
            "house_price_growth_pct": price - economy.known_log_house_price(state, january - 12),
            "house_price_since_approval_pct": price
            - economy.known_log_house_price(state, np.minimum(approved, january)),
            **{f"naics_sector = {code[:2]}": 1.0 * (naics == code) for code in _NAICS},
            **{f"tape:credit_grade = {letter}": 1.0 * (grade == letter) for letter in "AC"},
        }
        seasoning, exposure = 1 - np.exp(-age / 1.5), np.log(months / 12)
        default = expit(
            -6.4 + 2.4 * seasoning - 0.03 * age + _score(TRUE_DEFAULT, terms) + exposure
        )
        if january == MONTHS:
            break
        prepayment = expit(-5 + 2.2 * seasoning + _score(TRUE_PREPAYMENT, terms) + exposure)

        is_at_risk = is_live & (approved <= january + 11)
        defaults = is_at_risk & (random.random(count) < default)
        prepays = is_at_risk & ~defaults & (random.random(count) < prepayment)
        matures = is_at_risk & (approved + term <= january + 11)
        month = np.where(defaults | prepays, first + random.integers(0, months), approved + term)
        exits = defaults | prepays | matures
        exit_month[exits] = month[exits]
        is_live &= ~exits
        is_charged_off |= defaults

        growth = 1 + rate / 1200
        paid = (month - approved - 1).clip(0, term)
        balance = amount * (growth**term - growth**paid) / (growth**term - 1)
        mean = expit(0.3 + _score(TRUE_LGD, terms))
        lgd = random.beta(_LOSS_CONCENTRATION * mean, _LOSS_CONCENTRATION * (1 - mean))
        loss[defaults] = (balance * lgd)[defaults].round(2)

    exit_date = pl.Series([month_start(month + 1) - timedelta(1) for month in exit_month.tolist()])
    return pl.select(
        loan_id=pl.Series([f"SYNTHETIC-{number:06}" for number in range(1, count + 1)]),
        program=pl.lit("synthetic"),
        as_of_date=pl.lit(AS_OF),
        approval_date=pl.Series(map(month_start, approved.tolist()))
        + pl.duration(days=pl.lit(pl.Series(random.integers(0, 28, count)))),
        approved_amount=amount,
        term_months=term,
        interest_rate_pct=rate,
        borrower_state=np.array(STATES)[state],
        naics_code=naics,
        credit_grade=grade,
        status=np.where(is_live, "live", np.where(is_charged_off, "charged_off", "paid")),
        charge_off_date=pl.when(pl.Series(is_charged_off)).then(exit_date),
        charge_off_amount=pl.Series(loss).fill_nan(None),
        paid_date=pl.when(pl.Series(~is_live & ~is_charged_off)).then(exit_date),
        true_pd_1y=pl.when(pl.Series(is_live)).then(pl.Series(default.round(6))),
        is_synthetic=True,
    )
