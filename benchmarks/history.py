"""Time and peak memory on a lender's monthly history of synthetic loans, and on adding a month.

    python benchmarks/history.py 100000 parquet            # a file a month
    python benchmarks/history.py 100000 zip --one-file     # all but the last month in one file
    python benchmarks/history.py 100000 parquet --run      # the whole of `lossbook run`

The book has that many loans in each of 60 months, since a new loan takes the place of one that
ends. Without `--run`, the files are only read into the raw tables. With it, the models are
approved before the last month comes. Linux only.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl
from end_to_end import approve, measure
from pyarrow import parquet

from lossbook_pipeline.sample.economy import MONTHS, STATES, Economy, month_start
from lossbook_pipeline.workspace import Workspace

REPORTS, TERM = 60, 120
# A month's chance of paying all the arrears, by instalments missed.
CURE = np.array([0, 0.5, 0.3, 0.15, 0.08, 0.05, 0.03])


def monthly_reports(loans: int, economy: Economy) -> Iterator[pl.DataFrame]:
    """Level-payment loans that fall behind more often when unemployment is high."""
    random, first = np.random.default_rng(1), MONTHS - REPORTS
    starts = pl.Series(map(month_start, range(MONTHS)))
    number, approved = np.arange(loans), first - random.integers(0, 48, loans)
    state, day = random.integers(0, len(STATES), loans), random.integers(0, 28, loans)
    amount, rate = random.integers(50, 900, loans) * 100.0, random.uniform(4, 12, loans).round(2)
    missed = np.zeros(loans, dtype=np.int64)
    for month in range(first, MONTHS):
        slips, ends = random.random((2, loans))
        chance = 0.004 * np.exp(0.2 * (economy.known_unemployment(state, month) - 5))
        missed = np.where(missed, (slips > CURE[missed.clip(max=6)]) * (missed + 1), slips < chance)
        missed *= approved < month
        growth, paid = 1 + rate / 1200, month - approved - missed
        owed = (amount * (growth**TERM - growth**paid) / (growth**TERM - 1)).round(2)
        is_lost, is_paid = (missed > 5) & (ends < 0.3), (missed == 0) & (ends < 0.005)
        is_over = is_lost | is_paid
        yield pl.select(
            loan_id="SYN" + pl.lit(pl.Series(number)).cast(pl.String).str.zfill(8),
            report_date=month_start(month + 1) - timedelta(1),
            balance=owed * ~is_over,
            days_past_due=30 * missed * ~is_over,
            status=pl.Series(["live", "paid", "charged off"])[is_paid + 2 * is_lost],
            charge_off_amount=(owed * is_lost * (0.2 + 2 * ends)).round(2),
            approval_date=starts[approved] + pl.duration(days=pl.lit(pl.Series(day))),
            approved_amount=amount,
            term_months=TERM,
            interest_rate_pct=rate,
            borrower_state=pl.Series(STATES)[state],
            is_synthetic=True,
        )
        number[is_over] = number.max() + 1 + np.arange(is_over.sum())
        approved[is_over], missed[is_over] = month + 1, 0


def write_parquet(path: Path, frames: Iterable[pl.DataFrame]) -> None:
    tables = (frame.to_arrow() for frame in frames)
    first = next(tables)
    with parquet.ParquetWriter(path.with_suffix(".parquet"), first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def write_zip(path: Path, frames: Iterable[pl.DataFrame]) -> None:
    with (
        zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED, True, 1) as archive,
        archive.open("reports.csv", "w", force_zip64=True) as member,
    ):
        for at, frame in enumerate(frames):
            member.write(frame.write_csv(include_header=at == 0).encode())


WRITERS = {"parquet": write_parquet, "zip": write_zip}


def write_book(workspace: Workspace, loans: int, form: str, is_one_file: bool) -> None:
    """The last month's file waits beside inputs/."""
    economy, write = Economy.draw(1), WRITERS[form]
    workspace.inputs.mkdir(parents=True)
    economy.long_table().write_csv(workspace.inputs / "synthetic_macro.csv")
    reports = monthly_reports(loans, economy)
    earlier = islice(reports, REPORTS - 1)
    for at, frames in enumerate([earlier] if is_one_file else ([each] for each in earlier)):
        write(workspace.inputs / f"synthetic_{at + 1:02}", frames)
    write(workspace.root / f"synthetic_{REPORTS}", reports)


def read(workspace: Workspace) -> None:
    """What a run's first step does."""
    from lossbook_pipeline.store.dbt_project import BuildFolder
    from lossbook_pipeline.store.machine import database_limits
    from lossbook_pipeline.store.raw_tables import load_inputs, unbalanced_files
    from lossbook_pipeline.store.reading_cache import ReadingCache
    from lossbook_pipeline.store.sql_text import connect
    from lossbook_pipeline.store.warehouse import Warehouse

    folder, settings = BuildFolder(workspace), workspace.settings()
    tables = folder.source_tables()
    started = time.perf_counter(), time.process_time()
    cache = ReadingCache(workspace)
    inputs = cache.read_inputs(settings)
    report(f"Read {len(cache.read_anew)} of {len(inputs.sources)} files", started)
    with connect(folder.database) as connection:
        warehouse = Warehouse(
            connection, tables, database_limits(settings.compute.database_memory_gb)
        )
        load_inputs(warehouse, inputs, settings)
        assert not unbalanced_files(warehouse)
        report(f"  and loaded {warehouse.count('raw.loan_reports'):,} reports", started)


def report(step: str, started: tuple[float, float]) -> None:
    seconds, processor = time.perf_counter() - started[0], time.process_time() - started[1]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{step}: {seconds:.0f} s ({processor:.0f} s of processor time), peak {peak:.2f} GB")


def run(workspace: Workspace) -> None:
    measure(workspace.root, [])
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{used.ru_utime + used.ru_stime:.0f} s of processor time")


def apart(work: Callable[..., None], *arguments: object) -> None:
    """In a process of its own, which has its own peak of memory."""
    process = multiprocessing.get_context("spawn").Process(target=work, args=arguments)
    process.start()
    process.join()
    if process.exitcode:
        raise SystemExit(process.exitcode)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("loans", type=int)
    parser.add_argument("form", choices=WRITERS)
    parser.add_argument("--one-file", action="store_true")
    parser.add_argument("--run", action="store_true")
    options = parser.parse_args()
    work = run if options.run else read
    with tempfile.TemporaryDirectory() as root:
        workspace = Workspace(Path(root))
        apart(write_book, workspace, options.loans, options.form, options.one_file)
        apart(work, workspace)
        if options.run:
            approve(workspace.root)
        (last,) = workspace.root.glob("synthetic_*")
        last.rename(workspace.inputs / last.name)
        print("With one more month:", flush=True)
        apart(work, workspace)


if __name__ == "__main__":
    main()
