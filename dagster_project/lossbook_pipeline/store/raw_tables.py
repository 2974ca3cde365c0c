"""Loading what the readers found into the raw and audit schemas."""

from collections.abc import Sequence

import polars as pl

from lossbook_pipeline.readers.cells.own_columns import EXTRA, KEPT
from lossbook_pipeline.readers.files.recognise import known_kinds
from lossbook_pipeline.readers.sources import Inputs, Source, files_by_book
from lossbook_pipeline.settings import MacroSettings, Settings
from lossbook_pipeline.store.report_table import REPORTS, load_reports
from lossbook_pipeline.store.streams import insert
from lossbook_pipeline.store.warehouse import Warehouse

FED_BY_FILES: tuple[str, ...] = tuple(
    dict.fromkeys(kind.table for kind in known_kinds() if kind.table)
)


def load_inputs(warehouse: Warehouse, inputs: Inputs, settings: Settings) -> None:
    read = [source for source in inputs.sources if source.reading]
    for table in FED_BY_FILES:
        load_rows(
            warehouse, table, [each for each in read if each.kind and each.kind.table == table]
        )
    warehouse.replace("raw.macro_settings", [_macro_settings(settings.macro)])
    warehouse.replace("raw.panel_settings", [panel_settings(settings)])
    warehouse.replace(
        "audit.input_files",
        [pl.DataFrame(map(_file_row, inputs.sources), infer_schema_length=None)],
    )
    excluded = [
        each.reading.excluded_scan.with_columns(file_name=pl.lit(each.name))
        for each in read
        if each.reading and each.reading.reasons()
    ]
    _replace(warehouse, "audit.excluded_rows", excluded, "order by file_name, row_number")
    warehouse.record("inputs", inputs.findings)


def unbalanced_files(warehouse: Warehouse) -> list[str]:
    """The files whose rows read are not the rows in the raw tables plus those excluded."""
    # A row may give several of a raw table's. A bit for each is far less to group than its number.
    marks = "row_number // 64 as word, bit_or(1::ubigint << (row_number % 64)::ubigint) as marks"
    kept = " union all ".join(
        f"select file_name, {marks}, bit_count(marks) as rows from raw.{table} group by 1, 2"
        for table in FED_BY_FILES
    )
    excluded = f"select file_name, {marks}, count(*) from audit.excluded_rows group by 1, 2"
    return warehouse.read(
        f"""
        with words as (
            select file_name, sum(rows) as rows, bit_count(bit_or(marks)) as distinct_rows
            from ({kept} union all {excluded})
            group by file_name, word
        ),
        found as (
            select file_name, sum(rows) as rows, sum(distinct_rows) as distinct_rows
            from words group by file_name
        )
        select file_name
        from audit.input_files full join found using (file_name)
        where coalesce(rows_read, 0) != coalesce(rows, 0) or rows != distinct_rows
        """
    )["file_name"].to_list()


def load_rows(warehouse: Warehouse, table: str, sources: Sequence[Source]) -> None:
    """Make a table of the raw schema hold the rows of these files."""
    rows = {source: raw_rows(source) for source in sources if source.rows_kept}
    if f"raw.{table}" == REPORTS:
        load_reports(warehouse, rows)
    else:
        _replace(warehouse, f"raw.{table}", list(rows.values()))


def _replace(warehouse: Warehouse, table: str, frames: list[pl.LazyFrame], order: str = "") -> None:
    warehouse.replace(table, [])
    if frames:
        insert(warehouse, table, pl.concat(frames, how="diagonal_relaxed"), order)


def raw_rows(source: Source) -> pl.LazyFrame:
    assert source.kind is not None
    rows = source.scan.with_columns(file_name=pl.lit(source.name))
    if source.kind.table == "macro_observations":
        return rows.with_columns(file_kind=pl.lit(source.kind.name))
    for prefix, listed in ((EXTRA, "extra_features"), (KEPT, "kept_columns")):
        if own := [name for name in source.columns if name.startswith(prefix)]:
            entries = [pl.struct(key=pl.lit(name.removeprefix(prefix)), value=name) for name in own]
            rows = rows.with_columns(pl.concat_list(entries).alias(listed)).drop(own)
    return rows


def _file_row(source: Source) -> dict[str, object]:
    reading = source.reading
    return {
        "file_name": source.name,
        "sha256": source.sha256,
        "file_kind": source.kind and source.kind.name,
        "status": source.status,
        "detail": source.detail,
        "rows_read": reading.rows_read if reading else 0,
        "rows_kept": source.rows_kept,
        "rows_excluded": reading.count_excluded() if reading else 0,
        "is_synthetic": source.is_synthetic,
    }


def _macro_settings(macro: MacroSettings) -> pl.DataFrame:
    names = {*macro.extra_series, *macro.publication_lag_months, *macro.carry_forward_months}
    return pl.DataFrame(
        {
            "series": name,
            "is_extra": name in macro.extra_series,
            "publication_lag_months": macro.publication_lag_months.get(name),
            "carry_forward_months": macro.carry_forward_months.get(name),
        }
        for name in sorted(names)
    )


def panel_settings(settings: Settings) -> pl.DataFrame:
    rows = (files.settings_row(settings) for files in files_by_book().values())
    return pl.DataFrame([{name: value for row in rows for name, value in row.items()}])
