"""The allowance, the provision and capital of the last run, had something been otherwise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
import polars.selectors as cs

from lossbook.arrays import Floats, column
from lossbook.lgd.collateral import HOUSE, PROPERTY
from lossbook.planning.budget import Programme
from lossbook.planning.new_lending import new_flows
from lossbook.planning.sampling import WEIGHT
from lossbook.projections import Segment
from lossbook.projections.allowance import Terms
from lossbook.projections.flows import added
from lossbook.scenarios import Outlook
from lossbook_pipeline.closing.terms import terms_of
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.planning import risk_weights
from lossbook_pipeline.planning.changes import Change, chosen, downgraded
from lossbook_pipeline.planning.position import Lender, lender_of
from lossbook_pipeline.planning.programmes import Key, budget_of, is_whole, programmes
from lossbook_pipeline.planning.reprojection import Sample, samples, to_scale
from lossbook_pipeline.portfolio.headline import SEVERE, WEIGHTED
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

_STRESS_QUARTERS = 9
# What is left of a rise in unemployment at the end of each year.
_FADING = (1.0, 1.0, 0.5)


@dataclass(frozen=True)
class Comparison:
    """By label, the published figure and the other. `loans` are those that were chosen."""

    loans: int
    balance: float
    figures: dict[str, tuple[float, float]]
    is_sampled: bool


def what_if(warehouse: Warehouse, settings: Settings, change: Change) -> Comparison:
    terms, before = terms_of(warehouse, settings), programmes(warehouse)
    if not before or not is_whole(before):
        raise UserError("The last run has no budget. Run every vintage of a book with live loans.")
    lines = risk_weights.live_lines(warehouse, settings)
    lines = lines.with_columns(is_chosen=chosen(lines, change.where, settings))
    other, own = _other_terms(terms, change), lines.filter("is_chosen")
    names = dict.fromkeys([*other.weights, SEVERE])
    after, is_sampled = {}, False
    for key, whole, sample in samples(warehouse, settings, terms.basis, lines):
        booked = lines.filter(book=key[0], program=key[1])
        after[key] = _only(before[key], names)
        if booked["is_chosen"].any():
            moved = downgraded(sample.segment.lines, change.notches, settings, warehouse, key)
            after[key] = _changed(after[key], whole, sample, moved, (terms, other), change)
            after[key] = (
                _less_sold(after[key], booked.filter("is_chosen")) if change.sells else after[key]
            )
            is_sampled |= sample.segment.lines.height < whole.lines.height
    charge = sum(after[key].allowance - before[key].allowance for key in before)
    if change.sells:
        owed, held = (math.fsum(own[name]) for name in ("balance", "allowance"))
        charge += held if change.price_pct is None else owed * (1 - change.price_pct / 100)
    kept = lines.remove("is_chosen") if change.sells else lines
    lender = lender_of(warehouse, settings, risk_weights.by_programme(lines))[0]
    was = _figures(
        {k: _only(v, dict.fromkeys([*terms.weights, SEVERE])) for k, v in before.items()},
        settings,
        terms,
        lines,
        lender,
        0.0,
    )
    lender = lender and _charged(lender, kept, after, charge)
    now = _figures(after, settings, other, kept, lender, charge)
    figures = {label: (was[label], now[label]) for label in was}
    return Comparison(own.height, math.fsum(own["balance"]), figures, is_sampled)


def _only(programme: Programme, names: Mapping[str, None]) -> Programme:
    today, new = ({name: each[name] for name in names} for each in (programme.today, programme.new))
    return replace(programme, today=today, new=new)


def _other_terms(terms: Terms, change: Change) -> Terms:
    """A shock comes on top of every scenario."""
    if (name := change.scenario) and name not in terms.outlooks:
        hint = did_you_mean(name, terms.outlooks) or f" Use one of: {', '.join(terms.outlooks)}."
        raise UserError(f"--scenario is {name}, which is no scenario.{hint}")
    terms = replace(terms, weights={name: 1.0}) if name else terms
    if not change.is_a_shock:
        return terms
    shocks = np.outer(_FADING, [change.unemployment, 0.0])
    shocks[0, 1] = 100 * math.log1p(change.prices_pct / 100)
    return replace(terms, outlooks={k: _shocked(v, shocks) for k, v in terms.outlooks.items()})


def _shocked(outlook: Outlook, shocks: Floats) -> Outlook:
    own = np.zeros((0, 2)) if outlook.shocks is None else outlook.shocks.reshape(-1, 2)
    years, scenario = max(len(own), len(shocks)), outlook.scenario
    total = sum(np.pad(each, [(0, years - len(each)), (0, 0)]) for each in (own, shocks))
    if scenario and scenario.property_prices:
        pairs = zip(scenario.months, scenario.property_prices, strict=True)
        lower = tuple(price + shocks[0, 1] * min(month / 12, 1) for month, price in pairs)
        scenario = replace(scenario, property_prices=lower)
    return replace(outlook, scenario=scenario, shocks=np.asarray(total))


def _changed(
    programme: Programme,
    whole: Segment,
    sample: Sample,
    moved: pl.DataFrame,
    terms: tuple[Terms, Terms],
    change: Change,
) -> Programme:
    """The chosen lines are as `moved`, under the second `terms`."""
    usual, other = terms
    was, now = ({name: each.outlooks[name] for name in programme.today} for each in terms)
    on_property = pl.col("collateral_kind").is_in([HOUSE, PROPERTY]) & pl.col("is_in_default")
    value = cs.by_name("collateral_value", require_all=False)
    moved = moved.with_columns(value * (1 + on_property * change.prices_pct / 100))
    moved = moved.with_columns(pl.col(WEIGHT) * ~(pl.col("is_chosen") & change.sells))
    parts = [
        (sample.with_lines(rows), now if is_chosen else was, other if is_chosen else usual)
        for (is_chosen,), rows in moved.group_by("is_chosen", maintain_order=True)
    ]
    flows, first = [own.flows(outlooks) for own, outlooks, _ in parts], sample.flows(was)
    today = {
        name: to_scale(added(each[name] for each in flows), first[name], programme.today[name])
        for name in was
    }
    ratio = sum(_allowance(own, basis) for own, _, basis in parts) / (
        _allowance(sample, usual) or 1
    )
    is_all = change.is_a_shock and moved["is_chosen"].all()
    new = new_flows(whole, now, other.basis) if is_all else programme.new
    return replace(programme, modelled=programme.modelled * ratio, today=today, new=new)


def _allowance(sample: Sample, terms: Terms) -> float:
    return float(terms.allowances(sample.segment) @ column(sample.segment.lines, WEIGHT))


def _less_sold(programme: Programme, sold: pl.DataFrame) -> Programme:
    owed, assessed, judged = (math.fsum(sold[n]) for n in ("balance", "individual", "overlay"))
    return replace(
        programme,
        balance=max(programme.balance - owed, 0),
        assessed=programme.assessed - assessed,
        judgement=programme.judgement - judged + assessed,
    )


def _charged(
    lender: Lender, lines: pl.DataFrame, every: Mapping[Key, Programme], charge: float
) -> Lender:
    """Today's `charge` comes out of capital after tax, and what is sold becomes cash."""
    position, keys = lender.position, ["book", "program"]
    amounts = pl.col("balance", "standardised", "in_default")
    weights = lender.weights.with_columns(amounts * 0).update(
        risk_weights.by_programme(lines), keys
    )
    booked = [every[key].allowance for key in weights[keys].rows()]
    lost = charge * (1 - position.tax_rate)
    freed = math.fsum(lender.weights["standardised"]) - math.fsum(weights["standardised"])
    position = replace(
        position,
        common_equity=position.common_equity - lost,
        tier1_capital=position.tier1_capital - lost,
        assets=position.assets - lost,
        risk_weighted_assets=position.risk_weighted_assets - freed,
    )
    return replace(
        lender, position=position, weights=weights.with_columns(allowance=pl.Series(booked))
    )


