"""The term loans' yearly models, spread over quarters, as if no loan were late.

Under the baseline, each year has exactly the PD, LGD and exposure that the yearly models give it,
which are what was validated. A scenario then moves each quarter by how far its economy has left
the baseline by then, so that a short spike counts and no quarter feels a later one.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl
from scipy.special import logit

from lossbook.arrays import Floats, Integers, column, running_sum
from lossbook.ead.schedule import balance_after, run_off
from lossbook.estimators.design import coded
from lossbook.pd import HazardFit, marginal_default_probabilities
from lossbook.projections import Projection
from lossbook.projections.reserves import BASELINE
from lossbook.scenarios import MACRO_COLUMNS, Outlook
from lossbook.scenarios.outlook import SINCE_APPROVAL, without_rebound
from lossbook.term_loans.arrears import Arrears
from lossbook.term_loans.book import periods_ahead
from lossbook.term_loans.models import LoanModels
from lossbook.term_loans.same_year import same_year_shift
from lossbook.term_loans.terms import UNPAID_AT_MATURITY, with_collateral_cover

_OF_A_PLACE = ("state", *(name for name in MACRO_COLUMNS if name not in SINCE_APPROVAL))


class SoundLoans:
    """It holds all that no scenario changes, so each one costs only what it moves.

    Arrays are quarters by lines, or years by lines. `_periods` has a row for each year that a line
    is at risk in, and lines whose economy is the same share one of the `_places`.
    """

    def __init__(self, lines: pl.DataFrame, models: LoanModels, quarters: int) -> None:
        self._models, self._years = models, quarters // 4
        self._lines = lines = models.usual_terms.with_payments(lines)
        self._places, self._place = _places(lines)
        before, after = years_at_risk(lines, models, quarters)
        borne = _by_year(before + after).sum(axis=1)
        self._share = _ratio(before + after, borne.repeat(4, axis=0))
        self._after = _ratio(after, before + after)
        self._is_running = (borne > 0) | (np.arange(self._years) == 0)[:, None]
        self._year, self._line = np.nonzero(self._is_running)
        self._periods = self._running_periods()
        self._at_risk = self._periods.with_columns(year_share=borne[self._is_running].clip(1e-12))
        self._score = logit(models.default.predict(self._at_risk))
        self._ead = self._spread(models.lgd.exposure_at_default(self._periods))
        self._live_share = None if models.live_share is None else models.live_share.predict(lines)
        self._balance = run_off(lines, quarters)[1:]

        months = (column(lines, "months_remaining") - 3 * np.arange(quarters)[:, None]).clip(0, 3)
        self._elapsed = _over_yearly_mean(months, np.ones_like(months)) / 4
        due = 3 * np.arange(quarters)[:, None] + (months - 1) / 2
        self._owed = owed_in_default(lines, models, due) * (months > 0)
        self._owed_after = _owed_after_maturity(lines, models)

    def under(self, outlook: Outlook) -> Projection:
        """Before recoveries."""
        models, lines, periods = self._models, self._lines, self._periods
        places, place = self._places, self._place
        if outlook.shocks is not None and outlook.shocks.ndim > 2:
            places, place = places[place], np.arange(lines.height)
        economy = outlook.path(places, models.economy, self._years, 4)
        if outlook.scenario or outlook.shocks is not None:
            usual = BASELINE.path(places, models.economy, self._years, 4)
            gaps = without_rebound(economy.beyond(usual), 4)
            lagged, cell = _lagged(gaps), self._year * places.height + place[self._line]
            moves = {
                name: _by_year(path).swapaxes(0, 1).reshape(4, -1).take(cell, axis=1)
                for name, path in lagged.items()
            }
            score = self._spread(self._moved_scores(moves))
            if models.same_year and not outlook.is_lagged:
                shift = same_year_shift(models.same_year, lagged, gaps)
                score += np.broadcast_to(shift, (len(score), places.height)).take(place, axis=1)
            periods = _moved(periods, {name: each.mean(axis=0) for name, each in moves.items()})
        else:
            score = self._spread(self._score)

        force = np.log1p(np.exp(score)) * self._share
        at_year_end, ending = None, force
        if models.prepayment is not None:
            repaid = self._spread(models.prepayment.predict(periods).clip(max=1 - 1e-12))
            # A year's hazard of default is already net of the payoffs within it.
            at_year_end = repaid * (np.arange(len(force)) % 4 == 3)[:, None]
            ending = force - self._elapsed * np.log1p(-repaid)
        pd = marginal_default_probabilities(-np.expm1(-force), at_year_end, self._live_share)
        survival = np.minimum(np.exp(-running_sum(ending)), 1 - running_sum(pd)).clip(min=0)
        lgd = (models.lgd.predict(periods) * (models.resolution or (1.0,))[0]).clip(max=1)
        values = {name: path[:-1].take(place, 1) for name, path in economy.covariates().items()}
        for name in SINCE_APPROVAL:
            values[name] += column(lines, name) if name in lines else np.nan
        at_maturity = (pd[:4] * self._after[:4]).sum(axis=0)
        ead = self._quarterly_ead(pd) * (column(lines, "exposure") > 0)
        return Projection(
            lines, pd, self._spread(lgd), ead, survival, self._balance, values, 0.0, at_maturity
        )

    def _running_periods(self) -> pl.DataFrame:
        """With the economy of the baseline."""
        lines, models = self._lines, self._models
        usual = BASELINE.path(lines, models.economy, self._years).covariates()
        labels = [term.name for term in models.default.design.categorical]
        rows = coded(lines, labels).select(pl.exclude("loan_id", "line_id"))[self._line]
        later = {name: path[:-1][self._is_running] for name, path in usual.items()}
        for name in later.keys() & lines.columns:
            later[name][: lines.height] = column(lines, name)
        rows = rows.with_columns(pl.Series(k, each, nan_to_null=True) for k, each in later.items())
        return default_periods(rows, models, self._year)

    def _moved_scores(self, moves: Mapping[str, Floats]) -> Floats:
        """A whole year's log odds of default, for each quarter of each of the periods."""
        default, periods = self._models.default, self._at_risk
        if isinstance(default, HazardFit):
            shift = self._models.scenario_weight * default.shift(periods, moves)
            return np.asarray(self._score + shift)
        quarters = (_moved(periods, {k: v[each] for k, v in moves.items()}) for each in range(4))
        return np.asarray(logit([default.predict(each) for each in quarters]))

    def _spread(self, values: Floats) -> Floats:
        """Quarters by lines, from one value or four for each of the periods."""
        found = np.zeros((self._years, 4, self._lines.height))
        for quarter, own in enumerate(np.broadcast_to(values, (4, len(self._line)))):
            found[:, quarter][self._is_running] = own
        return found.reshape(4 * self._years, -1)

    def _quarterly_ead(self, pd: Floats) -> Floats:
        if self._models.lgd.denominator != "scheduled_balance":
            return self._ead
        after = self._after
        ead = self._ead * _over_yearly_mean(self._owed, pd * (1 - after))
        if self._owed_after is None:
            return ead
        return np.asarray((1 - after) * ead + after * self._owed_after)


