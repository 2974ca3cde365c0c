"""Where the loans are concentrated, and the limits that they are held to."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note, some_of, warning
from lossbook_pipeline.planning.position import capital_base
from lossbook_pipeline.planning.programmes import exchange_rates
from lossbook_pipeline.planning.risk_weights import live_lines
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.sections.planning import DIMENSIONS, Limit
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

TABLES = CONCENTRATIONS, LIMITS = "results.concentrations", "results.limits"
NOT_GIVEN, _MOST_BUCKETS = "not given", 1_000
# The US agencies' guidance of 2006: the call report's categories, and the percent of capital.
_SUPERVISORS = {
    "Construction and land": (("1a1", "1a2"), 100.0),
    "Commercial real estate, not owner-occupied": (("1a1", "1a2", "1d", "1e2"), 300.0),
}
_LABEL = pl.col("bucket").str.to_lowercase()
_MEASURES = {
    "capital_pct": "percent of capital",
    "loans_pct": "percent of loans",
    "amount": "amount",
}


def store_concentrations(warehouse: Warehouse, settings: Settings) -> None:
    """Part of a book has none."""
    rates, found, limits = exchange_rates(warehouse), [], []
    findings: list[Finding] = []
    if rates and rates.keys() <= {book.name for book in lending_books()}:
        lines = _with_losses(warehouse, live_lines(warehouse, settings), rates)
        capital = capital_base(warehouse, settings, float(lines["allowance"].sum()))
        totals = {name: _by(lines, name, capital) for name in _dimensions(settings)}
        found = [each.head(_MOST_BUCKETS) for each in totals.values()]
        limits = list(_of_supervisors(lines, capital)) if capital else []
        for number, limit in enumerate(settings.limits, 1):
            if limit.capital_pct and not capital:
                raise UserError(
                    f"{SETTINGS_FILE}: [[limits]] number {number} is a share of capital. Give "
                    "tier1_capital under [capital]."
                )
            limits += _tested(limit, totals[limit.by])
            findings += _of_absent(limit, number, totals[limit.by])
    rows = pl.DataFrame(limits)
    if limits:
        rows = rows.with_columns(is_breached=pl.col("value").round(6) > pl.col("most"))
        findings += _breaches(rows.filter("is_breached"))
    warehouse.replace(CONCENTRATIONS, found)
    warehouse.replace(LIMITS, [rows])
    warehouse.record("limits", findings)


def _dimensions(settings: Settings) -> tuple[str, ...]:
    return *DIMENSIONS, *settings.loans.keep_columns


def _with_losses(
    warehouse: Warehouse, lines: pl.DataFrame, rates: dict[str, float]
) -> pl.DataFrame:
    """The lender's own part of each line's expected loss over a year, and of the tail."""
    parts = [
        warehouse.read(
            f"""
            select {book.line}_id as line_id, expected_loss, es_contribution as tail
            from {book.table("contributions")} where horizon_months = 12
            """
        ).with_columns(pl.col(pl.Float64) * rates[book.name], book=pl.lit(book.name))
        for book in lending_books()
        if book.name in rates
    ]
    own = 1 - pl.col("guaranteed_share").fill_null(0)
    return lines.join(
        pl.concat(parts), ["book", "line_id"], "left", maintain_order="left"
    ).with_columns(
        pl.col("expected_loss", "tail") * own,
        exposure=pl.col("balance") + pl.col("undrawn") * ~pl.col("is_cancellable"),
        borrower=pl.coalesce("borrower_id", "line_id"),
    )


def _by(lines: pl.DataFrame, name: str, capital: float | None) -> pl.DataFrame:
    """The largest come first."""
    bucket = pl.selectors.by_name(name).replace("MISSING", None).fill_null(NOT_GIVEN)
    sums = pl.col("exposure", "expected_loss", "tail").fill_null(0).cum_sum().last()
    rows = lines.group_by(bucket=bucket, maintain_order=True).agg(sums, loans=pl.len())
    exposure, tail = pl.col("exposure"), pl.col("tail")
    return rows.sort("exposure", "bucket", descending=[True, False]).select(
        *("bucket", "loans", exposure.round(2), pl.col("expected_loss").round(2)),
        dimension=pl.lit(name),
        loans_pct=(100 * exposure / exposure.sum()).fill_nan(None),
        capital_pct=100 * exposure / pl.lit(capital, pl.Float64),
        tail_pct=(100 * tail / tail.sum()).fill_nan(None),
    )


def _of_supervisors(lines: pl.DataFrame, capital: float) -> Iterator[dict[str, Any]]:
    for name, (categories, most) in _SUPERVISORS.items():
        if owed := float(lines.filter(pl.col("category").is_in(categories))["balance"].sum()):
            named = {"set_by": "supervisors", "dimension": "call_code", "bucket": name}
            sizes = {"exposure": round(owed, 2), "value": 100 * owed / capital, "most": most}
            yield named | sizes | {"measure": _MEASURES["capital_pct"]}


def _tested(limit: Limit, totals: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """All that pass it, or else the nearest."""
    measure = next(name for name in _MEASURES if getattr(limit, name))
    most, value = getattr(limit, measure), "exposure" if measure == "amount" else measure
    rows = totals.select("bucket", "exposure", value=value)
    if limit.among:
        own = rows.filter(_LABEL.is_in([each.lower() for each in limit.among]))
        rows = own.select(
            pl.lit(", ".join(limit.among)).alias("bucket"), pl.sum("exposure", "value")
        )
    rows = rows.remove(bucket=NOT_GIVEN)
    over = rows.filter(pl.col("value") > most)
    named = {"set_by": "you", "dimension": limit.by, "measure": _MEASURES[measure], "most": most}
    yield from (row | named for row in (over if over.height else rows.head(1)).to_dicts())


def _of_absent(limit: Limit, number: int, totals: pl.DataFrame) -> Iterator[Finding]:
    """A limit that covers nothing would never be breached, so it must not pass unseen."""
    known = totals.remove(bucket=NOT_GIVEN).select(_LABEL).to_series()
    if known.is_empty():
        yield warning(f"[[limits]] number {number} is NOT TESTED, since no loan has a {limit.by}.")
    elif absent := [each for each in limit.among if each.lower() not in known]:
        count = f"{len(absent)} of its borrowers" if limit.by == "borrower" else some_of(absent)
        yield note(f"[[limits]] number {number}: no live loan has {count}. Check the spelling.")


def _breaches(rows: pl.DataFrame) -> Iterator[Finding]:
    """Warnings are passed round, so it names no borrower, and a kept column may hold some."""
    texts = []
    for (dimension, measure, most), own in rows.group_by(
        "dimension", "measure", "most", maintain_order=True
    ):
        whose = some_of(own["bucket"].to_list())
        if dimension == "borrower":
            whose = f"{own.height} borrower{'s' * (own.height > 1)}"
        elif dimension not in (*DIMENSIONS, "call_code"):
            whose = f"{own.height} value{'s' * (own.height > 1)} of {dimension}"
        unit = str(measure).replace("percent", "%").replace("amount", "")
        texts.append(f"{whose}, at {own['value'][0]:,.1f}{unit} against {most:,.10g}")
    if texts:
        yield warning(f"OVER A LIMIT: {'; '.join(texts)}. See `lossbook query limits`.")
