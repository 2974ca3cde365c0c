"""What Dagster loads: the workspace in LOSSBOOK_WORKSPACE, else this folder, else the demo."""

import os
from pathlib import Path

import dagster as dg

from lossbook_pipeline.orchestration.graph import build_definitions
from lossbook_pipeline.sample.regional_bank import RegionalBank
from lossbook_pipeline.store.environment import ENGINE_SETTINGS, drop_settings
from lossbook_pipeline.workspace import DEMO_FOLDER, WORKSPACE_VARIABLE, Workspace


@dg.definitions
def definitions() -> dg.Definitions:
    # Dagster may have loaded a .env file. Its processes need their other variables to talk.
    drop_settings(ENGINE_SETTINGS)
    root = Path(os.environ.get(WORKSPACE_VARIABLE, "."))
    if WORKSPACE_VARIABLE not in os.environ and not Workspace(root).inputs.is_dir():
        root = Path(DEMO_FOLDER)
        if not root.exists():
            RegionalBank.draw().write(root)
    return build_definitions(Workspace.open(root))
