import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy.special import expit

from lossbook import FitError
from lossbook.estimators import Curve, Features, fit_logit
from running import public_data


@pytest.fixture
def data():
    random = np.random.default_rng(1)
    x, group = random.normal(50, 2, 4000), random.choice(["a", "b", "c"], 4000, p=[0.5, 0.3, 0.2])
    outcome = 1.0 * (random.random(4000) < expit(0.5 * (x - 52) + (group == "b")))
    return pl.DataFrame({"x": x, "group": group}), outcome


def test_the_fractional_logit_matches_stata_on_papke_and_wooldridges_data():
    plans = pl.read_csv(public_data("reference/401k.csv"), infer_schema_length=None)
    share = plans["prate"].to_numpy()
    features = Features(numeric=("mrate", "ltotemp", "age", "sole"))
    fit = fit_logit(plans, share, features, robust=True)
    assert fit.estimates == pytest.approx(
        [2.391717, 1.157832, -0.2072429, 0.0345786, 0.1655762], abs=2e-6
    )
    assert fit.standard_errors == pytest.approx(
        [0.1061292, 0.0749231, 0.0141468, 0.0027604, 0.0506445], abs=2e-6
    )
    assert fit.log_likelihood == pytest.approx(-1681.0263, abs=1e-3)


def test_weights_and_offsets_match_statsmodels(data):
    frame, outcome = data
    random = np.random.default_rng(2)
    weights, offset = random.uniform(0.2, 3, 4000), random.normal(0, 0.5, 4000)
    fit = fit_logit(frame, outcome, Features(("x",), ("group",)), weights=weights, offset=offset)
    matrix = np.column_stack(
        [np.ones(4000), frame["x"], frame["group"] == "b", frame["group"] == "c"]
    )
    peer = sm.GLM(outcome, matrix, sm.families.Binomial(), offset, freq_weights=weights).fit(
        tol=1e-12
    )
    assert fit.estimates == pytest.approx(peer.params, rel=1e-7)
    assert fit.standard_errors == pytest.approx(peer.bse, rel=1e-5)
    assert fit.predict(frame, offset) == pytest.approx(peer.fittedvalues)


def test_collinear_constant_and_empty_columns_are_left_out_and_named(data):
    frame, outcome = data
    frame = frame.with_columns(
        twice=2 * pl.col("x") + 1, copy="group", same=0.1, none=pl.lit(None, pl.Float64)
    )
    full = fit_logit(frame, outcome, Features(("x", "twice", "same", "none"), ("group", "copy")))
    plain = fit_logit(frame, outcome, Features(("x",), ("group",)))
    assert full.predict(frame) == pytest.approx(plain.predict(frame))
    assert {note.split(" is left out")[0] for note in full.notes} == {
        *("twice", "same", "none", "copy = b", "copy = c")
    }


def test_separation_is_an_error_without_a_prior_and_finite_with_one(data):
    frame, outcome = data
    outcome[frame["group"] == "c"] = 0
    with pytest.raises(FitError, match="group = c separates"):
        fit_logit(frame, outcome, Features(("x",), ("group",)))
    assert (
        -7 < fit_logit(frame, outcome, Features(("x",), ("group",)), prior_sd=1).estimates[-1] < -2
    )


def test_new_rows_take_what_training_learnt(data):
    frame, outcome = data
    frame[[0, 1, 2], "group"] = "rare"
    fit = fit_logit(frame, outcome, Features(("x",), ("group",)), prior_sd=1)
    new = pl.DataFrame({"x": [None, 50.0], "group": ["a", "never seen"]})
    filled = pl.DataFrame({"x": [frame["x"].median(), 50.0], "group": ["a", "rare"]})
    assert fit.predict(new) == pytest.approx(fit.predict(filled))


def test_a_curve_is_flat_beyond_the_training_data(data):
    frame, outcome = data
    fit = fit_logit(frame, outcome, Features(curves=(Curve("x", (0, 50, 100)),)))
    inside, edge, beyond = fit.predict(
        pl.DataFrame({"x": [52, frame["x"].max(), 90]}, strict=False)
    )
    assert inside < edge == beyond


def long_table(seed):
    """Rare events, so that the first steps are taken on a part of the rows."""
    random, rows = np.random.default_rng(seed), 40_000
    frame = pl.DataFrame({"x": random.standard_t(4, rows), "z": random.lognormal(0, 1, rows)})
    chance = expit(-4.5 + 0.6 * frame["x"].to_numpy() - 0.2 * frame["z"].to_numpy())
    return frame, 1.0 * (random.random(rows) < chance)


@pytest.mark.parametrize("seed", range(3))
def test_a_long_table_of_rare_events_matches_statsmodels(seed):
    frame, outcome = long_table(seed)
    fit = fit_logit(frame, outcome, Features(("x", "z")))
    peer = sm.GLM(outcome, sm.add_constant(frame.to_numpy()), sm.families.Binomial()).fit(tol=1e-12)
    assert fit.estimates == pytest.approx(peer.params, rel=1e-8)
    assert fit.standard_errors == pytest.approx(peer.bse, rel=1e-5)


@pytest.mark.parametrize(("differing", "is_kept"), [([], False), ([1, 2, 3], True)])
def test_a_long_tables_column_is_collinear_only_if_it_is_in_every_row(differing, is_kept):
    frame, outcome = long_table(1)
    copy = frame["x"].to_numpy() + np.isin(np.arange(frame.height), differing)
    fit = fit_logit(frame.with_columns(copy=copy), outcome, Features(("x", "copy")), prior_sd=1)
    assert (fit.standard_errors[-1] is not None) == is_kept


def test_a_long_table_that_is_separated_is_refused():
    frame, outcome = long_table(1)
    with pytest.raises(FitError, match="leak separates"):
        fit_logit(frame.with_columns(leak=outcome), outcome, Features(("x", "leak")))
