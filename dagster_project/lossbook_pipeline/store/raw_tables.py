"""Loading what the readers found into the raw and audit schemas."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import polars as pl

from lossbook_pipeline.readers import progress
from lossbook_pipeline.readers.cells.own_columns import EXTRA
from lossbook_pipeline.readers.files.recognise import known_kinds
from lossbook_pipeline.readers.files.spill import (
    SpilledReading,
    count_excluded,
    excluded_of,
    parts_of,
    reading_of,
)
from lossbook_pipeline.readers.folder import is_synthetic
from lossbook_pipeline.readers.sources import Inputs, Source, files_by_book
from lossbook_pipeline.settings import MacroSettings, Settings
from lossbook_pipeline.store.ordered_parts import ORDERS, ordered_parts, part_count
from lossbook_pipeline.store.warehouse import Warehouse, in_row_groups

FED_BY_FILES: tuple[str, ...] = tuple(
    dict.fromkeys(kind.table for kind in known_kinds() if kind.table)
)


def load_inputs(warehouse: Warehouse, inputs: Inputs, settings: Settings) -> None:
    read = [source for source in inputs.sources if source.reading]
    for table in FED_BY_FILES:
        feeding = [source for source in read if source.kind and source.kind.table == table]
        _load(warehouse, f"raw.{table}", feeding, _raw_parts)
    warehouse.replace("raw.macro_settings", [_macro_settings(settings.macro)])
    warehouse.replace("raw.panel_settings", [panel_settings(settings)])
    warehouse.replace(
        "audit.input_files",
        [pl.DataFrame(map(_file_row, inputs.sources), infer_schema_length=None)],
    )
    _load(warehouse, "audit.excluded_rows", read, _excluded_parts)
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


def _load(
    warehouse: Warehouse,
    table: str,
    sources: Sequence[Source],
    parts: Callable[[Source], Iterator[pl.DataFrame]],
) -> None:
    """A transaction holds every frame until it ends, so a spilled part goes in by itself."""
    is_ordered = table in ORDERS and part_count(sources) > 1
    large = [each for each in sources if is_ordered or isinstance(each.reading, SpilledReading)]
    warehouse.replace(
        table, (rows for each in sources if each not in large for rows in parts(each))
    )
    # Without this, one thread would do most of the work.
    warehouse.connection.execute(f"set preserve_insertion_order = {not is_ordered}")
    with progress.task(f"Loading {table}", sum(reading_of(s).rows_read for s in large)) as advance:
        done = 0
        frames = (rows for each in large for rows in parts(each))
        for rows in ordered_parts(large, parts, ORDERS[table]) if is_ordered else frames:
            part = warehouse.connection.from_arrow(in_row_groups(rows))
            part.query("part", f"insert into {table} by name from part")
            advance(done := done + rows.height)
    warehouse.connection.execute("drop view if exists part; set preserve_insertion_order = true")
    # A step is reused while its tables keep the counts that it last saw.
    warehouse.count(table)


def _raw_parts(source: Source) -> Iterator[pl.DataFrame]:
    return (raw_rows(replace(source, reading=part)) for part in parts_of(reading_of(source)))


def _excluded_parts(source: Source) -> Iterator[pl.DataFrame]:
    name = pl.lit(source.name)
    return (rows.with_columns(file_name=name) for rows in excluded_of(reading_of(source)))


def raw_rows(source: Source) -> pl.DataFrame:
    assert source.kind is not None
    rows = source.rows.with_columns(file_name=pl.lit(source.name))
    if source.kind.table == "macro_observations":
        return rows.with_columns(file_kind=pl.lit(source.kind.name))
    extras = [name for name in rows.columns if name.startswith(EXTRA)]
    if not extras:
        return rows
    entries = [pl.struct(key=pl.lit(name.removeprefix(EXTRA)), value=name) for name in extras]
    return rows.with_columns(extra_features=pl.concat_list(entries)).drop(extras)


def _file_row(source: Source) -> dict[str, object]:
    reading = source.reading
    return {
        "file_name": source.name,
        "sha256": source.sha256,
        "file_kind": source.kind and source.kind.name,
        "status": source.status,
        "detail": source.detail,
        "rows_read": reading.rows_read if reading else 0,
        "rows_kept": reading.rows_kept if reading else 0,
        "rows_excluded": count_excluded(reading) if reading else 0,
        "is_synthetic": is_synthetic(source),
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
