"""`lossbook inspect`: what a file is recognised as, and its problems."""

import sys
from pathlib import Path

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding
from lossbook_pipeline.formatting import csv_text
from lossbook_pipeline.readers.files.recognise import check_readable, read_path
from lossbook_pipeline.readers.reading import Reading
from lossbook_pipeline.readers.sources import Source, files_by_book
from lossbook_pipeline.settings import SETTINGS_FILE, Settings, load_settings

_TOTALLED = (
    *("balance", "participation_sold", "deferred_fees", "premium", "accrued_interest"),
    "undrawn_commitment",
)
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
    sources, findings = _as_in_a_run(list(read_path(file, str(file), settings)), settings)
    readings = [source.reading for source in sources if source.reading]
    lines = [line for source in sources for line in _summary(source)]
    summary = "\n".join([*lines, *(f"  {finding.message}" for finding in findings)])
    # The sheets of a workbook share its pattern, so a second mapping would not paste.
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


def _as_in_a_run(sources: list[Source], settings: Settings) -> tuple[list[Source], list[Finding]]:
    by_name, findings = {source.name: source for source in sources}, []
    for files in files_by_book().values():
        read, found = files.alone([each for each in sources if files.has(each.kind)], settings)
        by_name |= {source.name: source for source in read}
        findings += found
    return [by_name[s.name] if len(by_name) == len(sources) else s for s in sources], findings


def _print_rows(readings: list[Reading]) -> None:
    """A batch at a time, under one header that has the columns of all."""
    rows = pl.concat([reading.kept.scan for reading in readings], how="diagonal_relaxed")
    rows = rows.drop("row_number").with_columns(_LISTS.list.join(","))
    sys.stdout.write(header := csv_text(rows.clear().collect()))
    for batch in rows.collect_batches():
        sys.stdout.write(csv_text(batch).removeprefix(header))


def _summary(source: Source) -> list[str]:
    reading, rows = source.reading, source.scan
    if source.kind is None or reading is None:
        return [f"{source.name}: {source.detail}"]
    label = ", synthetic" if source.is_synthetic else ""
    lines = [
        f"{reading.rows_read:,} rows read: {reading.rows_kept:,} kept, "
        f"{reading.count_excluded():,} left out"
    ]
    columns = set(source.columns if source.rows_kept else ())
    if {"source_loan_id", "report_date"} <= columns:
        loans = rows.select("source_loan_id").unique().collect().height
        lines.append(f"{loans:,} loans, in reports from {_span(rows, 'report_date')}")
    if {"source_loan_id", "balance"} <= columns:
        lines.append(_balances(rows))
    if "posted_date" in columns:
        lost, back = rows.select(pl.sum("charge_off_amount", "recovery_amount")).collect().row(0)
        lines.append(f"posted from {_span(rows, 'posted_date')}")
        lines.append(f"charge-offs {lost:,.2f}, recoveries {back:,.2f}")
    if {"approval_date", "status"} <= columns:
        counts = rows.group_by(pl.col("status").fill_null("with no status")).len().collect()
        lines.append(", ".join(f"{count:,} {status}" for status, count in sorted(counts.rows())))
        lines.append(f"approved from {_span(rows, 'approval_date')}")
    key = next((each.line_key for each in files_by_book().values() if each.has(source.kind)), ())
    if columns and key:
        ids = source.rows.n_unique(key)
        lines.append(f"{ids:,} ids, in periods from {_span(rows, 'period_start')}")
    if "series" in columns:
        names = source.rows["series"].unique(maintain_order=True).to_list()
        more = f" and {len(names) - 8} more" if len(names) > 8 else ""
        lines.append(f"series: {', '.join(names[:8])}{more}")
        lines.append(f"periods from {_span(rows, 'period_start')}")
    if "geography" in columns:
        levels = source.rows.group_by("geography_level", "frequency").agg(pl.n_unique("geography"))
        lines += [f"{level}: {n:,}, {frequency}" for level, frequency, n in sorted(levels.rows())]
    lines += [reading.describe(reason) for reason in reading.reasons()]
    lines += [finding.message for finding in reading.findings]
    title = f"{source.name}: {source.kind.description} ({source.kind.name}{label})"
    return [title, *(f"  {line.removeprefix(source.name).lstrip(',: ')}" for line in lines)]


def _balances(rows: pl.LazyFrame) -> str:
    """To be set against the loan system's own totals."""
    names, when = rows.collect_schema().names(), ""
    if "report_date" in names:
        last = rows.select(pl.max("report_date")).collect().item()
        rows, when = rows.filter(pl.col("report_date") >= last.replace(day=1)), f"on {last}, "
    sums = (
        rows.select(pl.sum(*(name for name in _TOTALLED if name in names)))
        .collect()
        .row(0, named=True)
    )
    return when + ", ".join(f"{name} {total:,.2f}" for name, total in sums.items())


def _span(rows: pl.LazyFrame, column: str) -> str:
    return "{} to {}".format(
        *rows.select(first=pl.min(column), last=pl.max(column)).collect().row(0)
    )
