"""Loans of one borrower default together."""

import numpy as np
import polars as pl
import pytest

from lossbook.portfolio import Dependence, Pool, simulate_pool
from lossbook.portfolio.borrowers import Borrowers

LINES = pl.DataFrame(
    {
        "borrower_id": ["A", "A", None, None, "A"],
        "exposure": [100.0, 300, 50, 60, 10],
        "is_in_default": [False, False, False, False, True],
    }
)


def test_a_borrowers_loans_are_lost_at_once_and_the_expected_loss_is_kept():
    loans = Pool.one_period([0.02, 0.02, 0, 0, 1], 1, LINES["exposure"])
    pool = Borrowers.of(LINES).pool(loans)
    assert pool.expected_losses.sum() == pytest.approx(loans.expected_losses.sum())
    losses = simulate_pool(pool, Dependence(), 10_000, 1).losses
    assert np.unique(losses.round()).tolist() == [10, 410]


def test_a_borrowers_part_of_the_tail_goes_to_its_loans_by_their_expected_losses():
    shares = Borrowers.of(LINES).shared_out(np.array([8.0, 1, 2, 3]), np.array([1.0, 3, 1, 1, 1]))
    assert shares.tolist() == [2, 6, 1, 2, 3]
    assert Borrowers.of(LINES[1:]) is None
