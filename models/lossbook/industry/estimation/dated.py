"""What the industry's figures showed of one type of loan by one year-end."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from scipy.optimize import brentq, nnls
from scipy.special import ndtri

from lossbook.arrays import Floats, column
from lossbook.industry import ratings
from lossbook.industry.credibility import Credibility
from lossbook.industry.curve import HOUSES, PROPERTY, SERIES, UNEMPLOYMENT, Curve, Normal
from lossbook.industry.estimation.sources import Sources
from lossbook.industry.estimation.traits import ASSUMED, slope_priors
from lossbook.industry.forecaster import IndustryForecaster
from lossbook.industry.knowledge import Knowledge, Range, Traits
from lossbook.projections import Projection
from lossbook.scenarios import Outlook, Reversion, Scenario

REVERSION_YEARS = 6
_PERCENTILES = (0.1, 0.5, 0.9)
# Assumed until the call reports show them.
_LATE_CHANCE, _LENDER_SPREAD = 0.25, 0.8
# An assumed correlation counts for so many of the industry's years.
_ASSUMED_YEARS = 15
# Since CECL, this much of the log level is what the industry's allowances imply.
_COVERAGE_WEIGHT = 0.75
# The tested firms are larger than a usual lender, and replace the loans that run off.
_STRESS_PERCENTILE, _STRESS_TESTS = 0.35, 4
_CALM_UNEMPLOYMENT = 4.5
_COVERAGE_SEGMENTS = {
    "construction": "construction",
    **dict.fromkeys(("commercial_real_estate", "multifamily", "farmland"), "cre"),
    **dict.fromkeys(("residential_real_estate", "home_equity"), "residential"),
    **dict.fromkeys(("commercial_and_industrial", "leases", "agricultural"), "commercial"),
    **dict.fromkeys(("auto", "other_consumer"), "other_consumer"),
    "credit_cards": "card",
}
_STRESS_COLUMNS = {
    "residential_real_estate": "dom_first_mtg",
    "home_equity": "dom_jr_lien_heloc",
    "commercial_and_industrial": "comml_ind_loan",
    **dict.fromkeys(("commercial_real_estate", "multifamily", "construction"), "dom_cre_loan"),
    "credit_cards": "credit_card_loan",
    **dict.fromkeys(("auto", "other_consumer"), "other_consumer_loan"),
}
# Assumed: the S&P grades that each class is like, and its share of a usual book.
_CLASSES = {
    ratings.PASS: (("BBB", "BB"), 0.84),
    ratings.WATCH: (("BB", "B"), 0.08),
    ratings.SPECIAL_MENTION: (("B",), 0.04),
    ratings.SUBSTANDARD: (("CCC",), 0.04),
    ratings.DOUBTFUL: (("CCC",), 0.0),
}
# Assumed: a bank's classes tell loans apart less sharply than those grades do.
_RATING_POWER = 0.75


def estimate(data: Sources, loan_type: str, traits: Traits, year: int) -> Knowledge:
    """A year's last quarter is published after its end, so it counts from the next."""
    is_known = pl.col("quarter_end") < date(year, 12, 1)
    economies = [each.filter(is_known) for each in data.economies]
    means = (np.nanmean(column(economies[1], name)) for name in (UNEMPLOYMENT, HOUSES, PROPERTY))
    normal, rates = Normal(*map(float, means)), data.usual_lender(loan_type).filter(is_known)
    rows = pl.concat(rates.join(each, "quarter_end", maintain_order="left") for each in economies)
    strains = normal.strains({name: column(rows, name) for name in SERIES})
    prior = slope_priors(data, traits)
    curve = Curve.fit(normal, strains, column(rows, "rate"), rates.height / 4, prior)
    both = data.all_banks(loan_type).join(rates, "quarter_end", maintain_order="left")
    banks = data.bank_years(loan_type).filter(pl.col("year") < year)
    stressed = _stress_losses(data, loan_type, year)
    known = Knowledge(
        loan_type=loan_type,
        year=year,
        traits=traits,
        curve=curve,
        mean_rate=float(column(rates, "rate").mean()),
        all_banks=float(np.divide(*both["rate", "rate_right"].sum().row(0))) if both.height else 1,
        default_rate=0.01,
        steepness=1.0,
        late_chance=_late_chance(banks, traits),
        rating_odds=_rating_odds(data, year),
        lender_spread=_lender_spread(banks),
        correlation=_correlation(rates, traits, ASSUMED[loan_type].correlation),
        charge_off_ratios=_charge_off_ratios(banks),
        coverage=_coverage(data, loan_type, year),
        severe_loss=_range(stressed),
    )
    return _anchored(known, economies[1].tail(1), stressed)


