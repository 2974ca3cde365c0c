"""A user's own bank panels, of raw items or of ready indicators; and the events to be foreseen."""

import re
from functools import partial
from typing import Any

import polars as pl

from lossbook_pipeline.findings import note, warning
from lossbook_pipeline.readers.loan_rows import flags, is_numeric
from lossbook_pipeline.readers.panel_rows import ids, one_row_each
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.readers.sheets import Sheet, header_key
from lossbook_pipeline.readers.table import Table, locate
from lossbook_pipeline.settings import Settings

RAW_ITEMS = (
    *("total_assets", "hqla", "outflows", "inflows"),
    *("encumbered_assets", "collateral_reused", "collateral_received"),
    *("encumbered_eligible_assets", "eligible_collateral_reused"),
    *("eligible_assets", "eligible_collateral_received", "sight_deposits"),
    *("excess_liquidity", "pool_overcollateralisation", "uncommitted_eligible_securities"),
    *("outstanding_bonds", "maturing_bonds", "net_bond_issues"),
    *("central_bank_funding", "total_funding", "non_performing_loans", "gross_loans"),
    *("cet1_capital", "tier1_capital", "total_capital", "risk_weighted_assets"),
)
# A panel with this many of the raw items is one of raw items.
_LEAST_ITEMS = 4
_BANK = ["bank_id", "bank", "idrssd", "rssd"]
_PANEL = {
    "bank_id": _BANK,
    "month": ["date", "month", "quarter", "period", "period_start", "report_date"],
    "bank_name": ["bank_name", "name"],
    "is_synthetic": ["is_synthetic"],
}
_EVENTS = {
    "bank_id": _BANK,
    "event_type": ["event_type", "type", "event"],
    "start": ["start", "start_date"],
    "end": ["end", "end_date"],
    "is_synthetic": ["is_synthetic"],
}
_OUTCOME = re.compile("crisis|distress|fail|default|target|label|outcome|event")
_OF_FACILITIES = {"loannumber", "outstandingbalance", "committedbalance"}


def _month(table: Table, field: str, is_end: bool, **options: Any) -> pl.Series:
    """A quarter stands for its first month or, with `is_end`, its last."""
    periods = table.periods(field, **options)
    is_wider = ~periods["frequency"].is_in(["monthly", "quarterly"])
    table.reject(is_wider, Reason.UNREADABLE, field, "is no month or quarter. Give one", True)
    later = pl.when((pl.col("frequency") == "quarterly") & is_end).then(pl.lit("2mo"))
    month = pl.col("start").dt.offset_by(later.otherwise(pl.lit("0d"))).dt.month_start()
    return periods.select(month).to_series()


def _read_panel(is_raw: bool, sheet: Sheet, settings: Settings) -> Reading | None:
    header_row = sheet.find_any_header(_PANEL["bank_id"], _PANEL["month"])
    if header_row is None:
        return None
    header = sheet.head[header_row]
    items = locate(sheet, header_row, {name: [name] for name in RAW_ITEMS})
    if (len(items) >= _LEAST_ITEMS) != is_raw or _OF_FACILITIES & set(map(header_key, header)):
        return None
    keys = locate(sheet, header_row, _PANEL)
    others = settings.banks.extra_indicators if is_raw else filter(None, header)
    named = locate(sheet, header_row, {f"value {name}": [name] for name in others})
    values = {field: at for field, at in named.items() if at not in keys.values()}
    table = Table(sheet, header_row, keys | values | (items if is_raw else {}), settings.inputs)
    names = {field: field.removeprefix("value ") for field in _indicators(table, values, settings)}
    if is_raw and (absent := [name for name in RAW_ITEMS if name not in items]):
        lost = "so the indicators that need them are left out"
        table.findings.append(warning(f"{sheet.name} lacks {', '.join(absent)}, {lost}."))
    if not (fields := [*names, *(items if is_raw else ())]):
        return None
    rows = table.numbers(*fields, percent=dict.fromkeys(names, 0.01)).with_columns(
        bank_id=ids(table, "bank_id"),
        period_start=_month(table, "month", is_end=True),
        bank_name=table.text("bank_name"),
        is_synthetic=flags(table, "is_synthetic"),
    )
    kept = one_row_each(table, table.kept(rows), ["bank_id"]).rows
    long = kept.unpivot(fields, index=[name for name in kept.columns if name not in fields])
    return table.reading(
        long.with_columns(
            name=pl.col("variable").replace(names), is_item=~pl.col("variable").is_in(list(names))
        )
        .drop("variable")
        .sort("row_number", "name")
    )


def _indicators(table: Table, fields: dict[str, int], settings: Settings) -> list[str]:
    """The columns of numbers, less any that looks like the outcome and is not asked for."""
    wanted, kept = set(map(header_key, settings.banks.extra_indicators)), []
    for field in fields:
        key, place = header_key(table.label(field)), f"{table.name}, column {table.label(field)}"
        if _OUTCOME.search(key) and key not in wanted:
            told = "it may be the outcome, so it is no indicator unless extra_indicators names it"
            table.findings.append(warning(f"{place}: {told}."))
        elif table.text(field).count() and not is_numeric(table.text(field), 0.5):
            table.findings.append(note(f"{place}: it holds no numbers, and is not used."))
        else:
            kept.append(field)
    return kept


def _read_events(sheet: Sheet, settings: Settings) -> Reading | None:
    header_row = sheet.find_any_header(*(_EVENTS[f] for f in ("bank_id", "event_type", "start")))
    if header_row is None:
        return None
    table = Table(sheet, header_row, locate(sheet, header_row, _EVENTS), settings.inputs)
    table.require("event_type")
    table.blank(["end"], r"(?i)^9999|\D9999$|^ongoing$")
    start = _month(table, "start", is_end=False, beside="end")
    end = _month(table, "end", is_end=True, beside="start", is_required=False)
    table.reject(end < start, Reason.UNREADABLE, "end", "is before the start. Correct it", True)
    rows = pl.select(
        bank_id=ids(table, "bank_id"),
        event_type=table.text("event_type").str.to_lowercase().str.replace_all(r"[\s-]+", "_"),
        start_month=start,
        end_month=end,
        is_synthetic=flags(table, "is_synthetic"),
    )
    return table.reading(table.kept(rows))


def _read_failures(sheet: Sheet, settings: Settings) -> Reading | None:
    headers = {"certificate": ["Cert"], "closed": ["Closing Date"]}
    header_row = sheet.find_any_header(*headers.values())
    if header_row is None:
        return None
    table = Table(sheet, header_row, locate(sheet, header_row, headers), settings.inputs)
    table.require("closed")
    rows = pl.select(
        certificate=ids(table, "certificate"),
        event_type=pl.lit("failure"),
        start_month=table.dates("closed", usual="month_first")["closed"].dt.month_start(),
    )
    return table.reading(table.kept(rows))


KINDS = (
    FileKind("fdic_failures", "FDIC failed bank list", "bank_events", _read_failures),
    FileKind("bank_events", "table of bank events", "bank_events", _read_events),
    FileKind("bank_items", "bank panel of raw items", "bank_values", partial(_read_panel, True)),
    FileKind(
        "bank_indicators", "bank panel of indicators", "bank_values", partial(_read_panel, False)
    ),
)
