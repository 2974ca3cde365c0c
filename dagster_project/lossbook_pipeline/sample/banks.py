"""A synthetic monthly bank panel of the early-warning paper's size, with its crises.

Each bank has a hidden stress, which its reports show through noise. A crisis mostly follows a
build-up of it, but some come with no warning, and some build-ups end in nothing.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.signal import lfilter

from lossbook.arrays import Floats
from lossbook_pipeline.sample.economy import MONTHS, month_start

BANKS, IN_CRISIS = 214, 31
_MONTHS, _MERGED_SHARE, _SUDDEN_SHARE, _SCARES = 62, 0.12, 0.12, 15
_TYPES = ("ela", "state_guarantee", "enhanced_monitoring", "early_intervention", "restriction")
_QUARTERLY = (
    *("cet1_capital", "tier1_capital", "total_capital", "risk_weighted_assets"),
    *("non_performing_loans", "gross_loans"),
)


@dataclass(frozen=True, eq=False)
class SyntheticBanks:
    reports: pl.DataFrame
    events: pl.DataFrame
    markets: pl.DataFrame

    @classmethod
    def draw(
        cls, seed: int, banks: int = BANKS, build_up: tuple[float, float] = (4, 12)
    ) -> "SyntheticBanks":
        """Stress takes between the two numbers of months in `build_up` to become a crisis."""
        random = np.random.default_rng([seed, 5])
        dates = pl.Series([month_start(month) for month in range(MONTHS - _MONTHS, MONTHS)])
        names = np.array([f"SYNTHETIC-{number:03}" for number in range(1, banks + 1)])
        months, stress, events = np.arange(_MONTHS), np.zeros((banks, _MONTHS)), []
        for bank in range(IN_CRISIS + _SCARES):
            start, length = random.integers(1, _MONTHS), random.integers(8, 34)
            lead = 0.01 if random.random() < _SUDDEN_SHARE else random.uniform(*build_up)
            end = start + (length if bank < IN_CRISIS else 0)
            shape = np.interp(
                months, np.array([start - lead, start, end + 0.01, end + 6]), [0, 1, 1, 0]
            )
            stress[bank] = shape * random.uniform(0.7, 1.3)
            if bank < IN_CRISIS:
                last = dates[int(end)] if end < _MONTHS else None
                events.append((names[bank], random.choice(_TYPES), dates[int(start)], last, True))
        is_merged = (random.random(banks) < _MERGED_SHARE) & (np.arange(banks) >= IN_CRISIS)
        ends = np.where(is_merged, random.integers(6, _MONTHS, banks), _MONTHS)
        items = {name: values.ravel().round() for name, values in _items(random, stress).items()}
        keys = {"bank_id": names.repeat(_MONTHS), "date": pl.concat([dates] * banks).dt.month_end()}
        reports = (
            pl.DataFrame(keys | items)
            .filter((months < ends[:, None]).ravel())
            .with_columns(pl.when(pl.col("date").dt.month() % 3 == 0).then(pl.col(_QUARTERLY)))
            .with_columns(pl.selectors.float().cast(pl.Int64), is_synthetic=True)
        )
        columns = ["bank_id", "type", "start", "end", "is_synthetic"]
        return cls(reports, pl.DataFrame(events, columns, orient="row"), _markets(random))


def _items(random: np.random.Generator, stress: Floats) -> dict[str, Floats]:
    def level(mean: float, spread: float, effect: float = 0.0) -> Floats:
        """Lognormal: a bank's own level, a slow drift, and its own sensitivity to stress."""
        own, sensitivity = (
            random.normal(size=(len(stress), 1)),
            random.gamma(3, 1 / 3, (len(stress), 1)),
        )
        drift = lfilter([0.18], [1, -0.93], random.normal(size=stress.shape))
        return np.asarray(
            mean * np.exp(spread * (0.85 * own + drift) + effect * sensitivity * stress)
        )

    assets = 2e9 * np.exp(random.normal(0, 1.2, (len(stress), 1))) * level(1, 0.05)
    growth = 0.007 + random.normal(0, 0.015, stress.shape) - 0.02 * stress
    outflows, eligible = assets * level(0.06, 0.3, 0.25), assets * level(0.3, 0.25)
    bonds, weighted = assets * level(0.06, 0.7), assets * level(0.5, 0.15)
    capital, loans = weighted * level(0.16, 0.25, -0.45), assets * level(0.6, 0.1)
    received, liquid = assets * level(0.02, 0.8), assets * level(0.115, 0.45, -0.8)
    return {
        "total_assets": assets,
        "hqla": outflows * level(2.1, 0.4, -0.8),
        "outflows": outflows,
        "inflows": outflows * level(0.25, 0.6),
        "encumbered_assets": assets * level(0.15, 0.5, 0.5).clip(max=0.9),
        "collateral_reused": 0.5 * received,
        "collateral_received": received,
        "encumbered_eligible_assets": eligible * level(0.42, 0.35, 0.5).clip(max=1),
        "eligible_collateral_reused": 0.4 * received,
        "eligible_assets": eligible,
        "eligible_collateral_received": 0.8 * received,
        "sight_deposits": assets * level(0.3, 0.2) * np.exp(growth.cumsum(axis=1)),
        "excess_liquidity": 0.2 * liquid,
        "pool_overcollateralisation": 0.3 * liquid,
        "uncommitted_eligible_securities": 0.5 * liquid,
        "outstanding_bonds": bonds,
        "maturing_bonds": bonds * level(0.17, 0.6, 0.3).clip(max=1),
        "net_bond_issues": bonds * (random.normal(-0.01, 0.03, stress.shape) - 0.02 * stress),
        "central_bank_funding": assets * (level(0.05, 0.9, 0.7).clip(max=0.5) - 0.05).clip(min=0),
        "total_funding": 0.85 * assets,
        "non_performing_loans": loans * level(0.105, 0.55, 0.6).clip(max=0.8),
        "gross_loans": loans,
        "cet1_capital": capital,
        "tier1_capital": capital * (1 + level(0.02, 0.8)),
        "total_capital": capital * (1.05 + level(0.04, 0.8)),
        "risk_weighted_assets": weighted,
    }


def _markets(random: np.random.Generator) -> pl.DataFrame:
    dates = [month_start(month) for month in range(MONTHS - _MONTHS - 3, MONTHS)]
    return pl.concat(
        pl.DataFrame({"series": series, "geography": "US", "date": dates}).with_columns(
            value=(mean * np.exp(lfilter([0.15], [1, -0.9], random.normal(size=len(dates))))).round(
                3
            ),
            is_synthetic=True,
        )
        for series, mean in (("systemic_liquidity_risk", 0.09), ("sovereign_yield", 1.9))
    )