def projected(known: Knowledge, economy: dict[str, float], outlook: Outlook) -> Projection:
    """The type's usual pool, from that economy. A series that it lacks is at its mean."""
    lines = ASSUMED[known.loan_type].pool().with_columns(**economy)
    long_run = Reversion(None, None, REVERSION_YEARS)
    models = IndustryForecaster({known.loan_type: Credibility(known)}, long_run)
    return models.project(lines, outlook, 4 * -(-ASSUMED[known.loan_type].term // 12))


def _anchored(known: Knowledge, today: pl.DataFrame, stressed: Floats) -> Knowledge:
    """With the level and the steepness that give the usual pool the industry's losses.

    In a normal economy it loses the mean rate, raised towards what allowances imply. In `severe`
    it loses what the stress tests found, or before those what the curve gives.
    """
    calm, severe = {UNEMPLOYMENT: _CALM_UNEMPLOYMENT}, Outlook(Scenario.severe())

    def share(ahead: Projection, quarters: int | None = None) -> float:
        return float(ahead.expected_losses[:quarters].sum() / ahead.lines["exposure"].sum())

    def levelled(steepness: float) -> Knowledge:
        own = replace(known, steepness=steepness)
        for _ in range(3):
            usual = projected(own, {}, Outlook())
            times = own.mean_rate * _balance_years(usual)[:4].sum() / share(usual, 4)
            if own.coverage:
                now = share(projected(own, today.select(SERIES).row(0, named=True), Outlook()))
                times *= (own.coverage[1] / now / times) ** _COVERAGE_WEIGHT
            own = replace(own, default_rate=own.default_rate * times)
        return own

    def excess(steepness: float) -> float:
        ahead = projected(levelled(steepness), calm, severe)
        index = known.curve.index(known.curve.normal.strains(ahead.economy))[:9, 0]
        by_curve = known.curve.normal_rate * np.exp(index) @ _balance_years(ahead)[:9]
        wanted = np.quantile(stressed, _STRESS_PERCENTILE) if len(stressed) else by_curve
        return float(share(ahead, 9) - wanted)

    low, high = 0.7, 2.5
    found = (
        low
        if excess(low) > 0
        else high
        if excess(high) < 0
        else brentq(excess, low, high, xtol=0.002)
    )
    return levelled(found)


def _balance_years(ahead: Projection) -> Floats:
    """In each quarter, for each 1 that is owed today."""
    owed = np.append(
        float(ahead.lines["exposure"].sum()), (ahead.survival * ahead.balance).sum(axis=1)
    )
    return np.asarray((owed[:-1] + owed[1:]) / 8 / owed[0])


def _range(values: Floats) -> Range | None:
    if not len(values):
        return None
    low, middle, high = np.quantile(values, _PERCENTILES).tolist()
    return low, middle, high


def _stress_losses(data: Sources, loan_type: str, year: int) -> Floats:
    """Of the firms that hold such loans."""
    if loan_type not in _STRESS_COLUMNS:
        return np.zeros(0)
    tests = data.stress_tests.filter(pl.col("year").is_between(year + 1 - _STRESS_TESTS, year))
    rates = column(tests, f"loss_{_STRESS_COLUMNS[loan_type]}_rate") / 100
    return np.asarray(rates[rates > 0])


def _coverage(data: Sources, loan_type: str, year: int) -> Range | None:
    """The industry's, spread as single banks' whole allowances are."""
    is_known = pl.col("quarter_end") < date(year, 12, 1)
    rows = data.coverage.filter(is_known, segment=_COVERAGE_SEGMENTS[loan_type])
    banks = data.year_ends.filter(pl.col("loans") > 0, pl.col("year") == pl.col("year").max())
    spread = _range(column(banks, "allowance") / column(banks, "loans"))
    if rows.is_empty() or not spread:
        return None
    low, middle, high = (rows["coverage_pct"][-1] / 100 * each / spread[1] for each in spread)
    return low, middle, high


def _by_bank(banks: pl.DataFrame, amount: pl.Expr) -> Floats:
    """Each one's last three years, over what it would have at all the banks' rate."""
    rows = banks.filter(pl.col("year") > pl.col("year").max() - 3).with_columns(amount=amount)
    totals = rows.group_by("IDRSSD").agg(pl.sum("amount", "loans")).sort("IDRSSD")
    rates = column(totals, "amount").clip(min=0) / column(totals, "loans")
    return np.asarray(rates / rates.mean()) if len(rates) else rates


def _charge_off_ratios(banks: pl.DataFrame) -> Range | None:
    return _range(_by_bank(banks, pl.col("lost")))


def _lender_spread(banks: pl.DataFrame) -> float:
    """From how far a bank's bad loans go with its own of two years before. Chance does not."""
    bad = (pl.col("late") + pl.col("in_default")) / pl.col("loans")
    rows = banks.select("IDRSSD", "year", bad=bad / bad.mean().over("year"))
    pairs = rows.join(rows.with_columns(pl.col("year") + 2), ["IDRSSD", "year"]).sort(pl.all())
    if pairs.height < 100:
        return _LENDER_SPREAD
    return float(np.sqrt(np.log((column(pairs, "bad") * column(pairs, "bad_right")).mean())))


def _late_chance(banks: pl.DataFrame, traits: Traits) -> float:
    """What 1 that is late adds to next year's loss, over what 1 in default does."""
    later = banks.select("IDRSSD", pl.col("year") - 1, later="lost")
    rows = banks.join(later, ["IDRSSD", "year"], maintain_order="left")
    if rows.height < 100:
        return _LATE_CHANCE
    late, in_default, lost = (
        (column(rows, name) / column(rows, "loans")).clip(-0.1, 0.3)
        for name in ("late", "in_default", "later")
    )
    _, of_late, of_default = nnls(np.column_stack([1 + 0 * late, late, in_default]), lost)[0]
    found = of_late / max(of_default, traits.lgd)
    return float(np.clip((found + _LATE_CHANCE) / 2, 0.1, 0.6))


def _rating_odds(data: Sources, year: int) -> dict[str, float]:
    firms = data.rated_firms.filter(pl.col("year") < year).sum().row(0, named=True)
    rates = {
        name: sum(firms[f"{g}defaults"] for g in grades)
        / sum(firms[f"{g}obligors"] for g in grades)
        for name, (grades, _) in _CLASSES.items()
    }
    rates = {name: rate**_RATING_POWER for name, rate in rates.items()}
    mean = sum(share * rates[name] for name, (_, share) in _CLASSES.items())
    return {name: rate / mean for name, rate in rates.items()}


def _correlation(rates: pl.DataFrame, traits: Traits, assumed: float) -> float:
    """A large pool's yearly default rates have normal scores with a variance of R / (1 - R)."""
    years = rates.group_by(pl.col("quarter_end").dt.year()).agg(pl.mean("rate")).sort(pl.all())
    lost = column(years, "rate")
    usual = lost.mean() / traits.lgd
    defaults = usual * (lost.clip(min=lost.mean() / 5) / lost.mean()) ** (1 - traits.severity_share)
    variance = ndtri(defaults).var(ddof=1)
    found = variance / (1 + variance), assumed
    return float(np.average(found, weights=[len(lost), _ASSUMED_YEARS]))
