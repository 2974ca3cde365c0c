"""`lossbook inspect`: what a file is recognised as, and its problems."""

import sys
from pathlib import Path
from typing import Final

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.formatting import csv_text
from lossbook_pipeline.readers.files.recognise import check_readable, read_path
from lossbook_pipeline.readers.files.spill import columns_of, count_excluded, outlined, parts_of
from lossbook_pipeline.readers.folder import is_synthetic
from lossbook_pipeline.readers.reading import Reading
from lossbook_pipeline.readers.sources import Source, files_by_book
from lossbook_pipeline.settings import SETTINGS_FILE, Settings, load_settings

_LISTS = pl.selectors.by_dtype(pl.List(pl.String))


def settings_near(file: Path, workspace: Path | None) -> Settings:
    """The named workspace's settings, else those of a folder above the file, else of this one."""
    if workspace and not workspace.is_dir():
        raise UserError(f"--workspace is {workspace}, which is not a folder. Correct it.")
    folders = [workspace] if workspace else [*file.absolute().parents, Path()]
    return load_settings(next((f for f in folders if (f / SETTINGS_FILE).is_file()), folders[-1]))


def inspect(file: Path, show_rows: bool, workspace: Path | None) -> None:
    """With `show_rows` the rows go to standard output, and all else to standard error."""
    settings = settings_near(file, workspace)
    sources = list(read_path(file, str(file), settings))
    readings = [source.reading for source in sources if source.reading]
    summary = "\n".join(line for source in sources for line in _summary(source))
    # A workspace has one mapping, so a second would not paste.
    mapping = next((source.mapping for source in sources if source.mapping), "")
    stream = sys.stderr if show_rows else sys.stdout
    if all(source.status == "ignored" for source in sources) and sources:
        print(summary, file=stream)
        return
    if not readings:
        print(mapping, end="", file=stream, flush=True)
        raise UserError(summary)
    print(summary, mapping, sep="\n", end="", file=stream)
    for reading in readings:
        check_readable(reading, settings.inputs.max_unreadable_share)
    if show_rows:
        _print_rows(readings)


def _print_rows(readings: list[Reading]) -> None:
    """A part at a time, under one header that has the columns of all."""
    how: Final = "diagonal_relaxed"
    columns = pl.concat([next(parts_of(reading)).rows.clear() for reading in readings], how=how)
    parts = (part.rows for reading in readings for part in parts_of(reading))
    for at, part in enumerate(parts):
        rows = pl.concat([columns, part], how=how).drop("row_number")
        rows = rows.with_columns(_LISTS.list.join(","))
        text = csv_text(rows)
        sys.stdout.write(text.removeprefix(csv_text(rows.clear())) if at else text)


def _summary(source: Source) -> list[str]:
    reading, rows = source.reading, outlined(source).rows
    if source.kind is None or reading is None:
        return [f"{source.name}: {source.detail}"]
    label = ", synthetic" if is_synthetic(source) else ""
    lines = [
        f"{reading.rows_read:,} rows read: {reading.rows_kept:,} kept, "
        f"{count_excluded(reading):,} left out"
    ]
    if rows.height and {"source_loan_id", "report_date"} <= set(rows.columns):
        ids = pl.concat(part.unique() for part in columns_of(reading, "source_loan_id"))
        lines.append(f"{ids.n_unique():,} loans, in reports from {_span(rows['report_date'])}")
    if rows.height and {"approval_date", "status"} <= set(rows.columns):
        statuses = (part.fill_null("with no status") for part in columns_of(reading, "status"))
        parts = (part.group_by("status").len() for part in statuses)
        counts = pl.concat(parts).group_by("status").sum().sort("status").iter_rows()
        lines.append(", ".join(f"{count:,} {status}" for status, count in counts))
        lines.append(f"approved from {_span(rows['approval_date'])}")
    key = next((each.line_key for each in files_by_book().values() if each.has(source.kind)), ())
    if rows.height and key:
        lines.append(f"{rows.n_unique(key):,} ids, in periods from {_span(rows['period_start'])}")
    if rows.height and "series" in rows:
        names = rows["series"].unique(maintain_order=True).to_list()
        more = f" and {len(names) - 8} more" if len(names) > 8 else ""
        lines.append(f"series: {', '.join(names[:8])}{more}")
        lines.append(f"periods from {_span(rows['period_start'])}")
    if rows.height and "geography" in rows:
        levels = rows.group_by("geography_level", "frequency").agg(pl.col("geography").n_unique())
        lines += [f"{level}: {n:,}, {frequency}" for level, frequency, n in sorted(levels.rows())]
    lines += [reading.describe(reason) for reason in reading.reasons()]
    lines += [finding.message for finding in reading.findings]
    title = f"{source.name}: {source.kind.description} ({source.kind.name}{label})"
    return [title, *(f"  {line.removeprefix(source.name).lstrip(',: ')}" for line in lines)]


def _span(dates: pl.Series) -> str:
    return f"{dates.min()!s} to {dates.max()!s}"
