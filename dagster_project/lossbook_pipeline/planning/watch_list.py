"""The loans whose risk has risen most since the last close."""

import polars as pl

from lossbook_pipeline.closing.line_ids import with_todays_ids
from lossbook_pipeline.closing.listing import CLOSES
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.planning.programmes import LINES
from lossbook_pipeline.portfolio.dates import as_of_date
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

TABLE = "results.loan_watch_list"
# A loan is listed if its risk is up by both this ratio and this much.
_RATIO, _RISE, _MOST_LOANS = 1.25, 0.001, 1_000
_COVERAGE = (pl.col("modelled") / pl.col("balance")).alias("coverage")


def store_watch_list(workspace: Workspace, warehouse: Warehouse, _: Settings) -> None:
    query = f"select folder from {CLOSES} where is_standing and as_of_date < ? order by as_of_date"
    day = as_of_date(warehouse)
    folders, rows = warehouse.read(query, [str(day)])["folder"].to_list() if day else [], []
    if folders:
        close = with_todays_ids(warehouse, Record.open(workspace.closes / folders[-1]))
        now = warehouse.read(f"from {LINES} where balance > 0 order by book, line_id")
        rows.append(risen(now, close.table("line_allowances")).with_columns(since_date=close.as_of))
    warehouse.replace(TABLE, rows)


def risen(now: pl.DataFrame, then: pl.DataFrame) -> pl.DataFrame:
    """By the one-year PD. A close of an earlier release kept none, so there it is by coverage."""
    risk = "pd_1y" if "pd_1y" in then else "coverage"
    standing = pl.selectors.by_name("risk_rating", "ageing", "pd_1y", require_all=False)
    earlier = then.filter(pl.col("balance") > 0).select("book", "line_id", standing, _COVERAGE)
    rows = now.select("book", "line_id", "borrower_id", "program", "balance", standing, _COVERAGE)
    rows = rows.join(earlier, ["book", "line_id"], suffix="_then", maintain_order="left")
    own, was = pl.col(risk), pl.col(f"{risk}_then")
    return (
        rows.with_columns(rise=own - was)
        .filter(own >= _RATIO * was, pl.col("rise") >= _RISE)
        .sort("rise", "balance", descending=True, maintain_order=True)
        .head(_MOST_LOANS)
        .with_row_index("position", 1)
    )
