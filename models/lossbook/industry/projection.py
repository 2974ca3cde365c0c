"""Lines of one type, quarter by quarter, by the industry's experience."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lossbook.arrays import Flags, Floats, Integers, column, running_sum
from lossbook.caching import once
from lossbook.ead.schedule import run_off
from lossbook.industry import loans, ratings
from lossbook.industry.credibility import MARKETS, RESPONSE_RANGE, Credibility, usual_response
from lossbook.industry.curve import HOUSES, PROPERTY, RISE, SERIES, UNEMPLOYMENT, as_felt
from lossbook.industry.knowledge import Traits
from lossbook.industry.loans import optional
from lossbook.lgd import collateral
from lossbook.scenarios import Outlook, Reversion
from lossbook.scenarios.outlook import without_rebound

Stated = Mapping[str, tuple[float | None, float | None]]
FIGURES = ("pd", "lgd", "ead", "survival", "balance")
# Assumed: half of a rating's effect is gone after so long, as loans migrate.
_RATING_YEARS = 1.5
# Assumed chances of default from today's state. Arrears deepen as a tape's do.
_DOUBTFUL, _PAST_MATURITY, _DEEPENING = 0.6, 0.1, 0.5
# A loan that is known to be up to date bears this share of the next quarter's hazard.
_SUDDEN_SHARE = 1 / 3
_WRITTEN_OFF = ("written_off", "charged_off", "charge_off_amount")


@dataclass(frozen=True, eq=False)
class TypeProjection:
    """It holds all that no scenario changes. Arrays are quarters by lines, or by line."""

    lines: pl.DataFrame
    start: Credibility
    economy: Reversion
    stated: Stated
    quarters: int

    def under(self, outlook: Outlook) -> dict[str, Floats]:
        """FIGURES, SERIES, and the workings that a programme's own models borrow."""
        start, known, is_in_default = self.start, self.start.known, self._is_in_default
        place = self._places[1]
        path = self._path(outlook) if outlook.has_a_path else self._baseline
        if outlook.is_by_line:
            place = np.arange(self.lines.height)
        felt = self._felt(path, outlook)
        strains = known.curve.normal.strains(felt)
        index = known.curve.index(strains)
        market = start.market(strains)
        by_place = {
            "response": np.exp(self._response(index, is_learnt=False)),
            "own_response": np.exp(self._response(index)),
            "loss_index": known.loss_index(index),
            "level": np.interp(market, MARKETS, start.severity),
            "severity_weight": np.interp(market, MARKETS, start.severity_weights),
            **{name: path[name] for name in SERIES},
            **{name: felt[name] for name in ("houses", "property")},
        }
        found = {name: values.take(place, 1) for name, values in by_place.items()}
        force, leaving = self._force * found.pop("own_response"), self._leaving
        staying = np.exp(-running_sum(force + leaving)) * (1 - self._at_once)
        opening = np.vstack([1 - self._at_once, staying[:-1]])
        pd = (opening - staying) * force / np.maximum(force + leaving, 1e-300)
        pd[0] += self._at_once
        lgd = self._lgd(found.pop("houses"), found.pop("property"), found.pop("loss_index"))
        lgd = (lgd * found.pop("level")).clip(max=1)
        lgd = np.where(np.isnan(self._stated[1]), lgd, self._stated[1])
        lgd[0, is_in_default] = self._left_to_lose(lgd[0])[is_in_default]
        owed = self._owed
        figures = pd, lgd, owed[:-1], staying * (owed[1:] > 0), owed[1:]
        beyond = {"seasoning": self._unseen_seasoning}
        return found | beyond | dict(zip(FIGURES, figures, strict=True))

    def effects(self) -> dict[str, Floats]:
        """Each feature's part of the log odds of default."""
        traits = self._traits
        return {
            "age_years": traits.seasoned(self._age),
            "credit_score": loans.score_effect(traits, self.lines),
            "loan_to_value": self._ltv_effect[0],
            "risk_rating": np.log(self._rating_odds),
            "days_past_due": np.log1p(self._late_chance / self.start.known.default_rate),
            "economy": self._next_year,
        }

    @property
    def long_run_scale(self) -> Floats:
        """The default rate in a normal economy and when seasoned, over next year's."""
        young = self._traits.seasoned(self._age + 0.5).clip(max=0)
        return np.asarray(np.exp(self._response(np.zeros(1)) - self._next_year - young))

    @property
    def mean_unseen_seasoning(self) -> Floats:
        """Over what is left of its life."""
        years = np.linspace(0, 1, 9)[:, None] * self._months_left / 12
        return np.asarray(self._seasoning_past_record(years).mean(axis=0))

    @property
    def economy_weight(self) -> float:
        return self.start.economy_weight

    @property
    def among_siblings(self) -> float:
        return self.start.among_siblings

    @property
    def is_stated(self) -> Flags:
        return np.asarray(np.isfinite(self._stated).any(axis=0))

    @property
    def is_by_collateral(self) -> Flags:
        """In default, with collateral of which the lender's own losses say nothing."""
        is_valued = optional(self.lines, "collateral_value") > 0
        return self._is_in_default & is_valued & (not self.start.has_valued_losses)

    @property
    def _traits(self) -> Traits:
        return self.start.known.traits

    def _response(self, index: Floats, is_learnt: bool = True) -> Floats:
        """A programme's own models have learnt from the record already, and borrow it without."""
        start = self.start
        slope = usual_response(start.default) + is_learnt * start.response_shift
        slope = np.clip(slope, *RESPONSE_RANGE)
        away = start.known.default_index(index) - start.usual_index
        return np.asarray(start.usual_index + slope * away)

    @once
    def _next_year(self) -> Floats:
        curve = self.start.known.curve
        index = curve.index(curve.normal.strains(self._baseline))
        return np.asarray(self._response(index[:4]).mean(axis=0)[self._places[1]])

    @once
    def _starts(self) -> pl.DataFrame:
        """Each line's economy today."""
        known = {name: optional(self.lines, name) for name in SERIES}
        known[UNEMPLOYMENT] = as_felt(
            known[UNEMPLOYMENT], optional(self.lines, f"national_{UNEMPLOYMENT}")
        )
        return pl.DataFrame(known, nan_to_null=True).with_columns(self.lines["state"])

    @once
    def _places(self) -> tuple[pl.DataFrame, Integers]:
        """The distinct economies that the lines start from, and each line's among them."""
        own = self._starts
        places = own.unique(maintain_order=True).with_row_index("place")
        place = own.join(places, own.columns, nulls_equal=True, maintain_order="left")["place"]
        return places, place.to_numpy().astype(np.int64)

    @once
    def _baseline(self) -> dict[str, Floats]:
        return self._path(Outlook())

    def _path(self, outlook: Outlook) -> dict[str, Floats]:
        """SERIES, and 100 times the log change in prices, as each quarter begins."""
        normal = self.start.known.curve.normal
        means = {k: v for k, v in vars(normal).items() if getattr(self.economy, k) is None}
        long_run, years = replace(self.economy, **means), self.quarters // 4
        starts = self._starts if outlook.is_by_line else self._places[0]
        path = outlook.path(starts, long_run, years, 4)
        own = outlook.property_path(starts, long_run, path)
        found, of_property = path.covariates(), own.covariates()
        return {
            **{name: found[name][:-1] for name in (UNEMPLOYMENT, RISE, HOUSES)},
            PROPERTY: of_property[HOUSES][:-1],
            "houses": path.price_change()[:-1],
            "property": own.price_change()[:-1],
        }

    def _felt(self, path: dict[str, Floats], outlook: Outlook) -> dict[str, Floats]:
        if not outlook.has_a_path:
            return path
        place = self._places[1] if outlook.is_by_line else slice(None)
        usual = {name: values[:, place] for name, values in self._baseline.items()}
        gaps = without_rebound({name: path[name] - usual[name] for name in path}, 4)
        seen = np.arange(self.quarters) // 4 * 4 if outlook.is_lagged else slice(None)
        return {name: usual[name] + gaps[name][seen] for name in path}

    @once
    def _years(self) -> Floats:
        return np.arange(self.quarters)[:, None] / 4

    @once
    def _age(self) -> Floats:
        years = (optional(self.lines, "months_on_book") - 1).clip(0) / 12
        return np.where(np.isnan(years), optional(self.lines, "years_on_book"), years)

    @once
    def _is_in_default(self) -> Flags:
        return self.lines["is_in_default"].to_numpy()

    @once
    def _months_left(self) -> Floats:
        """A history's own models run on past maturity, and these do not."""
        to_run = optional(self.lines, "months_to_run")
        return np.where(to_run > 0, to_run, column(self.lines, "months_left"))

    @once
    def _owed(self) -> Floats:
        return run_off(self.lines.with_columns(months_left=self._months_left), self.quarters)

    @once
    def _at_risk(self) -> Floats:
        """In years."""
        return np.asarray((self._months_left / 12 - self._years).clip(0, 0.25))

    @once
    def _leaving(self) -> Floats:
        rate = -np.log1p(-self._traits.prepayment_rate) * self.start.prepayment
        # A card's paydown is its prepayment, unless its own payments are known.
        is_card = self.start.known.loan_type == "credit_cards"
        is_paced = is_card & (optional(self.lines, "payment") > 0)
        is_paced &= optional(self.lines, "is_revolver") != 1
        return np.asarray(rate * self._at_risk * ~is_paced)

    @once
    def _force(self) -> Floats:
        """Of default, at an index of 0. A stated PD is that of the next year in the baseline."""
        traits, start = self._traits, self.start
        own = loans.score_effect(traits, self.lines) + self._ltv_effect
        own += traits.seasoned(self._age + self._years + 0.125)
        rated = 1 + (self._rating_odds - 1) * 0.5 ** (self._years / _RATING_YEARS)
        yearly = start.known.default_rate * start.default * np.exp(own) * rated
        # Arrears take a quarter to become a default, so those of the last one come at maturity.
        is_last = (self._at_risk > 0) & (self._months_left / 12 - self._years <= 0.25)
        at_risk = self._at_risk + 0.25 * is_last
        is_up_to_date = optional(self.lines, "days_past_due") < 30
        at_risk[0] -= self._at_risk[0] * (1 - _SUDDEN_SHARE) * is_up_to_date
        stated = -np.log1p(-self._stated[0].clip(max=0.9999)) * np.exp(-self._next_year)
        return np.asarray(np.where(np.isnan(stated), yearly * at_risk, stated * self._at_risk))

    @once
    def _unseen_seasoning(self) -> Floats:
        return self._seasoning_past_record(self._years + 0.125)

    def _seasoning_past_record(self, years: Floats) -> Floats:
        """By how much the odds rise past the oldest age that the lender's record shows."""
        traits, oldest = self._traits, self.start.oldest_age
        if oldest is None or not traits.seasoned(oldest):
            return np.ones((len(years), self.lines.height))
        ages = np.fmax(self._age + years, oldest)
        return np.asarray(np.exp(traits.seasoned(ages) - traits.seasoned(oldest)))

    def _by_label(self, name: str, values: Mapping[str, float | None], usual: float) -> Floats:
        if name not in self.lines or not values:
            return np.full(self.lines.height, usual)
        labels = self.lines[name].cast(pl.String)
        return labels.replace_strict(values, default=usual, return_dtype=pl.Float64).to_numpy()

    @once
    def _rating_odds(self) -> Floats:
        return self._by_label("rating_class", self.start.known.rating_odds, 1.0)

    @once
    def _stated(self) -> Floats:
        """The PD and the LGD, with NaN for none."""
        parts = ({name: each[at] for name, each in self.stated.items()} for at in (0, 1))
        return np.array([self._by_label("risk_rating", each, np.nan) for each in parts])

    @once
    def _late_chance(self) -> Floats:
        lines = self.lines
        months = np.nan_to_num(optional(lines, "days_past_due")) // 30
        months = np.where(lines["is_past_due"].to_numpy() & (months < 1), 1, months)
        months = np.where(optional(lines, "in_forbearance") == 1, months.clip(max=1), months)
        return np.where(months > 0, self.start.known.late_chance**_DEEPENING ** (months - 1), 0)

    @once
    def _at_once(self) -> Floats:
        """The chance of default from today's arrears, rating and maturity."""
        left = np.fmin(
            *(optional(self.lines, n) for n in ("months_remaining", "months_to_maturity"))
        )
        doubtful = self._by_label("rating_class", {ratings.DOUBTFUL: _DOUBTFUL}, 0.0)
        doubtful = np.where(np.isnan(self._stated[0]), doubtful, 0)
        spared = (1 - self._late_chance) * (1 - doubtful) * (1 - _PAST_MATURITY * (left <= 0))
        return np.where(self._is_in_default, 1, 1 - spared)

    @once
    def _kinds(self) -> pl.Series:
        usual = pl.repeat(self._traits.collateral, self.lines.height, eager=True)
        return self.lines.get_column("collateral_kind", default=usual).fill_null(usual)

    @once
    def _given_value(self) -> Floats:
        """A tape's vehicle or equipment was valued at the approval. A history has followed it."""
        value = optional(self.lines, "collateral_value")
        age = 0.0 if "months_to_run" in self.lines else np.nan_to_num(self._age)
        worn = collateral.value_change(self._kinds, age + 0 * value, 0 * value, 0 * value)
        return np.where(value > 0, value * np.exp(worn / 100), np.nan)

    @once
    def _value(self) -> Floats:
        lines = self.lines
        promised = column(lines, "exposure") + column(lines, "undrawn")
        lent = np.fmax(optional(lines, "approved_amount"), promised).clip(min=1e-9)
        assumed = lent * loans.assumed_value(self.start.known, lines, self._age)
        return np.where(np.isnan(self._given_value), assumed, self._given_value)

    def _ltv(self, houses: Floats, property: Floats) -> Floats:
        change = collateral.value_change(self._kinds, self._years, houses, property)
        # A project is valued as it will be when finished, so all that is promised counts.
        promised = column(self.lines, "undrawn") * (self.start.known.loan_type == "construction")
        owed = np.maximum(self._owed[:-1] + promised, 0)
        return np.asarray(owed / self._value * np.exp(-change / 100))

    @once
    def _ltv_effect(self) -> Floats:
        """With prices growing as usual, since the economy's effect on defaults has the rest."""
        normal = self.start.known.curve.normal
        rates = normal.house_price_growth_pct, normal.cre_price_growth_pct
        ltv = self._ltv(*(rate * self._years for rate in rates))
        return loans.ltv_effect(self._traits, ltv, np.isnan(self._given_value))

    def _lgd(self, houses: Floats, property: Floats, loss_index: Floats) -> Floats:
        spread = np.where(np.isnan(self._given_value), loans.SPREAD_OF_ASSUMED, loans.SPREAD)
        senior = np.exp(-houses / 100) if self._traits.senior_share else 1.0
        ltv, realised = self._ltv(houses, property), self.start.value_realised_later
        return loans.later_severity(
            self._traits, self._kinds, ltv, spread, loss_index, senior, realised
        )

    def _left_to_lose(self, usual: Floats) -> Floats:
        """By a line in default."""
        start, owed = self.start, column(self.lines, "exposure")
        name = next((each for each in _WRITTEN_OFF if each in self.lines), "")
        taken = np.nan_to_num(optional(self.lines, name)).clip(0)
        left = np.divide((usual * (owed + taken) - taken).clip(0), owed, 0 * owed, where=owed > 0)
        ltv = owed / self._given_value
        usual, own = (
            loans.in_default(self._traits, self._kinds, ltv, realised)
            for realised in (1.0, start.value_realised)
        )
        return np.where(np.isnan(ltv), left, usual + start.value_weight * (own - usual))
