"""All holding companies' loans and net charge-offs by quarter, as summed from the FR Y-9C."""

import polars as pl

from lossbook_pipeline.readers.cells.places import NATION
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.economy.observations import observations
from lossbook_pipeline.readers.economy.peer_rates import CHARGE_OFF_RATE, loan_type
from lossbook_pipeline.readers.files.sheets import Sheet
from lossbook_pipeline.readers.panel_rows import report_periods
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

_COLUMNS = ("quarter_end", "segment", "loans", "nco")


def _read(sheet: Sheet, settings: Settings) -> Reading | None:
    if (header_row := sheet.find_header(*_COLUMNS)) is None:
        return None
    positions = locate(sheet, header_row, {name: [name] for name in _COLUMNS})
    table = Table(sheet, header_row, positions, settings.inputs)
    kind = table.mapped("segment", loan_type)
    table.reject(kind.is_null(), Reason.OUT_OF_SCOPE, "segment", "is no one type of loan", True)
    rows = table.numbers("loans", "nco").with_columns(
        series=CHARGE_OFF_RATE + kind, start=report_periods(table, "quarter_end", 3)
    )
    lost, owed = (pl.sum(name).over("series", "start") for name in ("nco", "loans"))
    rows = table.kept(rows).with_columns(
        value=pl.when(pl.col("nco").is_not_null(), owed > 0).then(400 * lost / owed),
        source_series="FR Y-9C " + pl.col("series"),
        geography=pl.lit(NATION),
        frequency=pl.lit("quarterly"),
    )
    return observations(table, rows)


KIND = FileKind("y9c_totals", "FR Y-9C totals by type of loan", "macro_observations", _read)
