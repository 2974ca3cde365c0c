"""Assembles the assets, the job and the resource for one workspace."""

import dagster as dg

from lossbook_pipeline.assets.banks import bank_step
from lossbook_pipeline.assets.dbt import dbt_steps
from lossbook_pipeline.assets.inputs import input_step
from lossbook_pipeline.assets.panels import panel_steps
from lossbook_pipeline.assets.published import publish_step
from lossbook_pipeline.assets.term_loans import term_loan_steps
from lossbook_pipeline.dbt_project import BuildFolder
from lossbook_pipeline.jobs import challengers_job, main_job
from lossbook_pipeline.partitions import vintage_partitions
from lossbook_pipeline.resources import Build
from lossbook_pipeline.workspace import Workspace


def build_definitions(workspace: Workspace) -> dg.Definitions:
    partitions = vintage_partitions(workspace.settings().loans.first_vintage)
    folder = BuildFolder(workspace)
    tables = folder.source_tables()
    steps = [
        input_step(tables),
        *dbt_steps(folder.manifest, partitions),
        *panel_steps(tables),
        bank_step(tables),
        *term_loan_steps(tables),
    ]
    return dg.Definitions(
        assets=[*steps, publish_step(tables, steps)],
        jobs=[main_job, challengers_job],
        resources={"build": Build(root=str(workspace.root))},
        # One process holds the build lock for the whole run, and saves seconds on every step.
        executor=dg.in_process_executor,
    )
