"""An outlook as plain values, for JSON."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from lossbook.scenarios.outlook import Outlook, Scenario


def as_plain(outlook: Outlook) -> dict[str, Any]:
    states = outlook.sensitivities
    return {
        "scenario": outlook.scenario and asdict(outlook.scenario),
        "shocks": None if outlook.shocks is None else outlook.shocks.tolist(),
        "sensitivities": [] if states is None else states.sort("state").to_dicts(),
    }


def from_plain(plain: Mapping[str, Any]) -> Outlook:
    paths, shocks = plain["scenario"], plain["shocks"]
    return Outlook(
        paths and Scenario(**{name: path and tuple(path) for name, path in paths.items()}),
        None if shocks is None else np.array(shocks),
        pl.DataFrame(plain["sensitivities"]) if plain["sensitivities"] else None,
    )
