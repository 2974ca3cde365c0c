"""Time and peak memory of a whole run on synthetic books of several sizes, step by step.

    python benchmarks/scale.py [LOANS...]

By default 200,000 and 2 million loans, which takes about 15 GB of disk. Linux only.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import duckdb
from end_to_end import measure

from lossbook_pipeline.sample import write_planted_books


def main(sizes: list[int]) -> None:
    times = []
    for loans in sizes:
        with tempfile.TemporaryDirectory() as folder:
            workspace = Path(folder)
            with ProcessPoolExecutor(1) as apart:
                apart.submit(write_planted_books, workspace, loans, 1, 0, 0, 0).result()
            times.append(measure(workspace, []))
            with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as published:
                ((months,),) = published.sql("select count(*) from marts.loan_months").fetchall()
            size = (workspace / "warehouse.duckdb").stat().st_size
            print(f"{loans:,} loans, {months:,} loan-months, a warehouse of {size / 1e9:.1f} GB\n")
    print(f"{sizes[-1] / sizes[0]:g} times the loans took {times[-1] / times[0]:.1f} times as long")


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or [200_000, 2_000_000])
