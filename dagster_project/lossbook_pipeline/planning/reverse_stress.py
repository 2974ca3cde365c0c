"""How deep a slump takes the lender to one of its minimum ratios."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import polars as pl

from lossbook.arrays import column
from lossbook.planning.budget import Programme
from lossbook.planning.capital import DEEPEST_SLUMP, breaking_depth
from lossbook.planning.new_lending import new_flows
from lossbook.scenarios import Outlook, Scenario
from lossbook_pipeline.planning.position import Lender
from lossbook_pipeline.planning.programmes import Key, budget_of
from lossbook_pipeline.planning.reprojection import samples, to_scale, with_scenarios
from lossbook_pipeline.portfolio.basis import basis_of
from lossbook_pipeline.portfolio.headline import SEVERE
from lossbook_pipeline.portfolio.outlooks import Outlooks
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

_PATHS = ("unemployment", "house_prices", "property_prices", "bbb_spread")
_SLUMP = "slump"


def reverse_stress(
    warehouse: Warehouse,
    settings: Settings,
    lender: Lender,
    every: Mapping[Key, Programme],
    lines: pl.DataFrame,
) -> pl.DataFrame:
    """One row of results.reverse_stress. A slump is the severe scenario, times its `depth`."""
    outlooks, basis = Outlooks.read(warehouse, settings), basis_of(settings)
    severe, weights = outlooks.by_name[SEVERE], outlooks.weights
    found = samples(warehouse, settings, basis, lines.with_columns(is_chosen=True))
    parts = {key: (whole, own, own.flows({SEVERE: severe})[SEVERE]) for key, whole, own in found}
    income = lender.incomes.get(SEVERE, lender.position.income)
    lender = replace(lender, incomes={_SLUMP: income})

    @cache
    def path(depth: float) -> pl.DataFrame:
        slump, changed = {_SLUMP: _deepened(severe, depth)}, {}
        for key, (whole, sample, usual) in parts.items():
            own = every[key]
            today = to_scale(sample.flows(slump)[_SLUMP], usual, own.today[SEVERE])
            own = replace(own, today={name: own.today[name] for name in weights})
            changed[key] = with_scenarios(own, {_SLUMP: today}, new_flows(whole, slump, basis))
        return lender.path(budget_of(changed, settings, weights), _SLUMP)

    depth = breaking_depth(lambda depth: column(path(depth), "headroom_pct").min())
    shown = DEEPEST_SLUMP if depth is None else depth
    lowest, scenario = path(shown).sort("headroom_pct").head(1), _deepened(severe, shown).scenario
    assert scenario
    return lowest.select(
        *("quarter", "cet1_ratio_pct", "leverage_ratio_pct"),
        is_reached=depth is not None,
        depth=shown,
        provisions=path(shown)["provision"].sum(),
        **_worst(scenario),
    )


def _deepened(outlook: Outlook, depth: float) -> Outlook:
    scenario = outlook.scenario
    assert scenario
    paths = {name: own for name in _PATHS if (own := getattr(scenario, name))}
    deeper = {name: tuple(depth * each for each in own) for name, own in paths.items()}
    return replace(outlook, scenario=replace(scenario, **deeper))


def _worst(scenario: Scenario) -> dict[str, pl.Expr]:
    def fall(path: tuple[float, ...] | None) -> pl.Expr:
        return 100 * (1 - (pl.lit(path and min(path), pl.Float64) / 100).exp())

    jobs = scenario.unemployment
    return {
        "unemployment_rise_pct": pl.lit(jobs and max(jobs), pl.Float64),
        "house_price_fall_pct": fall(scenario.house_prices),
        "property_price_fall_pct": fall(scenario.property_prices),
    }
