import sys

import numpy as np
import polars as pl
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from lossbook import FitError
from lossbook.estimators import Features, ScikitModel
from lossbook.pd import BoostedHazard, LogitHazard, diamond_network, relu_network, select_features

FEATURES = Features(("x", "z", "noise"), ("colour",))


def loans(score, count=6000, seed=1):
    random = np.random.default_rng(seed)
    x, z, noise = random.normal(size=(3, count))
    truth = expit(score(x, z))
    columns = {"x": x, "z": z, "noise": noise, "colour": random.choice(["red", "blue"], count)}
    return pl.DataFrame(columns | {"truth": truth, "is_default": random.random(count) < truth})


MODELS = {
    "logit": LogitHazard(FEATURES),
    "trees": BoostedHazard(FEATURES, rounds=80),
    "relu": relu_network(FEATURES, 1, 50, epochs=15),
    "diamond": diamond_network(FEATURES, 4, epochs=60),
    "own": ScikitModel(
        make_pipeline(StandardScaler(), LogisticRegression()), FEATURES, "is_default"
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_model_learns_and_follows_its_weights(name):
    train, test = (loans(lambda x, z: x - 1.5, seed=seed) for seed in (1, 2))
    # Trebling the weight of the defaults trebles the odds.
    predicted = MODELS[name].fit(train, 1.0 + 2 * train["is_default"].to_numpy()).predict(test)
    assert np.abs(predicted - expit(test["x"].to_numpy() - 1.5 + np.log(3))).mean() < 0.05


@pytest.mark.parametrize("name", ["trees", "relu", "diamond"])
def test_trees_and_networks_find_a_shape_that_a_logit_cannot(name):
    train, test = (loans(lambda x, z: 1.5 * x**2 - 3, seed=seed) for seed in (1, 2))
    best = roc_auc_score(test["is_default"], test["truth"])
    assert roc_auc_score(test["is_default"], MODELS[name].fit(train).predict(test)) > best - 0.04


@pytest.mark.parametrize("model", [LogitHazard, BoostedHazard])
def test_sampling_the_non_events_leaves_the_level_right(model):
    rows = loans(lambda x, z: x - 4.5, 60_000)
    predicted = model(FEATURES, max_non_events=5000).fit(rows).predict(rows)
    assert predicted.sum() == pytest.approx(rows["is_default"].sum(), rel=0.1)


def test_a_monotone_constraint_holds_against_the_data():
    fit = BoostedHazard(FEATURES, {"x": 1}, rounds=60).fit(loans(lambda x, z: x**2 - 3))
    grid = pl.DataFrame({"x": np.linspace(-3, 3, 50), "z": 0.0, "noise": 0.0, "colour": "red"})
    steps = np.diff(fit.predict(grid))
    assert steps.min() >= 0 and steps.sum() > 0.3


def test_the_networks_have_their_published_shapes():
    diamond = diamond_network(FEATURES, 10)
    assert diamond.widths == diamond.widths[::-1] and np.all(np.diff(diamond.widths[:5]) > 0)
    assert diamond.dropout[1:6] == (0, 0.125, 0.25, 0.375, 0.5)
    assert relu_network(FEATURES, 3, 250).dropout[0] == 0.2


def test_without_jax_a_network_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    with pytest.raises(FitError, match=r"pip install '.\[networks\]'"):
        MODELS["relu"].fit(loans(lambda x, z: x))


def test_selection_keeps_the_planted_features_alone():
    selection = select_features(loans(lambda x, z: x - 0.7 * z - 2, 4000), FEATURES)
    assert selection.selected == Features(("x", "z"))
    assert selection.path["features"][0] <= 1 and selection.path["features"][-1] == 4
