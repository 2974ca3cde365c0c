"""Newton's method with step halving, for concave log-likelihoods."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lossbook.arrays import Floats

# The value, gradient and information (minus the Hessian) at some parameters.
Objective = Callable[[Floats], tuple[float, Floats, Floats]]

_MAX_STEPS = 50
# A step that moves no score by this much is the last.
_CLOSE = 1e-5


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where the search ended. `runaway` is the direction that it was leaving in, if it diverged."""

    parameters: Floats
    value: float
    covariance: Floats
    runaway: Floats | None


def maximise(objective: Objective, start: Floats, precision: Floats, reach: Floats) -> Maximum:
    """Maximise the objective less ½·Σ precision·θ². The value returned is without that penalty.

    `reach` is how far a unit of each parameter can move a score. Under separation the likelihood
    levels off while the scores keep moving, so convergence is judged on them.
    """
    theta, step = start, np.zeros_like(start)
    value, gradient, information = objective(theta)
    for _ in range(_MAX_STEPS):
        try:
            covariance = np.asarray(np.linalg.inv(information + np.diag(precision)), np.float64)
        except np.linalg.LinAlgError:
            break
        step = covariance @ (gradient - precision * theta)
        if not np.all(np.isfinite(step)):
            break
        if np.abs(step) @ reach < _CLOSE:
            # An information that has vanished is separation too, which rounding has halted.
            vagueness = np.sqrt(np.abs(np.diag(covariance))) * reach
            runaway = (
                vagueness / np.maximum(reach, 1e-300)
                if vagueness[1:].max(initial=0) > 1e5
                else None
            )
            return Maximum(theta + step, value, covariance, runaway)
        best = value - 0.5 * precision @ theta**2
        for size in 0.5 ** np.arange(30):
            trial = theta + size * step
            with np.errstate(all="ignore"):
                value, gradient, information = objective(trial)
            if value - 0.5 * precision @ trial**2 >= best - 1e-10 * abs(best):
                break
        theta = trial
    return Maximum(theta, value, information, runaway=np.nan_to_num(step))


def approach(
    gradient: Callable[[Floats], Floats], near: Maximum, precision: Floats, reach: Floats
) -> Floats:
    """A start for `maximise`, by BFGS steps from the maximum of a similar objective.

    They need no information, which is most of the cost. They stop where they fail to shrink.
    """
    theta, covariance = near.parameters, near.covariance
    slope = gradient(theta) - precision * theta
    step = covariance @ slope
    for _ in range(_MAX_STEPS):
        if not np.abs(step) @ reach > _CLOSE:
            break
        new_slope = gradient(theta + step) - precision * (theta + step)
        fall = slope - new_slope
        if not (new_slope @ covariance @ new_slope < step @ slope / 2 and fall @ step > 0):
            break
        turn = np.eye(len(step)) - np.outer(step, fall) / (fall @ step)
        covariance = turn @ covariance @ turn.T + np.outer(step, step) / (fall @ step)
        theta, slope, step = theta + step, new_slope, covariance @ new_slope
    return theta + step if np.abs(step) @ reach <= _CLOSE else theta
