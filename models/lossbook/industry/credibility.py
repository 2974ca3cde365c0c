"""How far a programme's own record moves it from the industry's, quantity by quantity."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl
from scipy.special import softmax

from lossbook.arrays import Floats, column
from lossbook.industry import loans
from lossbook.industry.curve import HOUSES, PROPERTY, SERIES
from lossbook.industry.knowledge import Knowledge
from lossbook.industry.pools import YEARLY_PERSISTENCE, against
from lossbook.lgd import collateral

# Losses on property are told apart by how far the growth of its prices fell short of the mean.
MARKETS = tuple(range(-4, 25, 4))
_MARKET_WIDTH = 4.0
# The industry's LGD counts for so many of the lender's own losses.
_PRIOR_LOSSES = 8.0
# A year's defaults stray from their level by this log deviation, however many loans there are.
_YEAR_SD = 0.3
_MEMORY_YEARS = 6
# How far a lender's response to the economy may be from the industry's, as a share of that.
_RESPONSE_SD = 0.35
_RESPONSE_POWER, RESPONSE_RANGE = -0.2, (0.5, 1.4)
_PREPAYMENT_SD = 0.6
# The log deviations between one lender's programmes of a type. Their records choose among these.
_PROGRAMME_SDS = (0.1, 0.25, 0.5, 0.9)
_LEVELS = np.linspace(-6, 6, 241)
_OLDEST_SHARE = 0.05
_REALISED = 2 ** np.linspace(-4, 1, 51)


@dataclass(frozen=True, eq=False)
class Record:
    """What became of a lender's loans of one type. Rows have their `program` and `year`.

    `years` are loan-years, with `years_at_risk, credit_score, defaults, prepayments`. Those counts
    are null where they cannot be known. `losses` are the defaults that have ended, with `owed,
    lost_share, collateral_kind`. Both have SERIES, `age_years, loan_to_value` and the `owed_share`
    of the amount lent. Where a row `counts_charge_offs`, the other defaults went unseen.
    `quarters` are pool histories, with SERIES and a `quarter` number.
    """

    years: pl.DataFrame
    losses: pl.DataFrame
    quarters: pl.DataFrame

    def known_at(self, year: int) -> "Record":
        return Record(*(rows.filter(pl.col("year") <= year) for rows in vars(self).values()))


@dataclass(frozen=True)
class Credibility:
    """A programme's loans of one type: each level is a multiple of what is `known` of the industry.

    `severity` and its weights are for each of MARKETS. The `default` level was seen at a default
    index of `usual_index`, and `among_siblings` is that level over the mean of the lender's
    programmes of the type. Few of its loans have been older than `oldest_age`. Its defaults' losses
    imply that collateral brings `value_realised` of what it should, which has the `value_weight`.
    For defaults to come, `value_realised_later` is weighted already, and is never above 1. The
    record adds `response_shift` to the usual slope of log defaults on the index.
    """

    known: Knowledge
    default: float = 1.0
    default_weight: float = 0.0
    among_siblings: float = 1.0
    usual_index: float = 0.0
    economy_weight: float = 0.0
    severity: tuple[float, ...] = field(default=(1.0,) * len(MARKETS))
    severity_weights: tuple[float, ...] = field(default=(0.0,) * len(MARKETS))
    has_valued_losses: bool = False
    prepayment: float = 1.0
    prepayment_weight: float = 0.0
    oldest_age: float | None = None
    value_realised: float = 1.0
    value_weight: float = 0.0
    value_realised_later: float = 1.0
    response_shift: float = 0.0

    def market(self, strains: Floats) -> Floats:
        """Where those `Normal.strains` lie among MARKETS."""
        series = {collateral.HOUSE: HOUSES, collateral.PROPERTY: PROPERTY}
        name = series.get(self.known.traits.collateral)
        return np.asarray(strains[SERIES.index(name)] if name else 0 * strains[0])


def credibilities(known: Knowledge, record: Record, programs: list[str]) -> dict[str, Credibility]:
    """Of each programme, from its own record and from those of the others."""
    years = _standardised(known, record.years)
    seen = years.drop_nulls("defaults")
    names = sorted({*programs, *years["program"].unique(), *record.quarters["program"].unique()})
    by_year = {name: _by_year(seen.filter(program=name)) for name in names}
    pooled = {name: _of_pool(known, record.quarters, years, name) for name in names}
    counts = {name: _evidence(rows) for name, rows in by_year.items()}
    defaults = _levels(counts, known.lender_spread, pooled)
    # Polars' plain sum adds in an order that differs between runs.
    in_order = pl.col("prepayments", "paid").cum_sum().last()
    paid = years.drop_nulls("prepayments").group_by("program", maintain_order=True).agg(in_order)
    payoffs = dict.fromkeys(names, (0.0, 0.0)) | {row[0]: row[1:] for row in paid.rows()}
    prepayments = _levels(payoffs, _PREPAYMENT_SD, {})
    sizes = [counts[name][1] + 1e-9 for name in names]
    mean = float(np.average([defaults[name][0] for name in names], weights=sizes))
    shared = replace(Credibility(known), **_of_economy(_by_year(seen)))
    shared = replace(shared, **_of_collateral(shared, _with_expected(shared, record.losses)))
    losses = _with_expected(shared, record.losses)
    return {
        name: replace(
            shared,
            default=defaults[name][0],
            default_weight=defaults[name][1],
            among_siblings=defaults[name][0] / mean,
            prepayment=prepayments[name][0],
            prepayment_weight=prepayments[name][1],
            oldest_age=_oldest_age(seen),
            **_of_severity(losses, name),
        )
        for name in programs
    }


def _standardised(known: Knowledge, years: pl.DataFrame) -> pl.DataFrame:
    """With the `expected` defaults and `paid` prepayments of the industry's loans."""
    traits, at_risk = known.traits, column(years, "years_at_risk")
    index = known.default_index(known.curve.index_of(years))
    own = loans.score_effect(traits, years) + traits.seasoned(column(years, "age_years"))
    is_assumed = years["loan_to_value"].is_null().to_numpy()
    own += loans.ltv_effect(traits, _loan_to_value(known, years), is_assumed)
    seen = np.where(years["counts_charge_offs"], traits.loss_share, 1)
    expected = at_risk * seen * known.default_rate * np.exp(own + index)
    paid = -at_risk * np.log1p(-traits.prepayment_rate)
    return years.with_columns(expected=expected, paid=paid, index=index, mix=np.exp(own))


