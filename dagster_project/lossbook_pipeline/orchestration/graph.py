"""Assembles the assets, jobs, automation and resource for one workspace."""

import dagster as dg

from lossbook_pipeline.orchestration.assets.challengers import challenger_step
from lossbook_pipeline.orchestration.assets.closing import allowance_steps, close_asset
from lossbook_pipeline.orchestration.assets.dbt import dbt_steps
from lossbook_pipeline.orchestration.assets.inputs import input_step
from lossbook_pipeline.orchestration.assets.outputs import publish_step
from lossbook_pipeline.orchestration.assets.own_models import own_steps
from lossbook_pipeline.orchestration.assets.planning import planning_steps
from lossbook_pipeline.orchestration.assets.portfolio import portfolio_steps
from lossbook_pipeline.orchestration.assets.steps import book_steps, refit_step
from lossbook_pipeline.orchestration.automation import schedules, sensors
from lossbook_pipeline.orchestration.jobs import challengers_job, close_job, main_job, refit_job
from lossbook_pipeline.orchestration.partitions import vintage_years
from lossbook_pipeline.orchestration.resources import Build
from lossbook_pipeline.store.dbt_project import BuildFolder
from lossbook_pipeline.workspace import Workspace


def build_definitions(
    workspace: Workspace, is_fresh: bool = False, is_brief: bool = False
) -> dg.Definitions:
    years = vintage_years(workspace.settings().loans.first_vintage)
    # Static, since ranges of dynamic partitions follow insertion order.
    partitions = dg.StaticPartitionsDefinition(list(map(str, years)))
    folder = BuildFolder(workspace)
    tables = folder.source_tables()
    steps = [
        input_step(tables),
        *dbt_steps(folder.manifest, partitions),
        refit_step(tables, workspace),
        *book_steps(tables, workspace),
        *portfolio_steps(tables),
        *allowance_steps(tables, workspace),
        *planning_steps(tables, workspace),
        challenger_step(tables),
    ]
    steps += own_steps(folder, steps)
    own = [folder.own.module]
    return dg.Definitions(
        assets=[
            *steps,
            publish_step(tables, steps, folder.own.hash),
            close_asset(workspace),
            *dg.load_assets_from_modules(own),
        ],
        asset_checks=dg.load_asset_checks_from_modules(own),
        jobs=[main_job, refit_job, challengers_job, close_job],
        schedules=schedules(workspace),
        sensors=sensors(workspace),
        resources={"build": Build(root=str(workspace.root), is_fresh=is_fresh, is_brief=is_brief)},
        # One process holds the build lock for the whole run, and saves seconds on every step.
        executor=dg.in_process_executor,
    )
