"""The simple rules, and the measures that stand beside the AUC."""

import numpy as np
import polars as pl
import pytest
from sklearn.metrics import roc_auc_score

from lossbook.validation.rivals import auc_within_age, naive_losses, naive_pds, yearly_miss


def test_last_years_rate_is_of_the_latest_year_and_allows_for_part_years():
    past = pl.DataFrame(
        {"calendar_year": [2019] * 4 + [2020] * 4, "actual": [1, 1, 1, 0, 1, 0, 0, 0]}
    ).with_columns(age_years=1.5)
    test = pl.DataFrame({"age_years": [1.2, 7.0], "year_share": [1.0, 0.5]})
    found = naive_pds(past, test)
    assert found["last_year_rate"]["predicted"].to_list() == [0.25, 0.125]
    assert found["age_alone"]["predicted"].to_list() == [0.5, 0.25]
    assert naive_pds(past.clear(), test) == {}


def test_a_score_that_knows_only_age_has_no_skill_within_ages():
    random = np.random.default_rng(1)
    age, own = random.integers(0, 6, 40_000), random.random(40_000)
    rows = pl.DataFrame(
        {
            "age_years": age + 0.5,
            "actual": 1.0 * (random.random(40_000) < own * 0.003 * 3**age / 1.5),
        }
    )
    assert roc_auc_score(rows["actual"], age) > 0.8
    assert auc_within_age(rows.with_columns(predicted=age)) == 0.5
    oldest = rows.with_columns(predicted=own).filter(age == 5)
    assert auc_within_age(oldest) == pytest.approx(roc_auc_score(oldest["actual"], own[age == 5]))


def test_errors_of_opposite_sign_do_not_cancel_in_the_miss():
    rows = pl.DataFrame(
        {"calendar_year": [1, 2, 3], "actual": [10, 20, 0], "predicted": [20, 10, 5]}
    )
    assert yearly_miss(rows) == pytest.approx(np.log(2))


def test_the_past_mean_loss_is_weighted_by_exposure():
    past = pl.DataFrame({"actual": [10, 270], "owed": [100, 300]})
    found = naive_losses(past, pl.DataFrame({"owed": [50]}), "owed")
    assert found["past_mean"]["predicted"].to_list() == [pytest.approx(35)]
