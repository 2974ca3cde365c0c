from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from lossbook import validation
from lossbook.validation import RollingTest, Window


def by_name(table, column="value"):
    return dict(table.select("metric", column).rows())


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 8), st.integers(1, 3)), min_size=2))
def test_measures_match_scikit_learn_with_ties_and_weights(rows):
    actual, scores, weights = np.array(rows, dtype=float).T
    assume(0 < actual.sum() < len(actual))
    scores /= 8
    false, true, _ = metrics.roc_curve(actual, scores, sample_weight=weights)
    found = by_name(validation.default_metrics(actual, scores, weights=weights, resamples=0))
    expected = {
        name: function(actual, predicted, sample_weight=weights)
        for name, function, predicted in (
            ("auc", metrics.roc_auc_score, scores),
            ("average_precision", metrics.average_precision_score, scores),
            ("brier", metrics.brier_score_loss, scores),
            ("accuracy", metrics.accuracy_score, scores >= 0.5),
        )
    }
    expected |= {"ks": np.abs(true - false).max(), "gini": 2 * expected["auc"] - 1}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_without_defaults_only_the_defined_measures_are_listed():
    found = by_name(validation.default_metrics(np.zeros(5), np.full(5, 0.1)))
    assert set(found) == {"rows", "defaults", "accuracy", "brier"}


def test_intervals_resample_loans_and_have_the_textbook_width():
    random = np.random.default_rng(1)
    actual = 1.0 * (random.random(2000) < 0.3)
    scores = stats.norm.cdf(actual + random.normal(size=2000))

    def width(copies, loans):
        table = validation.default_metrics(
            np.tile(actual, copies), np.tile(scores, copies), loans, resamples=400
        )
        return by_name(table, "ci_high")["auc"] - by_name(table, "ci_low")["auc"]

    bad, good = scores[actual == 1], scores[actual == 0]
    wins = bad[:, None] > good
    delong = np.sqrt(wins.mean(axis=1).var() / len(bad) + wins.mean(axis=0).var() / len(good))
    assert width(1, None) == pytest.approx(2 * 1.96 * delong, rel=0.15)
    assert width(9, pl.Series(np.tile(np.arange(2000), 9))) == pytest.approx(width(1, None))
    assert width(9, None) < width(1, None) / 2


def test_loss_measures_match_scikit_learn():
    actual, predicted, scale = np.random.default_rng(1).uniform(1, 2, (3, 50))
    found = by_name(validation.loss_metrics(actual, predicted, scale))
    assert found["rmse"] == pytest.approx(
        metrics.root_mean_squared_error(actual / scale, predicted / scale)
    )
    assert found["r2"] == pytest.approx(metrics.r2_score(actual / scale, predicted / scale))
    assert found["predicted_over_actual"] == pytest.approx(predicted.sum() / actual.sum())


def test_calibration_tests_have_their_closed_forms():
    actual = np.array([1.0] * 4 + [0.0] * 6 + [0.0] * 10)
    tests = validation.calibration_tests(
        actual, np.repeat([0.1, 0.2], 10), pl.Series(["b"] * 10 + ["a"] * 10)
    )
    assert tests.select("bucket", "defaults").rows() == [("a", 0), ("b", 4)]
    assert tests["binomial_p"].to_list() == pytest.approx([2 * 0.8**10, 2 * 0.0127951984])
    assert tests["jeffreys_p"][1] < 0.01 and tests["jeffreys_p"][0] > 0.95
    assert validation.hosmer_lemeshow(tests) == pytest.approx((4 / 1.6 + 9 / 0.9, np.exp(-6.25)))


def test_true_pds_are_rejected_about_as_often_as_the_level_says():
    random = np.random.default_rng(1)
    pd = random.uniform(0.01, 0.3, 2000)
    grades = validation.grade(pd)
    tests = [
        validation.calibration_tests(1.0 * (random.random(2000) < pd), pd, grades)
        for _ in range(200)
    ]
    assert 0.02 <= np.mean([validation.hosmer_lemeshow(each)[1] < 0.05 for each in tests]) <= 0.09
    assert 0.03 <= (pl.concat(tests)["jeffreys_p"] < 0.05).mean() <= 0.08


def test_population_stability():
    before, after = pl.Series(["a"] * 50 + [None] * 50), pl.Series(["a"] * 80 + [None] * 20)
    assert validation.population_stability(before, after) == pytest.approx(0.3 * np.log(4))
    normal = pl.Series(np.random.default_rng(1).normal(size=50_000))
    assert validation.population_stability(normal, normal) == 0
    # For a small shift d of a normal variable the index is d², less what the deciles blur.
    assert validation.population_stability(normal, normal + 0.3) == pytest.approx(0.09, rel=0.1)


def test_a_leak_that_is_not_monotone_is_found_and_an_id_is_no_leak():
    random = np.random.default_rng(1)
    bad = 1.0 * (random.random(4000) < 0.2)
    term = np.where(bad, random.integers(1, 300, 4000), random.choice([60, 120, 240], 4000))
    assert metrics.roc_auc_score(bad, term) < 0.6
    assert validation.single_feature_auc(pl.Series(term), bad) > 0.95
    assert validation.single_feature_auc(pl.Series(np.arange(4000)).cast(str), bad) == 0.5


@dataclass
class Always:
    pd: float

    def fit(self, frame, weights=None):
        return self

    def predict(self, frame):
        return np.full(frame.height, self.pd)


def test_the_champion_is_the_model_that_had_done_best_by_then():
    years = np.repeat(np.arange(2000, 2010), 100)
    is_default = np.tile(np.arange(100), 10) < np.where(years <= 2005, 1, 30)
    rows = pl.DataFrame(
        {"period_start": [date(year, 1, 1) for year in years], "is_default": is_default}
    )
    windows = [Window(cut, cut + 3) for cut in range(2001, 2009)]
    test = RollingTest({"calm": Always(0.01), "crisis": Always(0.3)}, rows, windows)
    at_2005, at_2007 = test.losses_known_at(2005), test.losses_known_at(2007)
    assert at_2005["calm"] == pytest.approx(stats.entropy([0.01, 0.99]))
    assert at_2005["calm"] < at_2005["crisis"] and at_2007["crisis"] < at_2007["calm"]
    assert test.losses_known_at(2001) == {}