def _loan_to_value(known: Knowledge, rows: pl.DataFrame) -> Floats:
    given, age = column(rows, "loan_to_value"), column(rows, "age_years")
    assumed = column(rows, "owed_share") / loans.assumed_value(known, rows, age)
    return np.where(np.isnan(given), assumed, given)


def _by_year(seen: pl.DataFrame) -> pl.DataFrame:
    """Each year's `defaults`, `expected` and `index`, and the `share` of a count that is news."""
    year = seen["year"].rank("dense").to_numpy().astype(np.int64) - 1
    at_risk = column(seen, "years_at_risk")
    defaults, expected, index, total = (
        np.bincount(year, each)
        for each in (*seen["defaults", "expected"].to_numpy().T, at_risk * seen["index"], at_risk)
    )
    usual = expected * (defaults.sum() + 0.5) / (expected.sum() + 0.5)
    return pl.DataFrame(
        {
            "year": seen["year"].unique().sort(),
            "defaults": defaults.astype(np.float64),
            "expected": expected.astype(np.float64),
            "index": index / np.maximum(total, 1e-12),
            "usual": usual,
            "share": 1 / (1 + _YEAR_SD**2 * usual),
        }
    )


def _evidence(years: pl.DataFrame) -> tuple[float, float]:
    """Actual and expected defaults, as if they were independent and of today."""
    year = column(years, "year")
    weight = column(years, "share") * 0.5 ** ((year.max(initial=0) - year) / _MEMORY_YEARS)
    return float(weight @ column(years, "defaults")), float(weight @ column(years, "expected"))


def _of_economy(years: pl.DataFrame) -> dict[str, Any]:
    """A response is known as a regression's slope is: by the spread of the economies seen."""
    weight, index = column(years, "usual") * column(years, "share"), column(years, "index")
    mean = float(weight @ index / (weight.sum() + 1))
    information = float(weight @ (index - np.average(index, weights=weight)) ** 2) if mean else 0.0
    return {
        "usual_index": mean,
        "economy_weight": information / (information + _RESPONSE_SD**-2),
        "response_shift": _response_shift(years, index - mean) if mean else 0.0,
    }