def years_at_risk(lines: pl.DataFrame, models: LoanModels, quarters: int) -> Floats:
    """The years of hazard that a sound loan bears in each quarter: before maturity, and after it.

    What comes after maturity counts in the quarter of maturity, when the loan failed to repay.
    """
    arrears, remaining = models.arrears or Arrears(), column(lines, "months_remaining").clip(min=0)
    ends = np.minimum(3 * np.arange(quarters + 1)[:, None], remaining)
    before = np.diff(arrears.months_at_risk(ends), axis=0) / 12
    if models.run_out is None:
        return np.stack([before, 0 * before])
    is_last = (ends[:-1] < remaining) & (ends[1:] == remaining)
    after = models.run_out.years_of(lines) * _run_out_shares(lines, models).sum(axis=0)
    return np.stack([before, is_last * after])


def default_periods(lines: pl.DataFrame, models: LoanModels, year: int | Integers) -> pl.DataFrame:
    """With the `scheduled_balance` of a default in the middle of that year, or of each one's."""
    periods = periods_ahead(lines, year if isinstance(year, int) else pl.lit(pl.Series(year)))
    due = 12 * year + (column(periods, "months_observed") - 1) / 2
    owed = owed_in_default(lines, models, due)
    return with_collateral_cover(periods.with_columns(scheduled_balance=owed))


