"""The slow models. The main job only keeps their results, or drops them once they are outdated."""

import dagster as dg

from lossbook_pipeline.modelling import challengers
from lossbook_pipeline.orchestration.assets.tables import (
    Results,
    Tables,
    findings_metadata,
    stored,
    table_spec,
)
from lossbook_pipeline.orchestration.jobs import CHALLENGERS, JOB_NAME, REFIT
from lossbook_pipeline.orchestration.resources import Build

_RUNS = f"results.{challengers.RUNS}"


def challenger_step(tables: Tables) -> dg.AssetsDefinition:
    every = challengers.of_every_book()
    own = [f"results.{name}" for each in every for name in each.tables]
    reads = dict.fromkeys(name for each in every for name in each.reads)

    @dg.multi_asset(specs=[table_spec(tables, name, CHALLENGERS, reads) for name in (*own, _RUNS)])
    def run_challengers(context: dg.AssetExecutionContext, build: Build) -> Results:
        is_asked = context.job_name not in (JOB_NAME, REFIT)
        done = "Ran the challengers and the papers' protocol" if is_asked else None
        with build.step(context, done), build.warehouse() as warehouse:
            if is_asked:
                build.update(warehouse, challengers.store_challengers, build.folder.own.script_hash)
            else:
                challengers.drop_outdated_challengers(warehouse, build.settings)
                build.mark_reused()
            told = findings_metadata(warehouse, "challengers")
            if not warehouse.count(_RUNS):
                told["empty"] = f"The job {CHALLENGERS} fills these tables."
            yield from (stored(warehouse, name) for name in own)
            yield stored(warehouse, _RUNS, told)

    return run_challengers
