import numpy as np
import polars as pl
import pytest
from statsmodels.duration.hazard_regression import PHReg

from lossbook import FitError
from lossbook.estimators import Features, Tobit
from lossbook.pd import Cox
from running import public_data


def reference(name):
    return pl.read_csv(public_data(f"reference/{name}.csv"), infer_schema_length=None)


def test_cox_matches_r_on_the_stanford_heart_transplants():
    features = Features(("age", "year", "surgery", "transplant"))
    fit = Cox(features, event="event").fit(reference("heart"))
    table = fit.coefficients()
    assert table["estimate"].to_list() == pytest.approx(
        [0.02717, -0.14635, -0.63721, -0.01025], abs=1e-5
    )
    assert table["standard_error"].to_list() == pytest.approx(
        [0.01371, 0.07047, 0.36723, 0.31375], abs=1e-5
    )
    assert table["hazard_ratio"][2] == pytest.approx(np.exp(-0.63721), abs=1e-5)
    assert 2 * (fit.log_likelihood - fit.null_log_likelihood) == pytest.approx(15.11, abs=0.005)


@pytest.fixture
def spells():
    """Exponential lives at a rate of 0.05·exp(0.5x), seen from a late entry, in whole months."""
    random = np.random.default_rng(1)
    x, z = random.normal(size=(2, 4000))
    start = random.integers(0, 10, 4000)
    life = np.ceil(random.exponential(20 * np.exp(-0.5 * x)))
    stop = start + np.minimum(life, 25)
    return pl.DataFrame({"x": x, "z": z, "start": start, "stop": stop, "is_default": life <= 25})


def test_cox_matches_statsmodels_with_ties_and_late_entry(spells):
    spells = spells.head(600)
    fit = Cox(Features(("x", "z"))).fit(spells)
    # statsmodels counts a row as at risk at its entry time itself.
    entry = spells["start"].to_numpy() + 0.5
    arrays = (spells[names].to_numpy() for names in ("stop", ["x", "z"], "is_default"))
    peer = PHReg(*arrays, entry=entry, ties="efron").fit()
    assert fit.estimates[1:] == pytest.approx(peer.params, rel=1e-6)
    assert fit.standard_errors[1:] == pytest.approx(peer.bse, rel=1e-4)


def test_cox_is_unchanged_by_splitting_rows_and_weights_count_rows(spells):
    model = Cox(Features(("x", "z")))
    long = spells.filter(pl.col("stop") > pl.col("start") + 1)
    pieces = pl.concat(
        [
            spells.filter(pl.col("stop") == pl.col("start") + 1),
            long.with_columns(stop=pl.col("start") + 1.0, is_default=False),
            long.with_columns(pl.col("start") + 1),
        ]
    )
    assert model.fit(pieces).estimates[1:] == pytest.approx(model.fit(spells).estimates[1:])
    is_twice = (~spells["is_default"] & (spells["z"] > 0)).to_numpy()
    repeated = model.fit(pl.concat([spells, spells.filter(is_twice)]))
    assert model.fit(spells, 1.0 + is_twice).estimates == pytest.approx(repeated.estimates)


def test_cox_survival_curves_and_predictions_follow_the_planted_hazard(spells):
    fit = Cox(Features(("x", "z"))).fit(spells)
    curves = fit.survival_curves("x", [-1, 1]).filter(time=20)
    assert curves["survival"].to_list() == pytest.approx(np.exp(-np.exp([-0.5, 0.5])), abs=0.03)
    row = pl.DataFrame({"x": 1.0, "z": 0.0, "start": 10, "stop": 20})
    assert fit.predict(row) == pytest.approx(1 - np.exp(-0.5 * np.exp(0.5)), abs=0.03)


def test_cox_names_a_covariate_that_separates(spells):
    spells = spells.with_columns(safe=~pl.col("is_default") & (pl.col("z") > 1))
    with pytest.raises(FitError, match="safe separates"):
        Cox(Features(("x", "safe"))).fit(spells)


AFFAIRS = Features(("age", "yearsmarried", "religiousness", "occupation", "rating"))


def test_tobit_matches_censreg_on_fairs_data():
    fit = Tobit(AFFAIRS, "affairs", upper=None).fit(reference("affairs"))
    assert fit.estimates == pytest.approx(
        [8.17420, -0.17933, 0.55414, -1.68622, 0.32605, -2.28497], abs=2e-5
    )
    assert fit.standard_errors == pytest.approx(
        [2.74145, 0.07909, 0.13452, 0.40375, 0.25442, 0.40783], abs=2e-5
    )
    assert (np.log(fit.sigma), fit.log_likelihood) == pytest.approx((2.10986, -705.5762), abs=1e-4)


def test_two_limit_tobit_matches_aer():
    fit = Tobit(AFFAIRS, "affairs", upper=4).fit(reference("affairs"))
    assert fit.estimates == pytest.approx(
        [7.9010, -0.1776, 0.5323, -1.6163, 0.3242, -2.2070], abs=1e-4
    )
    assert fit.standard_errors == pytest.approx(
        [2.8039, 0.0799, 0.1412, 0.4244, 0.2539, 0.4498], abs=1e-4
    )
    assert np.log(fit.sigma) == pytest.approx(2.0723, abs=1e-4)


def test_tobit_predicts_the_censored_mean():
    random = np.random.default_rng(1)
    x = np.repeat([-1.0, 0.0, 1.0], 20_000)
    y = (0.6 + 0.5 * x + random.normal(0, 0.5, len(x))).clip(0, 1)
    fit = Tobit(Features(("x",)), "y").fit(pl.DataFrame({"x": x, "y": y}))
    means = y.reshape(3, -1).mean(axis=1)
    assert fit.predict(pl.DataFrame({"x": [-1.0, 0.0, 1.0]})) == pytest.approx(means, abs=0.005)
