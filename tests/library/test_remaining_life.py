"""The weighted-average remaining maturity method."""

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lossbook.projections import Segment, as_lines, credit_losses
from lossbook.projections.remaining_life import RemainingLife, remaining_life
from lossbook.scenarios import Outlook


def projected(method, **columns):
    lines = pl.DataFrame(columns).with_columns(line_id=pl.row_index().cast(pl.String), vintage=2020)
    lines = lines if "interest_rate_pct" in lines else lines.with_columns(interest_rate_pct=6.0)
    return next(Segment(as_lines(lines), method).projections(Outlook()))


def reserve(method, **columns):
    return credit_losses(projected(method, **columns))["ecl_lifetime"].sum()


def test_the_fasbs_example():
    years, amount = remaining_life([13_980, 10_280, 6_380, 3_380, 1_220], 0.0036)
    assert (round(years, 2), round(amount, 1)) == (2.52, 126.9)


def test_loans_that_run_off_as_in_the_fasbs_example_get_its_reserve():
    loans = {"exposure": [3700.0, 3900, 3000, 2160, 1220], "months_left": [12, 24, 36, 48, 60]}
    assert reserve(RemainingLife(0.0036), **loans, amortisation_months=0) == pytest.approx(126.864)


def test_level_payments_and_prepayments_shorten_the_life():
    loan = {"exposure": [1200.0], "months_left": 12, "interest_rate_pct": 0.0}
    assert reserve(RemainingLife(0.04), **loan) == pytest.approx(0.01 * (1200 + 900 + 600 + 300))
    halving = RemainingLife(0.04, prepayment_rate=1 - 0.5**4)
    assert reserve(halving, **loan) == pytest.approx(0.01 * (1200 + 450 + 150 + 37.5))


def test_a_loan_in_default_loses_the_stated_lgd():
    loan = {"exposure": [1000.0], "months_left": 60, "is_in_default": True}
    assert reserve(RemainingLife(0.01, lgd=0.3), **loan) == pytest.approx(300)


@given(st.floats(0, 0.2), st.integers(1, 120), st.floats(0.05, 1))
def test_the_split_into_pd_and_lgd_changes_no_reserve(rate, quarters, lgd):
    loan = {"exposure": [1000.0], "months_left": 3 * quarters, "is_revolver": True}
    ahead = projected(RemainingLife(rate, lgd), **loan)
    assert ahead.pd.sum() <= 1 + 1e-12 and ahead.lgd.max() <= 1
    assert ahead.expected_losses.sum() == pytest.approx(1000 * min(rate * quarters / 4, 1))
