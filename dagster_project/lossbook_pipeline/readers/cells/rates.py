"""Interest rates, which a file may write as percentages, as fractions, or as some of each."""

from collections import Counter

import polars as pl

from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.files.evidence import Counts

# A few loans may well bear next to no interest.
_FEW_SHARE, _FEW_LOANS = 0.1, 2


def is_small(table: Table, field: str, rate: pl.Series, under: float) -> pl.Series:
    """Which rates are low enough to be fractions. One that is written with % is none."""
    is_bare = ~table.text(field).str.contains(r"(?i)%|bp")
    return ((rate > 0) & (rate < under) & is_bare & table.is_kept).fill_null(False)


def may_be_fractions(table: Table, rate: pl.Series, small: pl.Series, pools: pl.Series) -> bool:
    """Whether the `small` rates are too many, in the file or in one of its `pools`."""
    rows = pl.DataFrame({"pool": pools, "small": small}).filter((rate > 0) & table.is_kept)
    counts = Counter({(pool, is_so): n for pool, is_so, n in rows.group_by(pl.all()).len().rows()})
    return table.inferred("rates", counts, _are_many)


def _are_many(counts: Counts) -> bool:
    pools = {pool for pool, _ in counts}
    sizes = [(counts[pool, True], counts[pool, False]) for pool in pools]
    return any(
        (small and not others) or (small >= _FEW_LOANS and small > _FEW_SHARE * (small + others))
        for small, others in sizes
    )
