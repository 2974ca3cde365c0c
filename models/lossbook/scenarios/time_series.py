"""A yearly autoregression of national unemployment and house-price growth, by statsmodels."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from lossbook.arrays import Floats
from lossbook.errors import FitError
from lossbook.scenarios.history import HOUSE_PRICES, MIN_YEARS, UNEMPLOYMENT, MacroHistory
from lossbook.scenarios.outlook import Scenario

_YEARS_FOR_TWO_LAGS, _LONGEST_HISTORY = 25, 50
# By then a surprise has died away.
_ECHO_YEARS = 30


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """y(t) = intercept + Σ lags[j]·y(t-1-j) + root·ε, for y = (unemployment, price growth).

    `recent` holds the last values, latest first. A series that is not `is_known` stays at 0.
    """

    intercept: Floats
    lags: Floats
    root: Floats
    recent: Floats
    is_known: tuple[bool, bool]

    @classmethod
    def fit(cls, history: MacroHistory) -> "TimeSeries":
        """Two lags where there are 25 years and the fit is stationary, and else one."""
        series = [history.national_years(name) for name in (UNEMPLOYMENT, HOUSE_PRICES)]
        known = [len(each) >= MIN_YEARS and bool(np.ptp(each[-MIN_YEARS:])) for each in series]
        used = np.flatnonzero(known)
        if not len(used):
            raise FitError(
                f"neither unemployment nor house prices have {MIN_YEARS} years of history for the "
                "nation or the states"
            )
        years = min(_LONGEST_HISTORY, *(len(series[each]) for each in used))
        values = np.column_stack([series[each][-years:] for each in used])
        for order in (2, 1) if years >= _YEARS_FOR_TWO_LAGS else (1,):
            if found := _estimate(values, order):
                intercept, lags, root = np.zeros(2), np.zeros((order, 2, 2)), np.zeros((2, 2))
                recent = np.zeros((order, 2))
                intercept[used], recent[:, used] = found[0], values[: -order - 1 : -1]
                lags[:, used[:, None], used], root[used[:, None], used] = found[1:]
                return cls(intercept, lags, root, recent, (known[0], known[1]))
        raise FitError("unemployment and house-price growth show no return to a mean")

    def forecast(self, years: int) -> Scenario:
        path = self._run(np.tile(self.intercept[:, None], (years, 1, 1)), self.recent[:, :, None])
        unemployment, growth = path[:, :, 0].T
        return Scenario(
            tuple(range(12, 12 * years + 1, 12)),
            tuple((unemployment - self.recent[0, 0]).tolist()) if self.is_known[0] else None,
            tuple(growth.cumsum().tolist()) if self.is_known[1] else None,
        )

    def shocks(self, years: int, paths: int, seed: int) -> Floats:
        """Forecast errors, years by the two series by paths. `paths` is a power of two."""
        uniform = qmc.Sobol(2 * years, seed=seed).random(paths).clip(1e-12, 1 - 1e-12)
        return self._echo(ndtri(uniform).T.reshape(years, 2, paths), years)

    def typical_shocks(self, percentile: float, years: int) -> Floats:
        """The mean error, years by the two series, of the paths at a percentile of severity.

        Severity is mean unemployment less the mean price level over `years`, each standardised.
        """
        basis = self._echo(np.eye(2 * years).reshape(years, 2, -1), _ECHO_YEARS)
        parts = basis[:years, 0].mean(axis=0), -basis[:years, 1].cumsum(axis=0).mean(axis=0)
        severity = sum(part / np.linalg.norm(part) for part in parts if part.any())
        return np.asarray(basis @ severity * ndtri(percentile) / np.linalg.norm(severity))

    def _echo(self, surprises: Floats, years: int) -> Floats:
        pushes = np.zeros((years, *surprises.shape[1:]))
        pushes[: len(surprises)] = self.root @ surprises
        return self._run(pushes, np.zeros((len(self.lags), *surprises.shape[1:])))

    def _run(self, pushes: Floats, recent: Floats) -> Floats:
        path = list(recent[::-1])
        for push in pushes:
            path.append(push + sum(lag @ path[-1 - j] for j, lag in enumerate(self.lags)))
        return np.array(path[len(recent) :])


def _estimate(values: Floats, order: int) -> tuple[Floats, Floats, Floats] | None:
    """The intercept, lags and Cholesky root of the errors; None where they are not stationary."""
    # It takes a second to import, and a run that reuses its scenarios has no need of it.
    from statsmodels.tsa.api import VAR, AutoReg

    if values.shape[1] == 1:
        fit = AutoReg(values[:, 0], order).fit()
        found = fit.params[:1], fit.params[1:].reshape(-1, 1, 1), np.sqrt([[fit.sigma2]])
        return found if np.all(np.abs(fit.roots) > 1) else None
    fit = VAR(values).fit(order)
    if not fit.is_stable() or np.linalg.eigvalsh(fit.sigma_u).min() < 1e-9:
        return None
    return fit.intercept, fit.coefs, np.linalg.cholesky(fit.sigma_u)
