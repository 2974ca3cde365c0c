import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from lossbook import FitError
from lossbook.estimators import Features, LeastSquares, RandomEffects, Tobit
from running import public_data

X = Features(("x", "z"))


def panel(seed, groups=400, group_spread=1.0):
    """Unbalanced, with an x that varies within a group and a z that does not."""
    random = np.random.default_rng(seed)
    group = np.repeat(np.arange(groups), random.integers(1, 9, groups))
    x, z = random.normal(size=len(group)), random.normal(size=groups)[group]
    noise = group_spread * random.normal(size=groups)[group] + 0.5 * np.abs(x) * random.normal(
        size=len(x)
    )
    return pl.DataFrame({"group": group, "x": x, "z": z, "y": 1 + 2 * x - z + noise})


def test_random_effects_match_plm_on_grunfelds_data():
    firms = pl.read_csv(public_data("reference/grunfeld.csv"))
    fit = RandomEffects(Features(("value", "capital")), "inv", "firm", is_clustered=False).fit(
        firms
    )
    assert fit.estimates == pytest.approx([-57.834415, 0.109781, 0.308113], abs=1e-6)
    assert fit.standard_errors == pytest.approx([28.898935, 0.010493, 0.017180], abs=1e-6)
    assert fit.theta == pytest.approx(0.8612, abs=5e-5)


def test_random_effects_recover_planted_values_with_statsmodels_clustered_errors():
    rows = panel(1, groups=3000)
    fit = RandomEffects(X, "y", "group").fit(rows)
    assert [*fit.estimates, fit.sigma_group, fit.sigma] == pytest.approx(
        [1, 2, -1, 1, 0.5], abs=0.05
    )
    theta = 1 - fit.sigma / (fit.sigma**2 + pl.len().over("group") * fit.sigma_group**2).sqrt()
    columns = [
        pl.col(name) - theta * pl.col(name).mean().over("group") for name in ("one", "x", "z", "y")
    ]
    values = rows.with_columns(one=1.0).select(columns).to_numpy()
    peer = sm.OLS(values[:, -1], values[:, :-1]).fit(
        cov_type="cluster", cov_kwds={"groups": rows["group"].to_numpy()}
    )
    assert fit.estimates == pytest.approx(peer.params)
    assert fit.standard_errors == pytest.approx(peer.bse)


def test_an_outcome_that_never_varies_within_a_group_falls_back_on_least_squares():
    rows = panel(2).with_columns(y=pl.col("y").first().over("group"))
    fit = RandomEffects(X, "y", "group").fit(rows)
    assert fit.theta == 0 and fit.estimates == pytest.approx(
        LeastSquares(X, "y").fit(rows).estimates
    )


def test_one_row_a_group_is_no_panel():
    with pytest.raises(FitError, match="too few rows in each"):
        RandomEffects(X, "y", "group").fit(panel(3).unique("group"))


@pytest.mark.parametrize("is_weighted", [False, True])
def test_least_squares_matches_statsmodels_with_robust_errors(is_weighted):
    rows = panel(4).with_columns(x=1e7 * pl.col("x"))
    weights = np.random.default_rng(1).uniform(0.5, 2, rows.height) if is_weighted else None
    fit = LeastSquares(X.plus("copy"), "y").fit(rows.with_columns(copy="z"), weights)
    x = sm.add_constant(rows["x", "z"].to_numpy())
    peer = sm.WLS(rows["y"].to_numpy(), x, weights if is_weighted else 1).fit(cov_type="HC1")
    assert fit.estimates == pytest.approx([*peer.params, 0])
    assert fit.standard_errors[:3] == pytest.approx(peer.bse)
    assert fit.adjusted_r2 == pytest.approx(peer.rsquared_adj)


def test_a_tobits_robust_errors_match_the_spread_of_its_estimates_and_its_plain_ones_do_not():
    samples = [panel(seed, 150, group_spread=0) for seed in range(150)]
    robust, plain = (
        [Tobit(X, "y", -3, 5, robust=robust).fit(rows) for rows in samples]
        for robust in (True, False)
    )
    spread = np.std([fit.estimates[1] for fit in robust])
    assert np.mean([fit.standard_errors[1] for fit in robust]) == pytest.approx(spread, rel=0.15)
    assert np.mean([fit.standard_errors[1] for fit in plain]) < 0.8 * spread