def _response_shift(years: pl.DataFrame, away: Floats) -> float:
    """The mean, given how the record's defaults fall among its years.

    A lender that came through a slump well would otherwise be taken to lose next to nothing in
    calm years, whatever those have shown.
    """
    share, defaults, expected = (column(years, n) for n in ("share", "defaults", "expected"))
    usual = usual_response((defaults.sum() + 1) / (expected.sum() + 1))
    shifts = np.linspace(-1, 1, 41)
    rates = share * expected * np.exp(np.outer(usual - 1 + shifts, away)) + 1e-300
    fits = np.log(rates / rates.sum(axis=1, keepdims=True)) @ (share * defaults)
    return float(softmax(fits - (shifts / _RESPONSE_SD) ** 2 / 2) @ shifts)


def usual_response(level: float) -> float:
    """A level of k times the industry's has a power of k of its response, as in Vasicek's model."""
    return float(np.clip(level**_RESPONSE_POWER, *RESPONSE_RANGE))


def _oldest_age(seen: pl.DataFrame) -> float | None:
    ages = seen["age_years"].drop_nulls()
    return ages.quantile(1 - _OLDEST_SHARE) if len(ages) else None


def _of_pool(
    known: Knowledge, quarters: pl.DataFrame, years: pl.DataFrame, name: str
) -> tuple[float, float]:
    """The log level that its pool history shows, and that history's weight."""
    own, mix = quarters.filter(program=name), column(years.filter(program=name), "mix")
    usual = known.default_rate * known.traits.lgd * (mix.mean() if len(mix) else 1)
    ratio, weight = against(own, usual * np.exp(known.loss_index(known.curve.index_of(own))))
    since = column(years, "year").max(initial=0) - column(own, "year").max(initial=0)
    return float(np.log(ratio)), weight * YEARLY_PERSISTENCE ** (1 + max(since, 0))


def _levels(
    counts: Mapping[str, tuple[float, float]],
    spread: float,
    pooled: Mapping[str, tuple[float, float]],
) -> dict[str, tuple[float, float]]:
    """Each programme's mean level, and the share of the doubt about it that the records remove.

    Actual counts are Poisson about those expected, times a level. Its log is the lender's, with a
    deviation of `spread` and heavy tails, plus the programme's own.
    """
    lender = sum(w * _normal(_LEVELS, spread * wide) for w, wide in ((0.9, 1), (0.1, 2)))
    fits = np.array([a * _LEVELS - e * np.exp(_LEVELS) for a, e in counts.values()])
    centre = -np.log(lender @ np.exp(_LEVELS) / np.sum(lender))
    for fit, name in zip(fits, counts, strict=True):
        level, weight = pooled.get(name, (0.0, 0.0))
        fit -= weight / (1 - weight) * ((_LEVELS - level - centre) / spread) ** 2 / 2

    def posterior(fits: Floats) -> Floats:
        """Programmes by levels."""
        found, evidence = [], []
        likelihoods = np.exp(fits - fits.max(axis=1, keepdims=True))
        for own_sd in _PROGRAMME_SDS:
            step = _normal(_LEVELS[:, None] + centre - own_sd**2 / 2 - _LEVELS, own_sd)
            each = np.log((likelihoods @ step.T).clip(min=1e-300))
            whole = np.log(lender) + each.sum(axis=0)
            own = softmax(whole - each, axis=1) @ step * likelihoods + 1e-300
            found.append(own / own.sum(axis=1, keepdims=True))
            evidence.append(np.logaddexp.reduce(whole))
        return np.asarray(np.tensordot(softmax(evidence), found, 1))

    after, before = posterior(fits), posterior(0 * fits[:1])
    means = after @ np.exp(_LEVELS) / (before @ np.exp(_LEVELS))
    after, before = (each @ _LEVELS**2 - (each @ _LEVELS) ** 2 for each in (after, before))
    weights = (1 - after / before).clip(0, 1)
    return dict(zip(counts, zip(means.tolist(), weights.tolist(), strict=True), strict=True))


