"""Each programme as its budget needs it, in the lender's own currency."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import polars as pl

from lossbook.arrays import column
from lossbook.planning.budget import Plan, Programme, budgets
from lossbook.projections.flows import FLOWS as AMOUNTS
from lossbook.projections.flows import WORKOUT_QUARTERS
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.findings import some_of
from lossbook_pipeline.portfolio.booked import OF_THE_RUN
from lossbook_pipeline.portfolio.headline import WEIGHTED
from lossbook_pipeline.portfolio.reserves import FLOWS, NEW, TODAY
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

LINES, ALLOWANCE = "results.line_allowances", "results.allowance"
# A book's name, and a programme's.
Key = tuple[str, str]
_STARTS = f"""
    select
        book, program, any_value(exchange_rate) as rate, sum(balance) as balance,
        sum(modelled + coalesce(expected_recoveries, 0)) as modelled, sum(individual) as assessed,
        sum(overlay - individual) as judgement,
        sum(coalesce(expected_recoveries, 0)) as expected_recoveries
    from {ALLOWANCE} {OF_THE_RUN} and lines > 0 group by all order by all
"""


def programmes(warehouse: Warehouse) -> dict[Key, Programme]:
    flows = warehouse.read(f"from {FLOWS} order by book, program, scenario, lending, quarter")
    parts, found = flows.partition_by("book", "program", as_dict=True), {}
    for row in warehouse.read(_STARTS).to_dicts():
        key, rate = (row.pop("book"), row.pop("program")), row.pop("rate")
        today, new = (
            {
                str(name): rows
                for (name,), rows in parts[key]
                .filter(lending=kind)
                .group_by("scenario", maintain_order=True)
            }
            for kind in (TODAY, NEW)
        )
        found[key] = Programme(
            today={name: own.with_columns(pl.col(AMOUNTS) * rate) for name, own in today.items()},
            new=new,
            recovered=column(next(iter(today.values())), "recovery_share")[:WORKOUT_QUARTERS],
            **{name: rate * amount for name, amount in row.items()},
        )
    return found


def exchange_rates(warehouse: Warehouse) -> dict[str, float]:
    query = f"select distinct book, exchange_rate from {ALLOWANCE} {OF_THE_RUN} order by all"
    return dict(warehouse.read(query).rows())


def scenario_weights(warehouse: Warehouse) -> dict[str, float]:
    """As the reserves used them."""
    each = (f"select scenario, weight from {b.table('scenario_years')}" for b in lending_books())
    query = f"select distinct * from ({' union all '.join(each)}) where weight > 0 order by all"
    return dict(warehouse.read(query).rows())


def is_whole(keys: Iterable[Key]) -> bool:
    return not any(" (" in book for book, _ in keys)


def check_programmes(settings: Settings, keys: Iterable[Key]) -> None:
    known, options = sorted({program for _, program in keys}), settings.budget
    for table, stated in (
        ("growths_pct", options.growths_pct),
        ("new_lending", options.new_lending),
    ):
        for name in (each for each in stated if each not in known):
            hint = did_you_mean(name, known) or f" Use one of: {some_of(known, 12)}."
            raise UserError(
                f"{SETTINGS_FILE}: [budget] {table} names {name}, which is no programme with live "
                f"loans.{hint}"
            )


def budget_of(
    every: Mapping[Key, Programme], settings: Settings, weights: Mapping[str, float]
) -> pl.DataFrame:
    """Rows of results.budget."""
    options = settings.budget
    usual = Plan(options.quarters, options.learning_quarters, standard=settings.allowance.standard)
    parts = []
    for (book, name), programme in every.items():
        growth = options.growths_pct.get(name, options.growth_pct) / 100
        plan = replace(usual, growth=growth, volume=options.new_lending.get(name))
        parts += [
            rows.with_columns(book=pl.lit(book), program=pl.lit(name), scenario=pl.lit(scenario))
            for scenario, rows in budgets(programme, plan, weights, WEIGHTED).items()
        ]
    return pl.concat(parts)
