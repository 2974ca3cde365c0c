"""Storing what each programme's history shows: arrears, roll rates, migration and recoveries."""

from collections import defaultdict
from contextlib import suppress

import numpy as np
import polars as pl

from lossbook import FitError
from lossbook.histories import Timeline, rating_migration, roll_rates
from lossbook.histories.holidays import find_holidays
from lossbook.histories.matrices import arrears, resolutions
from lossbook.histories.recoveries import recovery_curve
from lossbook.histories.workouts import workouts
from lossbook_pipeline.books.loans.fit.history_loading import History
from lossbook_pipeline.books.loans.fit.programmes import programmes
from lossbook_pipeline.modelling.parts import Tables
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

TABLES = ("arrears", "roll_rates", "rating_migration", "resolutions", "recoveries")


def store_histories(warehouse: Warehouse, settings: Settings) -> None:
    """Write the results tables named in TABLES, whether or not the history can be modelled."""
    tables: Tables = defaultdict(list)
    for programme in programmes(warehouse, settings):
        # The validation says why reports that are not monthly or quarterly go unused.
        with suppress(FitError):
            if (history := History(programme)).is_usual:
                for name, rows in zip(TABLES, _described(history.timeline), strict=True):
                    whole = _scaled(rows, history.sampled_share)
                    if name == "arrears":
                        whole = whole.with_columns(sampled_share=float(history.sampled_share))
                    tables[name].append(whole.with_columns(program=pl.lit(programme.name)))
    for name in TABLES:
        warehouse.replace(f"results.{name}", tables[name])


def _described(timeline: Timeline) -> list[pl.DataFrame]:
    spells = workouts(timeline, find_holidays(timeline))
    recovered = np.cumsum(recovery_curve(timeline))
    curve = pl.DataFrame({"recovered": recovered}).with_row_index("months")
    return [
        arrears(timeline),
        roll_rates(timeline),
        rating_migration(timeline),
        resolutions(spells, timeline.calendar.step),
        curve.clear() if timeline.recoveries.is_empty() else curve,
    ]


def _scaled(rows: pl.DataFrame, share: float) -> pl.DataFrame:
    """A sample's counts and balances, as estimates of the whole book's."""
    if share == 1 or "loans" not in rows:
        return rows
    loans = (pl.col("loans") / share).round().cast(rows.schema["loans"])
    return rows.with_columns(loans, (pl.col("balance") / share).round(2))