def owed_in_default(lines: pl.DataFrame, models: LoanModels, payments_due: Floats) -> Floats:
    """By a sound loan that defaults when so many more payments have fallen due."""
    unpaid = (models.arrears or Arrears()).months_unpaid
    if not unpaid:
        remaining = column(lines, "months_remaining")
        is_overdue = payments_due >= remaining
        payments_due = np.where(is_overdue, remaining - UNPAID_AT_MATURITY, payments_due)
    return balance_after(lines, (payments_due - unpaid).clip(min=0))


def _owed_after_maturity(lines: pl.DataFrame, models: LoanModels) -> Floats | None:
    if models.run_out is None:
        return None
    shares = _run_out_shares(lines, models)
    due = column(lines, "months_remaining") + np.arange(len(shares))[:, None]
    left = np.average(owed_in_default(lines, models, due), axis=0, weights=shares)
    return np.asarray(left * models.lgd.overrun)


def _run_out_shares(lines: pl.DataFrame, models: LoanModels) -> Floats:
    """Months after maturity by lines: the share of the run-out that a sound loan bears in each."""
    assert models.run_out
    timing = np.array(models.run_out.timing)[:, None]
    ahead = column(lines, "months_remaining").clip(min=0) + np.arange(len(timing) + 1.0)[:, None]
    return np.asarray(timing * np.diff((models.arrears or Arrears()).months_at_risk(ahead), axis=0))


def _places(lines: pl.DataFrame) -> tuple[pl.DataFrame, Integers]:
    """The distinct economies that the lines start from, and each line's among them."""
    own = lines.select(name for name in _OF_A_PLACE if name in lines)
    places = own.unique(maintain_order=True).with_row_index("place")
    place = own.join(places, own.columns, nulls_equal=True, maintain_order="left")["place"]
    origins = dict.fromkeys(SINCE_APPROVAL, 0.0)
    return places.with_columns(**origins), place.to_numpy().astype(np.int64)


def _lagged(gaps: Mapping[str, Floats]) -> dict[str, Floats]:
    """A yearly model sees the economy as its year begins, and a quarter lies in four such years."""
    lagged = {}
    for name, path in gaps.items():
        lagged[name] = total = running_sum(path[:-1]) / 4
        total[4:] -= total[:-4].copy()
    return lagged


def _moved(periods: pl.DataFrame, moves: Mapping[str, Floats]) -> pl.DataFrame:
    return periods.with_columns(pl.col(name) + moves[name] for name in MACRO_COLUMNS)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, np.zeros_like(part), where=whole > 0))


def _by_year(quarterly: Floats) -> Floats:
    return quarterly.reshape(len(quarterly) // 4, 4, quarterly.shape[1])


def _over_yearly_mean(values: Floats, weights: Floats) -> Floats:
    """Each quarter's value over its year's weighted mean."""
    by_year, weights = _by_year(values), _by_year(weights)
    total = (by_year * weights).sum(axis=1, keepdims=True)
    scale = np.divide(weights.sum(axis=1, keepdims=True), total, 0 * total, where=total > 0)
    return np.asarray((by_year * scale).reshape(values.shape))
