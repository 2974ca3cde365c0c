"""The jobs."""

import dagster as dg

JOB_NAME, REFIT = "lossbook", "refit"
# The name of the slow assets' group, and of the job that computes them.
CHALLENGERS = "challengers"
CLOSE, CLOSE_ASSET = "close", dg.AssetKey(["published", "close"])
_ALL_BUT_THE_CLOSE = dg.AssetSelection.all() - dg.AssetSelection.assets(CLOSE_ASSET)

main_job = dg.define_asset_job(
    JOB_NAME,
    selection=_ALL_BUT_THE_CLOSE,
    description="From the files in inputs/ to the published warehouse and report.",
)
refit_job = dg.define_asset_job(
    REFIT,
    selection=_ALL_BUT_THE_CLOSE,
    description="The same, and it fits and tests new models beside the approved ones.",
)
challengers_job = dg.define_asset_job(
    CHALLENGERS,
    selection=_ALL_BUT_THE_CLOSE,
    description="A refit, with the slow challenger models and the papers' own protocol.",
)
close_job = dg.define_asset_job(
    CLOSE,
    selection=dg.AssetSelection.assets(CLOSE_ASSET),
    description="Records the last run's allowance for good. Give its date and amount in the "
    "launchpad. Nothing schedules it.",
)
