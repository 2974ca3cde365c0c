"""What a lender knows of its pools by their totals: pool histories, and its own call reports."""

from collections.abc import Iterator, Mapping

import polars as pl

from lossbook.industry.loan_types import named_in
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.readers.call_report_types import CODES, ITEM
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

TABLES = ("raw.pool_histories", "raw.call_report_items")
_AMOUNTS = ("balance", "charge_offs", "recoveries")
_SCHEMA = {
    **dict.fromkeys(("program", "loan_type"), pl.String),
    "quarter_end": pl.Date,
    **dict.fromkeys(_AMOUNTS, pl.Float64),
}
_FILED = f"""
    select last_day(month) as quarter_end, code, 1000 * max(thousands) as amount
    from raw.call_report_items where bank_id = ? and item = '{ITEM}' group by all order by all
"""


def pool_quarters(
    warehouse: Warehouse, settings: Settings, types: Mapping[str, str]
) -> pl.DataFrame:
    """`program, loan_type, quarter_end` and the amounts. `types` are of a book's programmes.

    A pool that is no programme counts for the type in its name. The call reports serve each type
    that has no pool history, under the name of its first programme.
    """
    pools = warehouse.read("from raw.pool_histories order by program, quarter_end, file_name")
    _check_once(pools)
    kinds = {name: types.get(name) or named_in(name) for name in pools["program"].unique()}
    kind = pl.col("program").replace_strict(kinds, default=None, return_dtype=pl.String)
    parts = [pl.DataFrame(schema=_SCHEMA), pools.with_columns(loan_type=kind).select(*_SCHEMA)]
    first = {kind: name for name, kind in [*types.items()][::-1] if kind not in kinds.values()}
    if settings.peers.rssd_id:
        parts += _filed(warehouse, settings.peers.rssd_id, first)
    return pl.concat(parts).drop_nulls("loan_type")


def check_pool_names(warehouse: Warehouse, programs: list[str]) -> None:
    query = "from raw.pool_histories order by file_name, row_number"
    for row in (
        warehouse.read(query).unique("program", keep="first", maintain_order=True).to_dicts()
    ):
        if programs and row["program"] not in programs and not named_in(row["program"]):
            hint = did_you_mean(row["program"], programs) or f" Use one of: {', '.join(programs)}."
            raise UserError(
                f"{row['file_name']}, row {row['row_number']}, column program: {row['program']} is "
                f"neither a programme nor a type of loan.{hint}"
            )


def _check_once(pools: pl.DataFrame) -> None:
    twice = pools.filter(pl.struct("program", "quarter_end").is_duplicated())
    if twice.height:
        one, other = twice.head(2).to_dicts()
        raise UserError(
            f"{one['file_name']}, row {one['row_number']}, and {other['file_name']}, row "
            f"{other['row_number']}, both give {one['program']} for {one['quarter_end']}. Keep one."
        )


def _filed(
    warehouse: Warehouse, rssd_id: int, programs: Mapping[str, str]
) -> Iterator[pl.DataFrame]:
    """Amounts are filed for the year to date. Those after a missing quarter are spread over it."""
    if (items := warehouse.read(_FILED, [str(rssd_id)])).is_empty():
        raise UserError(
            f"{SETTINGS_FILE}: [peers] rssd_id is {rssd_id}, and no call report in inputs/ has "
            "that bank's loans by type. Add the FFIEC's bulk files with schedules RC-C and RI-B."
        )
    wide, day = items.pivot("code", index="quarter_end"), pl.col("quarter_end").dt

    def amount(sums: str) -> pl.Expr:
        filed = (each.split() for each in sums.split("|"))
        whole = (pl.sum_horizontal(c, ignore_nulls=False) for c in filed if {*c} <= {*wide.columns})
        return pl.coalesce(*whole, pl.lit(None, pl.Float64))

    def since_last(values: pl.Expr) -> pl.Expr:
        return values - values.shift(fill_value=0).over(day.year())

    for kind, program in programs.items():
        rows = wide.select(
            "quarter_end", **dict(zip(_AMOUNTS, map(amount, CODES[kind]), strict=True))
        )
        flows = (since_last(pl.col(name)) / since_last(day.quarter()) for name in _AMOUNTS[1:])
        rows = rows.drop_nulls().with_columns(
            *flows, program=pl.lit(program), loan_type=pl.lit(kind)
        )
        yield rows.select(*_SCHEMA)
