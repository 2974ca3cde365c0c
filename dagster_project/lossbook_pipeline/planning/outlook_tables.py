"""The steps that write the budget, and the capital that it leaves."""

from collections.abc import Iterator
from dataclasses import asdict

import polars as pl

from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.modelling.parts import Tables
from lossbook_pipeline.planning import risk_weights
from lossbook_pipeline.planning.position import lender_of
from lossbook_pipeline.planning.programmes import (
    budget_of,
    check_programmes,
    exchange_rates,
    is_whole,
    programmes,
    scenario_weights,
)
from lossbook_pipeline.planning.reverse_stress import reverse_stress
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

BUDGET, PATHS = "results.budget", "results.capital_paths"
POSITION, WEIGHTS, REVERSE = (
    f"results.{name}" for name in ("capital_position", "risk_weights", "reverse_stress")
)
CAPITAL_TABLES = (PATHS, POSITION, WEIGHTS, REVERSE)


def store_budget(warehouse: Warehouse, settings: Settings) -> None:
    """Part of a book has none."""
    every, rows = programmes(warehouse), []
    if every and is_whole(every):
        check_programmes(settings, every)
        rows.append(budget_of(every, settings, scenario_weights(warehouse)))
    warehouse.replace(BUDGET, rows)


def store_capital(warehouse: Warehouse, settings: Settings) -> None:
    tables: Tables = {name: [] for name in CAPITAL_TABLES}
    budget = warehouse.read(f"from {BUDGET} order by rowid")
    findings = _project(warehouse, settings, budget, tables) if budget.height else []
    for name, parts in tables.items():
        warehouse.replace(name, parts)
    warehouse.record("capital", findings)


def _project(
    warehouse: Warehouse, settings: Settings, budget: pl.DataFrame, tables: Tables
) -> list[Finding]:
    lines = risk_weights.live_lines(warehouse, settings)
    weights = risk_weights.by_programme(lines)
    shown = weights.select("book", "program", "balance", "undrawn", "standardised")
    irb = _irb(warehouse, lines)
    tables[WEIGHTS].append(shown.join(irb, ["book", "program"], "left", maintain_order="left"))
    lender, findings = lender_of(warehouse, settings, weights)
    if lender is None:
        return findings
    names = budget["scenario"].unique(maintain_order=True).to_list()
    for name in (each for each in lender.incomes if each not in names):
        hint = did_you_mean(name, names) or f" Use one of: {', '.join(names)}."
        raise UserError(f"{SETTINGS_FILE}: [capital] incomes names {name}, no scenario.{hint}")
    paths = pl.concat(lender.path(budget, n).with_columns(scenario=pl.lit(n)) for n in names)
    position = lender.position
    ratios = dict(zip(("cet1_ratio_pct", "leverage_ratio_pct"), position.ratios_pct, strict=True))
    tables[PATHS].append(paths)
    tables[POSITION].append(pl.DataFrame([asdict(position) | ratios | {"source": lender.source}]))
    tables[REVERSE].append(
        reverse_stress(warehouse, settings, lender, programmes(warehouse), lines)
    )
    return [*findings, *_breaches(paths)]


def _irb(warehouse: Warehouse, lines: pl.DataFrame) -> pl.DataFrame:
    rates, parts = exchange_rates(warehouse), []
    for book in (each for each in lending_books() if each.name in rates):
        query = (
            f"select {book.line}_id as line_id, risk_weighted_assets from {book.table('capital')}"
        )
        own = lines.filter(book=book.name).join(
            warehouse.read(query), "line_id", maintain_order="left"
        )
        total = rates[book.name] * pl.sum("risk_weighted_assets")
        parts.append(own.group_by("book", "program").agg(irb=total.round(2)))
    return pl.concat(parts)


def _breaches(paths: pl.DataFrame) -> Iterator[Finding]:
    below = paths.filter(pl.col("headroom_pct") < 0).unique(
        "scenario", keep="first", maintain_order=True
    )
    if below.height:
        when = (f"{name} (in quarter {at})" for name, at in below["scenario", "quarter"].rows())
        yield warning(
            f"CAPITAL FALLS BELOW A MINIMUM under {', '.join(when)}. See "
            "`lossbook query capital_paths`."
        )
