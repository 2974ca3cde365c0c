"""A synthetic card panel. It has no default flag, so defaults follow from the payments missed."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.special import expit

from lossbook_pipeline.sample.economy import MONTHS, STATES, Economy, month_start

_PANEL_MONTHS = 96
_LOG_INCOME = 10.6


def synthetic_cards(
    economy: Economy,
    count: int,
    seed: int,
    months: int = _PANEL_MONTHS,
    distress: float = -4.4,
    states: Sequence[str] = STATES,
) -> pl.DataFrame:
    """Holders drift in and out of distress, in which they spend more and miss payments.

    `distress` is the log odds of falling into it in a month, for a usual holder with no balance.
    `true_is_default` marks the third minimum missed, after which an account is reported no more.
    """
    random = np.random.default_rng([seed, 4])
    opened = random.integers(MONTHS - months, MONTHS, count)
    state = np.array([STATES.index(each) for each in states])[
        random.integers(0, len(states), count)
    ]
    income = np.exp(random.normal(_LOG_INCOME, 0.45, count)).round(-2)
    limit = (0.08 * income * np.exp(random.normal(0, 0.4, count))).round(-2).clip(min=300)
    appetite, repaying = random.beta(2, 9, count), random.beta(1, 2.5, count)
    own = distress - 0.9 * (np.log(income) - _LOG_INCOME) - 2 * (repaying - 0.3)
    balance, overdue, arrears = np.zeros((3, count))
    is_distressed, has_left = np.zeros((2, count), dtype=bool)
    statements = []
    for month in range(MONTHS - months, MONTHS):
        draws = random.random((6, count))
        is_open = (opened <= month) & ~has_left
        slack = economy.known_unemployment(state, month) - 5
        falls = draws[0] < expit(own + 0.2 * slack + balance / limit)
        is_distressed = is_open & np.where(is_distressed, draws[0] > 0.1, falls)
        due = np.minimum(balance, np.maximum(0.025 * balance, 5)).round(2) + 0.01 * (balance > 5)
        misses = (balance > 0) & (draws[1] < np.where(is_distressed, 0.4, 0.015))
        catches_up = ~misses & (~is_distressed | (draws[2] < 0.15))
        usual = np.maximum(due + overdue, repaying * balance * ~is_distressed)
        payment = np.where(misses, 0, np.minimum(balance, np.where(catches_up, usual, due))).round(
            2
        )
        is_clear = ~misses & (catches_up | (payment >= balance))
        overdue, arrears = ~is_clear * (overdue + misses * due), ~is_clear * (arrears + misses)
        limit = np.where(
            is_open & (draws[3] < 0.02) & (arrears == 0), (1.25 * limit).round(-2), limit
        )
        wanted = limit * appetite * random.gamma(2, 0.5, count) * np.where(is_distressed, 0.8, 0.35)
        room = (limit * (1 + 0.03 * draws[4]) - balance + payment).clip(min=0)
        balance = is_open * (1.015 * (balance - payment) + np.minimum(wanted, room)).round(2)
        columns = {"number": np.arange(count), "balance": balance, "credit_limit": limit}
        columns |= {"payment": payment, "true_is_default": arrears >= 3}
        statements.append(
            pl.DataFrame(columns).filter(is_open).with_columns(month=month_start(month))
        )
        has_left |= is_open & ((arrears >= 3) | ((draws[5] < 0.012) & (arrears == 0)))
    accounts = pl.DataFrame(
        {
            "account_id": [f"SYNTHETIC-{number:06}" for number in range(1, count + 1)],
            "opened_date": [month_start(month) for month in opened.tolist()],
            "state": np.array(STATES)[state],
            "income": income,
        }
    )
    rows = pl.concat(statements)
    return accounts[rows["number"]].hstack(rows.drop("number")).with_columns(is_synthetic=True)
