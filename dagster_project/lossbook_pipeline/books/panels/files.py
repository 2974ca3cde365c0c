"""Several files of one panel, such as one a quarter."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.panel_rows import PanelReading, with_own_spellings
from lossbook_pipeline.readers.reading import Reason, among
from lossbook_pipeline.readers.sources import Source


def settle_panel(files: list[Source], line: Sequence[str]) -> list[Source]:
    """A row that is in two files counts once. Files that disagree on one stop the run."""
    files = _spelled_alike([file for file in files if file.rows.height], line[-1])
    key, settled = [*line, "period_start"], []
    periods = [set(file.rows["period_start"].unique()) for file in files]
    for index, file in enumerate(files):
        for earlier, its_periods in zip(files[:index], periods, strict=False):
            if its_periods & periods[index]:
                file = _without_rows_of(earlier, file, key)
        settled.append(file)
    return settled


def _without_rows_of(earlier: Source, file: Source, key: list[str]) -> Source:
    shared = file.rows.join(earlier.rows, key, suffix=" before", maintain_order="left")
    if shared.is_empty():
        return file
    for name in (name for name in file.rows.columns if name not in (*key, "row_number")):
        theirs = pl.col(f"{name} before") if name in earlier.rows else pl.lit(None)
        for row in shared.filter(pl.col(name).ne_missing(theirs)).head(1).to_dicts():
            raise UserError(
                f"{file.name}, row {row['row_number']}, and {earlier.name}, row "
                f"{row['row_number before']}, give different values of {name} for {row[key[-2]]} "
                f"in the period from {row['period_start']}. Remove the row that is wrong."
            )
    detail = f"It repeats {earlier.name}."
    if file.rows.select(among(shared).all()).item():
        return file.set_aside("duplicate", Reason.DUPLICATE, detail)
    return file.without(Reason.DUPLICATE, detail, among(shared))


def _spelled_alike(files: list[Source], id_column: str) -> list[Source]:
    """Ids that one file tells apart by their spelling alone keep it in every file."""
    readings = {file: file.reading for file in files if isinstance(file.reading, PanelReading)}
    shared = {plain for reading in readings.values() for plain in reading.shared_ids}
    spelled = {
        file: its.with_rows(with_own_spellings(its.rows, id_column, its.spellings, shared))
        for file, its in readings.items()
    }
    return [replace(file, reading=spelled.get(file, file.reading)) for file in files]
