"""A synthetic FR Y-14Q panel with the shape of Luo and Murphy's, and their coefficients planted.

It shares no code with the dbt models or the estimators, so recovering these tests them.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from scipy.signal import lfilter
from scipy.special import expit

from lossbook.arrays import Floats, Integers
from lossbook_pipeline.sample.economy import LAST_YEAR

# Column 6 of their Table 6, under the names of results.coefficients.
TRUE_EADF = {
    "log_size": -0.041,
    "utilisation": 0.558,
    "is_not_fully_drawn": -0.009,
    "reserves": -0.001,
    "reserves_if_not_fully_drawn": 0.512,
    "is_homebuilder": -0.093,
    "house_price_change": 0.332,
    "bbb_spread_change": -0.022,
}
TRUE_LGD = 0.3
DEFAULTS, FULLY_DRAWN_SHARE, MEAN_EADF = 1777, 1019 / 1777, 0.797

# The panel's quarters, and those before it that the macro series need.
_QUARTERS, _LEAD = 29, 8
_BANKS = 12
_COUNTIES = {
    **{"04013": "85004", "06037": "90012", "06073": "92101", "08031": "80202", "12086": "33130"},
    **{"12095": "32801", "13121": "30303", "17031": "60602", "26163": "48226", "27053": "55401"},
    **{"36061": "10007", "39049": "43215", "48113": "75201", "48201": "77002", "53033": "98104"},
}
# Each trigger's count in their Table 1, where a default can have several.
_TRIGGERS = {
    "past_due": 210,
    "charge_off": 406,
    "reserve": 248,
    "non_accrual": 297,
    "extended": 922,
}
_NEVER = date(9999, 12, 31)


def _quarter_start(quarter: pl.Expr) -> pl.Expr:
    """Quarters count from the panel's first."""
    months = 12 * (LAST_YEAR + 1) + 3 * (quarter - _QUARTERS)
    return pl.date(months // 12, months % 12 + 1, 1)


def _quarter_end(quarter: pl.Expr) -> pl.Expr:
    return _quarter_start(quarter + 1) - pl.duration(days=1)


@dataclass(frozen=True, eq=False)
class PropertyMarket:
    """Levels, by series and quarter: log house prices by county, log CRE prices, the BBB spread."""

    levels: Floats

    @classmethod
    def draw(cls, seed: int) -> "PropertyMarket":
        """Their four-quarter changes have the means and spreads of Table 5."""
        random, counties = np.random.default_rng([seed, 2]), len(_COUNTIES)
        shocks = random.normal(size=(counties + 2, _LEAD + _QUARTERS))
        shocks[:counties] += 0.7 * random.normal(size=_LEAD + _QUARTERS)
        levels = lfilter([1], [1, -0.6], shocks).cumsum(axis=1)
        moments = [(0.013, 0.055)] * counties + [(0.065, 0.047), (0.196, 0.64)]
        for level, (mean, spread) in zip(levels, moments, strict=True):
            changes = (level[4:] - level[:-4])[_LEAD:]
            level *= spread / changes.std()
            level += (mean - changes.mean() * spread / changes.std()) * np.arange(len(level)) / 4
        return cls((levels - levels.min(axis=1, keepdims=True)).round(5))

    def change(self, series: Integers | int, quarter: Integers | int) -> Floats:
        at = _LEAD + np.asarray(quarter)
        return np.asarray(self.levels[series, at] - self.levels[series, at - 4])

    def long_table(self) -> pl.DataFrame:
        names = [("house_price_index", f"county:{county}") for county in _COUNTIES]
        names += [("commercial_real_estate_price_index", "US"), ("bbb_spread", "US")]
        return pl.concat(
            pl.select(
                series=pl.lit(series),
                geography=pl.lit(place),
                date=_quarter_start(pl.int_range(-_LEAD, _QUARTERS)),
                value=pl.Series(1 + level if series == "bbb_spread" else 100 * np.exp(level)).round(
                    4
                ),
                is_synthetic=True,
            )
            for (series, place), level in zip(names, self.levels, strict=True)
        )


@dataclass(frozen=True)
class Lenders:
    """Whose facilities a panel has. The defaults are Luo and Murphy's large banks.

    `default` is the log odds of a quarter's default, and `lines` are drawn for each one wanted.
    """

    banks: int = _BANKS
    counties: tuple[str, ...] = tuple(_COUNTIES)
    least_size: float = 1e6
    size_spread: float = 0.83
    default: float = -3.2
    lines: int = 12
    has_outlier: bool = True


LARGE_BANKS = Lenders()


def synthetic_facilities(
    market: PropertyMarket,
    seed: int,
    defaults: int = DEFAULTS,
    is_corporate: bool = False,
    lenders: Lenders = LARGE_BANKS,
) -> pl.DataFrame:
    """A panel in H.2's technical names or, for corporate facilities, in H.1's."""
    random = np.random.default_rng([seed, 3, is_corporate])
    lines = _facilities(random, lenders.lines * defaults, is_corporate, lenders)
    lines = _with_fates(random, market, lines, lenders.default)
    lines = lines.filter(pl.col("is_default").cum_sum() - pl.col("is_default") < defaults)
    lines = _with_outlier(lines) if lenders.has_outlier else lines
    reports = _reports(_with_exposures(random, market, lines, lenders.banks))
    if not is_corporate:
        return reports
    names = {
        "LoanNumber": "InternalCreditFacilityID",
        "OrigLoanNumber": "OriginalInternalCreditFacilityID",
        "OutstandingBalance": "UtilizedExposure",
        "CommittedBalance": "CommittedExposure",
    }
    return reports.drop("LineReportedOnFRY9C", "PropertyType", "Location").rename(names)


def _facilities(
    random: np.random.Generator, count: int, is_corporate: bool, lenders: Lenders
) -> pl.DataFrame:
    is_full = random.random(count) < (0.15 if is_corporate else FULLY_DRAWN_SHARE)
    use = np.where(
        is_full, 1, random.beta(0.76, 0.9 if is_corporate else 0.36, count).clip(0, 0.995)
    )
    size = lenders.least_size * np.exp(random.gamma(1.76, lenders.size_spread, count))
    size = size.clip(max=300 * lenders.least_size).round(-3)
    counties = np.array([list(_COUNTIES).index(each) for each in lenders.counties])
    reserves = (random.random(count) < 0.3) * random.exponential(0.012, count)
    reserves += (~is_full & (random.random(count) < 0.1)) * random.uniform(0.05, 0.4, count)
    is_homebuilder = random.random(count) < (0 if is_corporate else 0.54)
    born = random.integers(-6, _QUARTERS, count)
    return pl.DataFrame(
        {
            "number": np.arange(count),
            "bank": random.integers(0, lenders.banks, count),
            "county": counties[random.integers(0, len(counties), count)],
            "born": born,
            "first": born.clip(min=0),
            "matures": born + random.integers(12, 24, count),
            "size": size,
            "drawn": (use * size).round(),
            "interest_reserves": (reserves * size).round(),
            "is_homebuilder": is_homebuilder,
            "property_type": np.where(
                is_homebuilder,
                random.choice([5, 6, 9], count),
                random.choice([1, 2, 3, 4, 7], count),
            ),
            "risk": random.normal(size=count),
            "is_renumbered": random.random(count) < 0.05,
        }
    )


def _with_fates(
    random: np.random.Generator, market: PropertyMarket, lines: pl.DataFrame, base: float
) -> pl.DataFrame:
    """None defaults in its first year in the panel, so each default has its earlier report."""
    first, count = lines["first"].to_numpy(), lines.height
    own = base + 0.7 * lines["risk"].to_numpy() + 0.3 * lines["is_homebuilder"].to_numpy()
    ends, is_default = np.full(count, _QUARTERS), np.zeros(count, dtype=bool)
    for quarter in range(1, _QUARTERS):
        is_open = (ends == _QUARTERS) & (first < quarter)
        published = market.change(lines["county"].to_numpy(), quarter - 2)
        defaults = (
            is_open & (quarter >= first + 4) & (random.random(count) < expit(own - 5 * published))
        )
        is_due = quarter >= lines["matures"].to_numpy()
        ends[defaults | (is_open & (random.random(count) < np.where(is_due, 0.6, 0.04)))] = quarter
        is_default |= defaults
    shares = np.array(list(_TRIGGERS.values())) / sum(_TRIGGERS.values())
    triggers = random.choice(list(_TRIGGERS), (2, count), p=shares)
    triggers[1] = np.where(random.random(count) < 0.24, triggers[1], triggers[0])
    return lines.with_columns(
        ends=ends,
        is_default=is_default,
        workout=random.integers(1, 6, count),
        lgd=random.beta(2 * TRUE_LGD, 2 * (1 - TRUE_LGD), count),
        **{name: (triggers == name).any(axis=0) & is_default for name in _TRIGGERS},
    )


def _with_outlier(lines: pl.DataFrame) -> pl.DataFrame:
    """Their reserves have one, without which the spread of 7.4 in Table 5 cannot be."""
    is_outlier = (pl.col("is_default") & (pl.col("drawn") == pl.col("size"))).cum_sum() == 100
    is_outlier &= is_outlier.is_first_distinct()
    return lines.with_columns(
        interest_reserves=pl.when(is_outlier)
        .then(310 * pl.col("size"))
        .otherwise("interest_reserves")
    )


def _with_exposures(
    random: np.random.Generator, market: PropertyMarket, lines: pl.DataFrame, banks: int
) -> pl.DataFrame:
    size, drawn, is_default = (lines[name].to_numpy() for name in ("size", "drawn", "is_default"))
    quarter = lines["ends"].to_numpy().clip(max=_QUARTERS - 1)
    reserves = lines["interest_reserves"].to_numpy() / size
    terms = {
        "log_size": np.log(size) - 15.276,
        "utilisation": drawn / size - 0.862,
        "is_not_fully_drawn": (drawn < size) - (1 - FULLY_DRAWN_SHARE),
        "reserves": reserves,
        "reserves_if_not_fully_drawn": reserves * (drawn < size),
        "is_homebuilder": lines["is_homebuilder"].to_numpy() - 0.594,
        "house_price_change": market.change(lines["county"].to_numpy(), quarter) - 0.0063,
        "bbb_spread_change": market.change(-1, quarter) - 0.196,
    }
    bank = np.linspace(-0.05, 0.05, banks)[lines["bank"].to_numpy()]
    mean = (MEAN_EADF + bank + sum(TRUE_EADF[name] * terms[name] for name in terms)).clip(min=0.01)
    # A beta up to just over the commitment has the long left tail, and keeps the mean linear.
    top = np.maximum(1.016, mean + 0.02)
    eadf = top * random.beta(2.2 * mean / top, 2.2 * (1 - mean / top))
    return lines.with_columns(exposure=np.where(is_default, eadf * size, drawn).round())


def _reports(lines: pl.DataFrame) -> pl.DataFrame:
    quarter, since, is_bad = (
        pl.col("quarter"),
        pl.col("quarter") - pl.col("ends"),
        pl.col("is_default"),
    )
    last = (pl.col("ends") + is_bad * pl.col("workout")).alias("last")
    rows = lines.with_columns(last).with_columns(
        quarter=pl.int_ranges("first", pl.col("last").clip(upper_bound=_QUARTERS - 1) + 1)
    )
    is_gone, has_failed = quarter == pl.col("last"), is_bad & (since >= 0)
    run_up = ((since + 4) / 4).clip(0, 1) ** 2
    gross = (pl.col("drawn") + run_up * (pl.col("exposure") - pl.col("drawn"))).round()
    loss = (pl.col("lgd") * pl.col("exposure")).ceil()
    early = pl.when(has_failed & pl.col("charge_off")).then((loss / 2).floor().clip(lower_bound=1))
    charged_off = (
        pl.when(is_gone & is_bad).then(loss.clip(lower_bound=1)).otherwise(early.fill_null(0))
    )
    unused = (pl.col("size") - pl.max_horizontal(gross, "drawn")).clip(lower_bound=0)
    balance = pl.when(is_gone).then(0).otherwise((gross - charged_off).clip(lower_bound=0))
    is_extended = has_failed & pl.col("extended")
    is_renumbered = pl.col("is_renumbered") & (quarter >= pl.col("first") + 2)
    own_number = pl.format("SYNTHETIC-{}", "number")
    whole = (
        rows.explode("quarter")
        .select(
            BankID=pl.format("SYNTHETIC BANK {}", pl.col("bank") + 1),
            ReportDate=_quarter_end(quarter),
            LoanNumber=pl.when(is_renumbered).then(own_number + "B").otherwise(own_number),
            OrigLoanNumber=own_number,
            OutstandingBalance=balance,
            CommittedBalance=pl.when(is_gone).then(0).otherwise(balance + unused),
            CumulativeChargeoffs=charged_off,
            LineReportedOnFRY9C=2 - pl.col("is_homebuilder"),
            PropertyType="property_type",
            OriginationDate=_quarter_start(pl.col("born")),
            MaturityDate=_quarter_end(pl.col("matures") + 4 * is_extended),
            Location=pl.col("county").replace_strict(dict(enumerate(_COUNTIES.values()))),
            CountyFIPS=pl.col("county").replace_strict(dict(enumerate(_COUNTIES))),
            InternalRating=pl.when(is_extended).then(pl.lit("D:1")).otherwise(pl.lit("B:1")),
            # A quarter of the banks estimate no PD.
            PD=pl.when(pl.col("bank") % 4 > 0).then(
                (0.7 * pl.col("risk") - 3).exp().clip(0, 0.9).round(4)
            ),
            InterestRate=(0.06 + 0.005 * pl.col("risk")).round(4),
            InterestReserves="interest_reserves",
            PastDue=120 * (has_failed & pl.col("past_due")),
            NonAccrualDate=pl.when(is_bad & (since >= 1 - pl.col("non_accrual")))
            .then(_quarter_end(pl.col("ends") + 1 - pl.col("non_accrual")))
            .otherwise(_NEVER),
            ASC31010=(has_failed & pl.col("reserve"))
            * (pl.col("exposure") / 10).floor().clip(lower_bound=1),
            DispositionFlag=is_gone * (1 + 2 * is_bad),
            is_synthetic=True,
        )
        .sort("ReportDate", maintain_order=True)
    )
    return whole.with_columns(pl.selectors.float().exclude("PD", "InterestRate").cast(pl.Int64))
