"""Balances by a loan's own terms, against a ledger kept month by month."""

import polars as pl
import pytest

from lossbook.ead.schedule import run_off


def ledger(payment, months_left, rate_pct=12.0):
    owed, found = 1000.0, [1000.0]
    for month in range(1, 13):
        owed = min(max(owed * (1 + rate_pct / 1200) - payment, 0), owed) * (month < months_left)
        found.append(owed)
    return found[::3]


def level(months):
    return 1000 * 0.01 / (1 - 1.01**-months)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({}, ledger(level(10), 10)),
        ({"amortisation_months": None, "payment": None}, ledger(level(10), 10)),
        ({"amortisation_months": 300, "months_on_book": 51}, ledger(level(250), 10)),
        ({"amortisation_months": 0}, ledger(0, 10)),
        ({"is_revolver": True, "payment": 50.0}, ledger(0, 10)),
        ({"payment": 200.0}, ledger(200, 10)),
        ({"payment": 5.0}, ledger(5, 10)),
        ({"payment": 50.0, "interest_rate_pct": 0.0}, ledger(50, 10, 0)),
        ({"months_left": -4}, [1000, 0, 0, 0, 0]),
    ],
)
def test_a_balance_runs_off_by_the_loans_own_terms(terms, expected):
    line = {"exposure": 1000.0, "interest_rate_pct": 12.0, "months_left": 10} | terms
    assert run_off(pl.DataFrame([line]), 4)[:, 0] == pytest.approx(expected)