def _figures(
    every: Mapping[Key, Programme],
    settings: Settings,
    terms: Terms,
    lines: pl.DataFrame,
    lender: Lender | None,
    charge: float,
) -> dict[str, float]:
    budget = budget_of(every, settings, terms.weights)

    def provided(scenario: str, quarters: int) -> float:
        return math.fsum(
            budget.filter(pl.col("quarter") <= quarters, scenario=scenario)["provision"]
        )

    found = {
        "Loans": math.fsum(lines["balance"]),
        "Allowance": sum(each.allowance for each in every.values()),
        "Further provision today": charge,
        "Provision, next year": provided(WEIGHTED, 4),
        "Provision, 9 severe quarters": provided(SEVERE, _STRESS_QUARTERS),
        "Loans' risk-weighted assets": math.fsum(lines["standardised"]),
    }
    if lender is None:
        return found
    position, path = lender.position, lender.path(budget, SEVERE)
    cet1, leverage = position.ratios_pct
    return found | {
        "Common equity": position.common_equity,
        "CET1 ratio, %": cet1,
        "Lowest CET1 ratio if severe, %": column(path, "cet1_ratio_pct").min(initial=cet1),
        "Lowest leverage ratio if severe, %": column(path, "leverage_ratio_pct").min(
            initial=leverage
        ),
    }
