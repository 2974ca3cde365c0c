"""Whether the bank files of a folder make one panel."""

from pathlib import PurePosixPath

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.recognise import Source


def check_bank_files(own: list[Source], schedules: list[Source]) -> None:
    if own and schedules:
        raise UserError(
            f"{own[0].name} and {schedules[0].name} are different bank panels, and one model "
            "cannot serve both. Give each its own workspace."
        )
    seen: dict[tuple[str, object], str] = {}
    for file in schedules:
        key = PurePosixPath(file.name).name, file.rows["month"][0]
        if seen.setdefault(key, file.name) != file.name:
            raise UserError(
                f"{file.name} and {seen[key]} are the same schedule of the same quarter, and "
                "differ. Banks amend their reports: keep only the later download."
            )
    if len(own) > 1:
        values = pl.concat(file.rows.with_columns(file=pl.lit(file.name)) for file in own)
        differs = pl.col("value").n_unique().over("bank_id", "period_start", "name") > 1
        clashes = values.drop_nulls("value").filter(differs).sort("bank_id", "period_start", "name")
        if clashes.height:
            one, other = clashes.head(2).to_dicts()
            raise UserError(
                f"{one['file']}, row {one['row_number']}, and {other['file']}, row "
                f"{other['row_number']}, both give {one['name']} for bank {one['bank_id']} in "
                f"{one['period_start']:%Y-%m}, and the files disagree on it. Keep the right one."
            )
