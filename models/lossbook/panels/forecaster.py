"""A panel's fitted models, and the projection that they make."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.estimators import Fit, LogitFit
from lossbook.estimators.drift import CALENDAR
from lossbook.lgd import Downturn, LgdFit
from lossbook.panels.hazards import MEMBERS, PanelHazards, SingleOutcome
from lossbook.panels.life import chances_in_life, months_left
from lossbook.panels.panel import Panel, is_due
from lossbook.panels.paydown import Paydown
from lossbook.projections import Forecaster, Projection, as_lines
from lossbook.projections.projection import in_blocks, years_left
from lossbook.scenarios import Outlook, Reversion
from lossbook.scenarios.outlook import without_rebound

# By then, a baseline has returned to the long run from wherever it began.
_FORGOTTEN_YEARS = 10


@dataclass(frozen=True)
class PanelModels:
    """`lgd` may be one number for all. `ead` sees the economy of `ead_lag` periods before."""

    hazards: PanelHazards
    ead: Fit
    lgd: LgdFit[LogitFit] | float
    long_run_scale: float = 1.0
    downturn: Downturn | None = None
    ead_lag: int = 0
    sampling_error: float | None = None
    paydown: Paydown | None = None
    recoveries: tuple[float, ...] = ()


def panel_lines(live: pl.DataFrame, months: int, life_months: int, rate_pct: float) -> pl.DataFrame:
    """Rows of `Panel.starting`, with their `line_id`, as the lines of a projection.

    `life_months` and `rate_pct` serve those that have no `matures` or no `interest_rate_pct`.
    """
    own_rate = pl.col("interest_rate_pct") if "interest_rate_pct" in live else pl.lit(None)
    return as_lines(
        live.with_columns(
            exposure="balance",
            months_left=months_left(live, months, life_months),
            interest_rate_pct=own_rate.cast(pl.Float64).fill_null(rate_pct),
        )
    )


@dataclass(frozen=True, eq=False)
class PanelForecaster(Forecaster):
    """The PD follows the economy period by period, and the EAD and LGD its mean over each year."""

    models: PanelModels

    def project(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> Projection:
        """A line in default loses what `left_to_lose` says, at once."""
        hazards, life = self.models.hazards, column(lines, "months_left")
        step = 3 // hazards.period_months
        macro = for_pd = path = self.macro_path(lines, outlook, quarters * step)
        if outlook.scenario or outlook.shocks is not None:
            usual = self.macro_path(lines, Outlook(), quarters * step)
            gaps = {name: np.nan_to_num(path[name] - usual[name]) for name in path}
            felt = without_rebound(gaps, 4 * step)
            macro = {name: path[name] - gaps[name] + felt[name] for name in path}
            extra = hazards.scenario_weight - 1
            for_pd = {name: macro[name] + extra * felt[name] for name in path}
        chances = chances_in_life(hazards, lines, self.seen_by_pd(for_pd))
        pd = chances.default.reshape(quarters, step, lines.height).sum(axis=1)
        is_on = 3 * np.arange(1, quarters + 1)[:, None] < life
        survival = chances.survival[step - 1 :: step]
        earlier = (np.arange(quarters * step) - self.models.ead_lag).clip(min=0)
        lagged = {name: values[earlier] for name, values in macro.items()}
        lgd = _by_year(self.lgd, lines, macro, 4 * step)[::step]
        ead = _by_year(self.ead, lines, lagged, 4 * step)[::step]

        owed, is_in_default = column(lines, "balance"), lines["is_in_default"].to_numpy()
        pd[:, is_in_default] = survival[:, is_in_default] = 0
        pd[0, is_in_default], ead[0, is_in_default] = 1, owed[is_in_default]
        lgd[0, is_in_default] = left_to_lose(lines, lgd[0])[is_in_default]
        economy = {name: values[::step] for name, values in path.items()}
        balance = owed * self.shares_left(lines, quarters) * is_on
        at_maturity = chances.at_maturity[: 4 * step].sum(axis=0) * ~is_in_default
        return Projection(
            lines, pd, lgd, ead, survival, balance, economy, pd_at_maturity=at_maturity
        )

    def shares_left(self, lines: pl.DataFrame, quarters: int) -> Floats:
        """Quarters by lines: the part of today's balance that is still owed as each ends."""
        return np.ones((quarters, lines.height))

    def pd_at_origination(self, lines: pl.DataFrame) -> Floats | None:
        """Had each line stayed as in its `first_report`, and the economy gone as then expected."""
        if "first_report" not in lines or isinstance(self.models.hazards, SingleOutcome):
            return None
        return np.concatenate([self._as_first_reported(each) for each in in_blocks(lines)])

    def _as_first_reported(self, lines: pl.DataFrame) -> Floats:
        hazards = self.models.hazards
        first = lines["first_report"].struct.unnest()
        then, per_year = lines.with_columns(*first.drop("period")), 12 // hazards.period_months
        age = np.nan_to_num(column(lines, "period") - column(first, "period"))
        age = age.clip(max=_FORGOTTEN_YEARS * per_year)
        steps = np.arange(years_left(lines) * per_year)[:, None]
        ages = (steps + age).astype(np.int64)
        path = self.macro_path(then, Outlook(), len(steps) + _FORGOTTEN_YEARS * per_year)
        macro = {name: np.take_along_axis(each, ages, 0) for name, each in path.items()}
        pd = chances_in_life(hazards, then, self.seen_by_pd(macro)).default.sum(axis=0)
        return np.where(first["period"].is_null(), np.nan, pd)

    def macro_path(self, lines: pl.DataFrame, outlook: Outlook, periods: int) -> dict[str, Floats]:
        return self.models.hazards.macro_path(lines, outlook, periods)

    def seen_by_pd(self, macro: dict[str, Floats]) -> dict[str, Floats]:
        return macro

    def ead(self, lines: pl.DataFrame, year: int) -> Floats:
        return self.models.ead.predict(lines)

    def lgd(self, lines: pl.DataFrame, year: int) -> Floats:
        fit = self.models.lgd
        if isinstance(fit, LgdFit):
            return (fit.predict(lines) * fit.overrun).clip(max=1)
        return np.full(lines.height, fit)

    @property
    def method(self) -> str:
        return "panel models"

    def candidates(self) -> Mapping[str, tuple[float, Forecaster]]:
        hazards, whole = self.models.hazards, sum(MEMBERS.values())
        return {
            name: (
                share / whole,
                replace(self, models=replace(self.models, hazards=hazards.alone(name))),
            )
            for name, share in (MEMBERS.items() if hazards.spans[0].members else ())
        }

    def effects(self, lines: pl.DataFrame) -> pl.DataFrame:
        """On the hazard of the span that reaches a year ahead."""
        spans = self.models.hazards.spans
        fit = next((each for each in spans if each.months >= 12), spans[-1]).default
        due = is_due(pl.col("period") + 1) if "matures" in lines else pl.lit(False)
        parts = fit.contributions(lines.with_columns(pl.lit(0.0).alias(CALENDAR), is_due=due))
        return parts.drop(CALENDAR, strict=False)

    @property
    def recovery_curve(self) -> Sequence[float]:
        return self.models.recoveries

    @property
    def sampling_error(self) -> float | None:
        return self.models.sampling_error

    def downturn_lgd(self, lgd: Floats) -> Floats | None:
        return self.models.downturn.apply(lgd) if self.models.downturn else None

    @property
    def reversion(self) -> Reversion:
        return self.models.hazards.economy

    @property
    def long_run_scale(self) -> float:
        return self.models.long_run_scale

    @property
    def macro_ranges(self) -> Mapping[str, tuple[float, float]]:
        return self.models.hazards.macro_ranges


