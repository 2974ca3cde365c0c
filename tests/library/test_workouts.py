"""What comes of a default, against closed forms."""

import numpy as np
import polars as pl
import pytest

from lossbook.lgd import BetaLgd
from lossbook.projections.recoveries import exponential_curve, fit_recoveries, recoveries_to_come
from lossbook.term_loans.workouts import further_loss, months_to_charge_off, resolution_curve


def test_open_workouts_are_censored_and_not_dropped():
    """Half are cured after 2 months, and half charged off after 24. Many of those are open."""
    seen = np.repeat(np.arange(36), 200)
    is_lost = np.arange(len(seen)) % 2 == 0
    lasts = np.where(is_lost, 24, 2)
    loss = pl.Series(np.where(lasts <= seen, is_lost, np.nan), nan_to_null=True)
    defaults = pl.DataFrame({"months": np.minimum(lasts, seen), "loss": loss})
    curve = resolution_curve(defaults)
    assert months_to_charge_off(defaults) == pytest.approx(24)
    assert loss.mean() < 0.3
    assert (curve[0], curve[3]) == pytest.approx((0.5, 1), abs=0.001)


def charge_offs(recovered):
    return pl.DataFrame(
        {
            "months": np.arange(len(recovered)),
            "recovery_amount": pl.Series(recovered, dtype=pl.Float64),
            "charge_off_amount": 100.0,
        }
    )


def test_recent_charge_offs_do_not_pull_the_recovery_share_down():
    so_far = 40 * -np.expm1(-(np.arange(36) + 0.5) / 18)
    assert so_far.mean() < 25
    share, wait = fit_recoveries(charge_offs(so_far))
    assert (share, wait) == (pytest.approx(0.4, rel=0.04), pytest.approx(18, rel=0.08))


def test_a_young_tape_does_not_promise_a_large_and_slow_recovery():
    """25 charge-offs in a year, of which 20% comes back after a mean of 4 months."""
    rng, shares = np.random.default_rng(0), []
    for _ in range(100):
        months = rng.integers(0, 12, 25)
        has_come = (rng.random(25) < 2 / 7) & (rng.exponential(4, 25) < months + 0.5)
        shares.append(fit_recoveries(charge_offs(70.0 * has_come).with_columns(months=months))[0])
    assert np.mean(shares) == pytest.approx(0.2, abs=0.03) and np.quantile(shares, 0.95) < 0.4


@pytest.mark.parametrize(("is_discounted", "factor"), [(False, 1), (True, 1 / 1.185)])
def test_what_is_still_to_come_back_fades_with_the_age_of_the_charge_off(is_discounted, factor):
    rows = pl.DataFrame({"months": [0, 18], "charged_off": 100.0, "recovered": None})
    rows = rows.with_columns(interest_rate_pct=12.0)
    left = 40 * np.exp(-np.array([0.5, 18.5]) / 18) * factor
    found = recoveries_to_come(rows, exponential_curve(0.4, 18), is_discounted)
    assert found == pytest.approx(left, rel=0.002)


def test_no_more_is_expected_back_than_was_written_off():
    rows = pl.DataFrame({"recovered": [0.0, 90, 120], "charged_off": 100.0, "months": 0})
    rows = rows.with_columns(interest_rate_pct=0.0)
    assert recoveries_to_come(rows, (0, 0.3), False) == pytest.approx([30, 10, 0])


@pytest.mark.parametrize(
    ("recovered", "share"),
    [([30, None] * 60, 0.15), ([30, 0, None] * 40, 0.15), ([None] * 120, None)],
)
def test_an_empty_recovery_is_0_only_on_a_tape_that_writes_no_zeros(recovered, share):
    long_ago = charge_offs(recovered).with_columns(pl.col("months") + 60)
    found, _ = fit_recoveries(long_ago) or (None, None)
    assert found == pytest.approx(share, abs=0.002)


def test_a_uniform_loss_has_half_of_the_rest_to_come():
    taken = np.array([0.0, 0.2, 0.9])
    assert further_loss(np.full(3, 0.5), taken, BetaLgd(2)) == pytest.approx((1 - taken) / 2)
