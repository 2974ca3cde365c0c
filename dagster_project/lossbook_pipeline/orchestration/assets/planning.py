"""The steps that look ahead from the allowance."""

from functools import partial

import dagster as dg

from lossbook_pipeline.closing.listing import CLOSES
from lossbook_pipeline.modelling.parts import Check, Step
from lossbook_pipeline.orchestration.assets.portfolio import held_tables
from lossbook_pipeline.orchestration.assets.steps import step_assets
from lossbook_pipeline.orchestration.assets.tables import Tables
from lossbook_pipeline.planning import concentrations, outlook_tables, watch_list
from lossbook_pipeline.planning.outlook_tables import BUDGET, PATHS
from lossbook_pipeline.planning.programmes import ALLOWANCE, LINES
from lossbook_pipeline.portfolio.reserves import FLOWS
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.workspace import Workspace

_FILED = "raw.call_report_items"


def planning_steps(tables: Tables, workspace: Workspace) -> list[dg.AssetsDefinition]:
    books = lending_books()

    def of_each(kind: str) -> list[str]:
        return [book.table(kind) for book in books]

    steps = (
        Step(
            "set_budget",
            "Budgeted the quarters ahead",
            outlook_tables.store_budget,
            [BUDGET],
            [FLOWS, ALLOWANCE, *of_each("scenario_years")],
        ),
        Step(
            "project_capital",
            "",
            outlook_tables.store_capital,
            outlook_tables.CAPITAL_TABLES,
            [*dict.fromkeys([BUDGET, LINES, _FILED, *of_each("capital"), *held_tables()])],
            "capital",
            check=Check(
                "capital_stays_above_its_minimums",
                PATHS,
                f"select distinct scenario as scenarios from {PATHS} where headroom_pct < 0",
            ),
        ),
        Step(
            "test_limits",
            "",
            concentrations.store_concentrations,
            concentrations.TABLES,
            [LINES, _FILED, *of_each("contributions")],
            "limits",
            check=Check(
                "no_limit_is_breached",
                concentrations.LIMITS,
                f"select distinct dimension as limits from {concentrations.LIMITS} where "
                "is_breached",
            ),
        ),
        Step(
            "watch_loans",
            "",
            partial(watch_list.store_watch_list, workspace),
            [watch_list.TABLE],
            [LINES, CLOSES],
        ),
    )
    return [
        step_assets(tables, each, books, dict.fromkeys(each.tables, "planning")) for each in steps
    ]