def _by_year(
    model: Callable[[pl.DataFrame, int], Floats],
    lines: pl.DataFrame,
    macro: dict[str, Floats],
    per_year: int,
) -> Floats:
    """Periods by lines: what the model gives at each year's mean macro values. Years start at 0."""
    found = np.zeros_like(macro["unemployment_pct"])
    for year, first in enumerate(range(0, len(found), per_year)):
        periods = slice(first, first + per_year)
        means = (pl.Series(name, path[periods].mean(axis=0)) for name, path in macro.items())
        found[periods] = model(lines.with_columns(means), year)
    return found


def left_to_lose(lines: pl.DataFrame, lgd: Floats) -> Floats:
    """As a share of the `balance`, where `charged_off` has already been taken from it.

    The LGD is of the whole exposure at default, and what is charged off is part of that loss.
    """
    if "charged_off" not in lines:
        return lgd
    balance, taken = column(lines, "balance"), np.nan_to_num(column(lines, "charged_off")).clip(0)
    left = (lgd * (balance + taken) - taken).clip(min=0)
    return np.asarray(np.divide(left, balance, lgd.copy(), where=balance > 0))


def long_run_scale(panel: Panel, hazards: PanelHazards, performing: pl.DataFrame) -> float:
    """The mean past one-year default rate, over the mean PD of the lines `performing` today.

    With no whole year of history, the scale is 1.
    """
    rates, year = _past_rates(panel), 12 // panel.months
    if not any(rates.values()) or performing.is_empty():
        return 1.0
    chances = hazards.default_chances(performing, hazards.macro_path(performing, Outlook(), year))
    return float(np.mean(list(rates.values())) / chances.sum(axis=0).mean())


def yearly_default_rates(panel: Panel) -> pl.DataFrame:
    """`year, default_rate` of the lines at risk as each whole calendar year began."""
    year = 12 // panel.months
    rows = [
        ((n + 1) // year, rate) for n, rate in _past_rates(panel).items() if (n + 1) % year == 0
    ]
    return pl.DataFrame(rows, {"year": pl.Int32, "default_rate": pl.Float64}, orient="row")


def _past_rates(panel: Panel) -> dict[int, float]:
    """By period: the share of the lines at risk at its end that defaulted within a year."""
    year, spells = 12 // panel.months, panel.spells
    first, last, is_default = (spells[name].to_numpy() for name in ("first", "last", "is_default"))
    return {
        start: float((is_default & (last <= start + year))[is_open].mean())
        for start in range(first.min(), panel.reports["period"].to_numpy().max() - year + 1)
        if (is_open := (first <= start) & (start < last)).any()
    }
