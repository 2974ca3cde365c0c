"""Default and exit hazards for each span of months ahead, given a line's latest report.

Arrears say much about next month and little about next year, and cannot be projected. So each span
has its own logit hazards, as in Duan, Sun and Wang's (2012) forward intensities.

A span's log odds of default are the weighted mean of MEMBERS: a logit with the macro series, and
one with none whose level follows recent defaults.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.special import expit

from lossbook.arrays import Floats, column
from lossbook.errors import FitError, TooFewEventsError
from lossbook.estimators import Features, LogitFit
from lossbook.estimators.drift import CALENDAR, Drift
from lossbook.panels.panel import Panel, is_due
from lossbook.pd import HazardFit, LogitHazard, marginal_default_probabilities
from lossbook.pd.combination import combine
from lossbook.scenarios import Outlook, Reversion

# The last month of each span. The last span that can be fitted serves for all later months.
_SPAN_ENDS = {1: (1, 2, 3, 6, 12, 24), 3: (3, 12, 24)}
# A shorter history cannot tell the economy's effect from anything else that changed.
LEAST_MACRO_MONTHS = 24
_MACRO = ("unemployment_pct", "unemployment_change_pct", "house_price_growth_pct")
# The shares that models with and without macro terms have on a tape.
MEMBERS = {"hazards_economy": 3, "hazards_drift": 1}
_DEFAULTS = LogitHazard(Features(), period_share="oversampling")


@dataclass(frozen=True)
class Span:
    """Hazards for a period that ends up to `months` ahead. `exit` is None with too few exits.

    `members` are those of `default`, if it has any.
    """

    months: int
    default: LogitFit
    exit: LogitFit | None
    members: tuple[LogitFit, ...] = ()


@dataclass(frozen=True)
class PanelHazards:
    """`macro_ranges` has each macro feature in use, with the range that it was fitted on."""

    spans: tuple[Span, ...]
    period_months: int
    economy: Reversion
    macro_ranges: dict[str, tuple[float, float]]
    notes: tuple[str, ...]

    @property
    def is_first_year_moved(self) -> bool:
        """Whether the economy bears on the one-year PD."""
        effects = (each.default.z_scores() for each in self.spans if each.months <= 12)
        return any(z.get(name) for z in effects for name in self.macro_ranges)

    @property
    def scenario_weight(self) -> float:
        """The drifting member has no view of a scenario, so the other gives its whole effect."""
        return sum(MEMBERS.values()) / MEMBERS["hazards_economy"] if self.spans[0].members else 1.0

    def alone(self, member: str) -> "PanelHazards":
        """With one of MEMBERS in place of their mean."""
        place = list(MEMBERS).index(member)
        spans = (
            Span(each.months, each.members[place], each.exit) if each.members else each
            for each in self.spans
        )
        return replace(self, spans=tuple(spans))

    def macro_path(self, live: pl.DataFrame, outlook: Outlook, periods: int) -> dict[str, Floats]:
        """Periods by lines: what is published as each begins."""
        per_year = 12 // self.period_months
        path = outlook.path(live, self.economy, -(-periods // per_year), per_year).covariates()
        return {name: path[name][:periods] for name in _MACRO}

    def default_chances(self, live: pl.DataFrame, macro: dict[str, Floats]) -> Floats:
        """Periods by lines: the chance of default in each, for rows of `Panel.starting`."""
        return marginal_default_probabilities(*self.hazards_ahead(live, macro))

    def hazards_ahead(self, live: pl.DataFrame, macro: dict[str, Floats]) -> tuple[Floats, Floats]:
        """Periods by lines: the hazards of default and of leaving the book."""
        periods = len(macro["unemployment_pct"])
        # Lines with no date are taken to be of a day when the level has long since reverted.
        today = column(live, "period") if "period" in live else np.full(live.height, np.inf)
        period = today + np.arange(1, periods + 1)[:, None]
        varying = {**macro, CALENDAR: period * self.period_months / 12}
        if "matures" in live:
            due = (is_due(pl.col("period") + 1 + step).alias(str(step)) for step in range(periods))
            varying["is_due"] = live.select(due).to_numpy().T.astype(np.float64)
        ends = self.period_months * np.arange(1, periods + 1)
        span = np.searchsorted([each.months for each in self.spans[:-1]], ends)
        default, leaving = np.zeros((2, periods, live.height))
        for index, each in enumerate(self.spans):
            values = {name: path[span == index] for name, path in varying.items()}
            default[span == index] = _hazard(each.default, live, values)
            if each.exit:
                leaving[span == index] = _hazard(each.exit, live, values)
        return default, leaving


def _hazard(fit: LogitFit, live: pl.DataFrame, varying: dict[str, Floats]) -> Floats:
    score = fit.score(live.with_columns(**dict.fromkeys(varying, 0.0)))
    slopes = dict(zip(fit.design.labels(), fit.estimates, strict=True))
    for term in fit.design.numeric:
        if term.name in varying:
            values = term.damp(np.nan_to_num(varying[term.name], nan=term.median))
            score = score + slopes[term.name] * (values - term.damp(np.zeros(1)))
    for curve in fit.design.curves:
        if curve.name in varying:
            own = [slopes[label] for label in curve.labels()]
            score = score + curve.effect_at(varying[curve.name], own)
    return np.asarray(expit(score))


def fit_hazards(panel: Panel, reversion_years: int = 6, seed: int = 1) -> PanelHazards:
    """Each period at risk is paired once in each span with a report, drawn from those before it."""
    random = np.random.default_rng(seed)
    rows = panel.at_risk(random)
    if rows.is_empty():
        raise TooFewEventsError("no line is reported in two periods, so no default can be seen")
    by_period = rows.filter("is_default")["period"].unique_counts().to_numpy()
    if rows["period"].n_unique() > 1 and by_period.max(initial=0) > max(0.9 * by_period.sum(), 30):
        raise FitError(
            "nearly all defaults fall in one period, as when a flag is set once for each line, and "
            "that gives no rate over time. Mark each default in its own period"
        )
    is_long = rows["period"].n_unique() * panel.months >= LEAST_MACRO_MONTHS
    macro = [
        name for name in panel.macro_signs if is_long and rows[name].drop_nulls().n_unique() > 1
    ]
    own = panel.features.plus("is_due") if "matures" in panel.reports else panel.features
    spans: list[Span] = []
    notes: list[str] = []
    for months in _SPAN_ENDS[panel.months]:
        first = spans[-1].months // panel.months + 1 if spans else 1
        paired = panel.seen_from(
            rows, random.integers(first, months // panel.months + 1, len(rows))
        )
        signed = replace(
            _DEFAULTS,
            features=replace(own.plus(*macro), damped=tuple(macro)),
            signs=panel.macro_signs,
            must_be_clear=() if spans else panel.national,
        )
        try:
            default = signed.fit(paired).logit
        except TooFewEventsError:
            if spans and spans[-1].months >= 12:
                break
            plain = _DEFAULTS.fit(rows).logit, _exits(rows, Features())
            spans.append(Span(_SPAN_ENDS[panel.months][-1], *plain))
            notes.append(
                f"too few defaults come {panel.months * first} months or more after a report, so "
                "from then on every line has the book's mean default rate"
            )
            break
        members = default, _drifting(paired, own, panel.months, reversion_years)
        spans.append(Span(months, _mean(members), _exits(paired, own), members))
        clear = spans[0].default.design.features()
        macro = [name for name in macro if name not in panel.national or name in clear]
    if not any(each.exit for each in spans):
        notes.append("too few lines leave the book for a hazard of that, so none is taken to leave")
    used = {name for each in spans for name, z in each.default.z_scores().items() if z}
    ranges = {name: column(rows, name) for name in macro if name in used}
    return PanelHazards(
        tuple(spans),
        panel.months,
        Reversion.fit(rows.rename({"period": "period_start"}), reversion_years),
        {name: (float(np.nanmin(each)), float(np.nanmax(each))) for name, each in ranges.items()},
        tuple(notes),
    )


def _drifting(rows: pl.DataFrame, own: Features, months: int, reversion_years: int) -> LogitFit:
    begins = pl.col("period") * months
    dated = rows.with_columns((begins / 12).alias(CALENDAR), months_observed=begins % 12 + months)
    return replace(_DEFAULTS, features=own, drift=Drift(reversion_years)).fit(dated).logit


def _mean(members: tuple[LogitFit, ...]) -> LogitFit:
    shares = zip(members, MEMBERS.values(), strict=True)
    return combine([HazardFit(fit, None) for fit, share in shares for _ in range(share)]).logit


def _exits(rows: pl.DataFrame, features: Features) -> LogitFit | None:
    try:
        return LogitHazard(features, event="is_exit").fit(rows.remove("is_default")).logit
    except TooFewEventsError:
        return None


@dataclass(frozen=True)
class SingleOutcome(PanelHazards):
    """For one default flag a line: its chance is spread evenly over `flag_months`, and goes on."""

    flag_months: int

    def hazards_ahead(self, live: pl.DataFrame, macro: dict[str, Floats]) -> tuple[Floats, Floats]:
        flagged = self.spans[0].default.predict(live)
        hazard = -np.expm1(np.log1p(-flagged) * self.period_months / self.flag_months)
        default = np.tile(hazard, (len(macro["unemployment_pct"]), 1))
        return default, np.zeros_like(default)


def fit_single_outcome(latest: pl.DataFrame, panel: Panel, flag_months: int) -> SingleOutcome:
    """`latest` has each line's last report, and `is_default` for what followed it."""
    fit = LogitHazard(replace(panel.features, curves=())).fit(latest).logit
    span = Span(flag_months, fit, None)
    return SingleOutcome((span,), panel.months, Reversion(None, None, 1), {}, (), flag_months)
