"""The job."""

import dagster as dg

JOB_NAME = "lossbook"

main_job = dg.define_asset_job(
    JOB_NAME,
    selection=dg.AssetSelection.all(),
    description="From the files in inputs/ to the published warehouse and report.",
)
