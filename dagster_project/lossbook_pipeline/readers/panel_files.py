"""Several files of one panel, such as one a quarter."""

from dataclasses import replace

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.panel_rows import LINE_KEYS
from lossbook_pipeline.readers.reading import Reason
from lossbook_pipeline.readers.recognise import Source
from lossbook_pipeline.settings import Settings

_OPENING_DATES = {"facility_reports": "origination_date", "account_statements": "opened_date"}


def settle_panel(files: list[Source], table: str, settings: Settings) -> list[Source]:
    """A row that is in two files counts once. Files that disagree on one stop the run."""
    for file in files:
        _check_vintages(file, _OPENING_DATES[table], settings.loans.first_vintage)
    if table == "account_statements" and len({file.kind for file in files}) > 1:
        other = next(file for file in files if file.kind is not files[0].kind)
        raise UserError(
            f"{files[0].name} and {other.name} are card files in different layouts, whose "
            "defaults mean different things. Give each its own workspace."
        )
    key, settled = [*LINE_KEYS[table], "period_start"], []
    periods = [set(file.rows["period_start"].unique()) for file in files]
    for index, file in enumerate(files):
        for earlier, its_periods in zip(files[:index], periods, strict=False):
            if its_periods & periods[index]:
                file = _without_rows_of(earlier, file, key)
        settled.append(file)
    return settled


def _without_rows_of(earlier: Source, file: Source, key: list[str]) -> Source:
    shared = file.rows.join(earlier.rows, key, suffix=" before", maintain_order="left")
    if shared.is_empty() or file.reading is None:
        return file
    for name in (name for name in file.rows.columns if name not in (*key, "row_number")):
        theirs = pl.col(f"{name} before") if name in earlier.rows else pl.lit(None)
        for row in shared.filter(pl.col(name).ne_missing(theirs)).head(1).to_dicts():
            raise UserError(
                f"{file.name}, row {row['row_number']}, and {earlier.name}, row "
                f"{row['row_number before']}, give different values of {name} for {row[key[-2]]} "
                f"in the period from {row['period_start']}. Keep only the file that is right."
            )
    detail = f"It repeats {earlier.name}."
    is_shared = pl.col("row_number").is_in(shared["row_number"].implode())
    if file.rows.select(is_shared.all()).item():
        return file.set_aside("duplicate", Reason.DUPLICATE, detail)
    return replace(file, reading=file.reading.without(Reason.DUPLICATE, detail, is_shared))


def _check_vintages(file: Source, opened: str, first: int) -> None:
    day = pl.min_horizontal(opened, "period_start")
    for row, found in file.rows.filter(day.dt.year() < first).select("row_number", day).rows()[:1]:
        raise UserError(
            f"{file.name}, row {row}: {found} is before {first}, the first vintage. Correct it, "
            "or lower first_vintage under [loans] in lossbook.toml."
        )
