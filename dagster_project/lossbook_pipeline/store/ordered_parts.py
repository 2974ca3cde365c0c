"""Putting a long history in order of loan, so that SQL can take some loans at a time.

Files come a month at a time. Grouping them by loan in that order would hold every loan's state
once for each month.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import polars as pl

from lossbook_pipeline.readers.files.spill import Fetch, columns_of, dealt, reading_of
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.readers.threads import on_threads

# By raw table, the order of its rows. All those that agree in the first column share a `part`.
ORDERS = {"raw.loan_reports": ("source_loan_id", "report_date")}
PART_ROWS = 1_000_000
_SAMPLED_A_PART = 1_000


def part_count(sources: Sequence[Source]) -> int:
    return 1 + sum(reading_of(each).rows_kept for each in sources) // PART_ROWS


def ordered_parts(
    sources: Sequence[Source],
    rows_of: Callable[[Source], Iterator[pl.DataFrame]],
    order: Sequence[str],
) -> Iterator[pl.DataFrame]:
    """Their rows in that order, about PART_ROWS at a time."""
    count, step = part_count(sources), 1 + PART_ROWS // _SAMPLED_A_PART
    keys = chain.from_iterable(columns_of(reading_of(each), order[0]) for each in sources)
    # A cut of a column would keep all of its text in memory.
    sample = pl.Series(sorted(key for each in keys for key in each.to_series()[::step]))
    edges = sample.gather([at * len(sample) // count for at in range(1, count)])
    frames = chain.from_iterable(map(rows_of, sources))
    parts = dealt(frames, pl.lit(edges).search_sorted(pl.col(order[0]), "right"), count)

    def ordered(numbered: tuple[int, list[Fetch]]) -> pl.DataFrame:
        pieces = (pl.read_parquet(fetch()) for fetch in numbered[1])
        return pl.concat(pieces, how="diagonal_relaxed").sort(order).with_columns(part=numbered[0])

    return on_threads(ordered, enumerate(filter(None, parts)))