def _normal(gaps: Floats, deviation: float) -> Floats:
    return np.asarray(np.exp(-((gaps / deviation) ** 2) / 2) / deviation)


def _with_expected(start: Credibility, losses: pl.DataFrame) -> pl.DataFrame:
    """With the `expected` share lost, the `market`, and a `weight` that favours the large."""
    known, owed = start.known, column(losses, "owed")
    spread = np.where(losses["loan_to_value"].is_null(), loans.SPREAD_OF_ASSUMED, loans.SPREAD)
    strains = known.curve.normal.strains({name: column(losses, name) for name in SERIES})
    index = known.loss_index(known.curve.index(strains))
    kinds = losses["collateral_kind"].fill_null(known.traits.collateral)
    ltv, realised = _loan_to_value(known, losses), start.value_realised_later
    lgd = loans.later_severity(known.traits, kinds, ltv, spread, index, realised=realised)
    seen = np.where(losses["counts_charge_offs"], known.traits.loss_share, 1)
    weight = (owed / (owed.mean() if len(owed) else 1)).clip(max=5)
    return losses.with_columns(
        expected=lgd / seen,
        market=start.market(strains),
        loss_index=index,
        weight=weight * weight.sum() / (weight @ weight or 1),
    )


def _of_collateral(start: Credibility, losses: pl.DataFrame) -> dict[str, Any]:
    """A lender's values may be years old. Its losses show how far they can be relied on."""
    traits, valued = start.known.traits, losses.drop_nulls("loan_to_value")
    if valued.is_empty():
        return {}
    kinds = valued["collateral_kind"].fill_null(traits.collateral)
    ltv, weight, index = (column(valued, n) for n in ("loan_to_value", "weight", "loss_index"))
    seen = np.where(valued["counts_charge_offs"], traits.loss_share, 1)

    def fitted(lgd: Callable[[float], Floats]) -> float:
        expected = np.array([weight @ (lgd(each) / seen) for each in _REALISED])
        gaps = np.abs(expected - weight @ column(valued, "lost_share"))
        # Of several shares that fit alike, the one nearest to 1 claims the least.
        return float(min(_REALISED[gaps <= gaps.min() + 1e-9], key=lambda at: abs(np.log(at))))

    later = fitted(
        lambda at: loans.later_severity(traits, kinds, ltv, loans.SPREAD, index, realised=at)
    )
    believed = valued.height / (valued.height + _PRIOR_LOSSES)
    return {
        "value_realised": fitted(lambda at: loans.in_default(traits, kinds, ltv, at)),
        "value_weight": believed,
        "value_realised_later": min(later, 1.0) ** believed,
    }


def _of_severity(losses: pl.DataFrame, name: str) -> dict[str, Any]:
    """Losses in one market say little of another. A worse record than usual carries over."""
    weight, actual, expected = (column(losses, n) for n in ("weight", "lost_share", "expected"))
    usual = np.average(expected, weights=weight) if weight.any() else 1.0

    def drawn(start: Floats | float, weights: Floats) -> Floats:
        prior = _PRIOR_LOSSES * usual
        return np.asarray((prior * start + weights @ actual) / (prior + weights @ expected))

    overall = float(drawn(1.0, weight))
    market = column(losses, "market").clip(MARKETS[0], MARKETS[-1])
    near = weight * np.exp(-(((np.array(MARKETS)[:, None] - market) / _MARKET_WIDTH) ** 2) / 2)
    lender = drawn(max(overall, overall**0.3), near)
    is_own = (losses["program"] == name).to_numpy()
    own = weight * is_own
    # The programme against all of its type.
    prior = 2 * _PRIOR_LOSSES * usual
    whole = weight @ actual / (weight @ expected or 1) or 1.0
    relative = (prior * whole + own @ actual) / (prior + own @ expected) / whole
    cases = near.sum(axis=1)
    return {
        "severity": tuple((lender * relative).tolist()),
        "severity_weights": tuple((cases / (cases + _PRIOR_LOSSES)).tolist()),
        "has_valued_losses": bool(losses["loan_to_value"].count()),
    }
