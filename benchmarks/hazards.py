"""The logit hazard against statsmodels, and Cox against lifelines and statsmodels.

lifelines needs an older pandas than Lossbook's other dependencies get, so use its own environment:

    python -m venv /tmp/peers
    /tmp/peers/bin/pip install lifelines creditriskengine statsmodels numba
    /tmp/peers/bin/pip install polars pyarrow scikit-learn xgboost-cpu
    PYTHONPATH=models /tmp/peers/bin/python benchmarks/hazards.py

The loan-months are synthetic. Peak memory is the whole process's, the input frame included.
"""

import resource
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from lossbook.estimators import Features
from lossbook.pd import Cox, LogitHazard

NAMES = [f"x{index}" for index in range(20)]
FEATURES = Features(tuple(NAMES))


def loan_months(rows: int, monthly_pd: float = 0.001) -> pl.DataFrame:
    """Twenty covariates that change every month. A loan ends at its default or after 240 months."""
    random = np.random.default_rng(1)
    columns = {name: random.normal(size=rows) for name in NAMES}
    score = sum(0.3 * (-0.8) ** index * columns[name] for index, name in enumerate(NAMES))
    is_default = random.random(rows) < monthly_pd * np.exp(score)
    row = np.arange(rows)
    last_default = np.maximum.accumulate(np.where(np.roll(is_default, 1), row, 0))
    start = ((row - last_default) % 240).astype(np.int32)
    spans = {"loan": np.cumsum(start == 0, dtype=np.int32), "start": start, "stop": start + 1}
    return pl.DataFrame(columns | spans | {"is_default": is_default})


def timed(function: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least of several timings, and the result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def compare(name: str, ours: tuple[float, Any], peer: Callable[[], Any], repeats: int) -> None:
    seconds, estimates = timed(peer, repeats)
    gap = np.abs(np.asarray(estimates) - ours[1]).max()
    print(
        f"{name}: {seconds:.2f} s, {seconds / ours[0]:.1f} times ours; estimates differ by "
        f"{gap:.0e}"
    )


def large_cox() -> None:
    Cox(FEATURES).fit(loan_months(100_000))  # compiles, or loads the compiled kernel
    months = loan_months(8_000_000)
    seconds, _ = timed(lambda: Cox(FEATURES).fit(months))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(
        f"Cox, {months.height:,} rows, {months['is_default'].sum():,} defaults: {seconds:.1f} "
        f"s, {peak:.2f} GB"
    )


def cox_peers(rows: int = 1_000_000) -> None:
    from lifelines import CoxTimeVaryingFitter
    from statsmodels.duration.hazard_regression import PHReg

    months = loan_months(rows)
    frame = months.to_pandas()
    ours = timed(lambda: Cox(FEATURES).fit(months).estimates[1:], 3)
    print(f"Cox, {rows:,} rows: {ours[0]:.2f} s")
    arguments = {
        "id_col": "loan",
        "event_col": "is_default",
        "start_col": "start",
        "stop_col": "stop",
    }
    compare("lifelines", ours, lambda: CoxTimeVaryingFitter().fit(frame, **arguments).params_, 1)
    x, stop, event = (
        frame[NAMES].to_numpy(),
        frame["stop"].to_numpy(),
        frame["is_default"].to_numpy(),
    )
    compare(
        "statsmodels",
        ours,
        lambda: PHReg(stop, x, event, entry=stop - 0.5, ties="efron").fit().params,
        1,
    )


def logit_peer(rows: int = 1_000_000) -> None:
    import statsmodels.api as sm

    years = loan_months(rows, monthly_pd=0.01)
    ours = timed(lambda: LogitHazard(FEATURES, prior_sd=None).fit(years).logit.estimates, 3)
    print(f"Logit hazard, {rows:,} rows: {ours[0]:.2f} s")
    x, y = sm.add_constant(years[NAMES].to_numpy()), years["is_default"].to_numpy()
    compare("statsmodels GLM", ours, lambda: sm.GLM(y, x, sm.families.Binomial()).fit().params, 2)


if __name__ == "__main__":
    large_cox()
    logit_peer()
    cox_peers()
