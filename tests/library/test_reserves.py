import numpy as np
import polars as pl
import pytest

from lossbook.term_loans.pools import pool_of
from lossbook.term_loans.projection import Projection
from lossbook.term_loans.reserves import credit_losses, ifrs9_stages

# Interest-free balances would hide the discounting, so these are revolving lines at 12%.
LOANS = pl.DataFrame(
    {
        "approved_amount": 1000.0,
        "term_months": 60,
        "months_on_book": [24, 34, 24],
        "months_remaining": [36, 26, 36],
        "interest_rate_pct": 12.0,
        "is_revolver": True,
        "is_in_workout": [False, False, True],
        "is_past_due": [False, True, False],
        "naics_sector": "72",
        "state": ["CA", "TX", "CA"],
    }
)
PD = np.array([[0.1, 0.1, 1], [0.05, 0.05, 0], [0.04, 0.04, 0]])
AHEAD = Projection(
    LOANS,
    economy=None,
    pd=PD,
    lgd=np.full((3, 3), 0.5),
    ead=np.full((3, 3), 1000.0),
    survival=1 - PD.cumsum(axis=0),
    months=np.array([[12, 12, 12], [12, 12, 12], [12, 2, 12]]),
)


def test_expected_credit_loss_by_hand():
    usual, short, defaulted = credit_losses(AHEAD).rows()
    first, second = 50 / 1.01**6, 25 / 1.01**18
    assert usual == pytest.approx((75 + 20 / 4, first, first + second + 20 / 1.01**30))
    assert short == pytest.approx((75 + 20, first, first + second + 20 / 1.01**25))
    assert defaulted == (500, 500, 500)


def test_a_nine_quarter_pool_ends_with_one_quarter():
    pool = pool_of([AHEAD], 27)
    assert pool.period_years.tolist() == [1, 1, 0.25]
    assert pool.pd[2] == pytest.approx([0.01, 0.04, 0])
    assert pool.balance == pytest.approx([1800, 1700, 840])


@pytest.mark.parametrize(
    ("now", "at_approval", "stage"), [(0.1, 0.05, 2), (0.1, 0.06, 1), (0.009, 0.001, 1)]
)
def test_ifrs_9_stages(now, at_approval, stage):
    stages = ifrs9_stages(LOANS, np.full(3, now), np.full(3, at_approval))
    assert stages.to_list() == [stage, 2, 3]
