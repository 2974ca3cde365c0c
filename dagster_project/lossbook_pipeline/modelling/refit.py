"""Whether a run fits and tests models, or only forecasts with the approved ones."""

import polars as pl

from lossbook_pipeline.modelling.parts import modelling_of
from lossbook_pipeline.registry import books
from lossbook_pipeline.settings import Settings, sections_json
from lossbook_pipeline.store.fingerprints import code_version, digest
from lossbook_pipeline.store.warehouse import Warehouse

# It has a row if the warehouse holds a fit to its own inputs.
REFITS = "audit.refits"
_FILES = "select sha256 from audit.input_files where status = 'used'"


def is_refitting(warehouse: Warehouse) -> bool:
    return bool(warehouse.count(REFITS))


def fit_stamp(warehouse: Warehouse, settings: Settings) -> pl.DataFrame:
    """One row, which changes with whatever a fit depends on."""
    covered = [each.covered for book in books() if (each := modelling_of(book).challengers)]
    parts = [warehouse.read(f"from ({query}) order by all").rows() for query in (_FILES, *covered)]
    own = [name for book in books() for name in book.settings]
    sections = sections_json(settings, ["inputs", "macro", "validation", "challengers", *own])
    work = warehouse.run and warehouse.run.own
    script = work.script_hash if work and work.script.exists() else None
    return pl.DataFrame(
        {"data_hash": [digest([parts, code_version(), script])], "settings": [sections]}
    )


def still_holds(warehouse: Warehouse, settings: Settings, table: str) -> bool:
    """Whether the `fit_stamp` that is stored in that table is today's."""
    query = f"select data_hash, settings from {table}"
    return warehouse.exists(table) and warehouse.read(query).equals(fit_stamp(warehouse, settings))
