"""A user's own bank panels, of raw items or of ready indicators; and the events to be foreseen."""

import re
from functools import partial
from typing import Any

import polars as pl

from lossbook_pipeline.books.banks.call_reports import certificates
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import note, warning
from lossbook_pipeline.readers.cells.own_columns import flags, is_numeric
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.cells.today import is_future
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.panel_rows import ids, one_row_each
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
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
# In a panel with this many of the raw items, other columns are loaded only by name.
_LEAST_ITEMS = 4
_BANK = ["bank_id", "bank", "idrssd", "rssd"]
_CERTIFICATE = ["cert", "fdic_cert", "fdic_certificate", "fdic_certificate_number", "cert_number"]
_PANEL = {
    "bank_id": [*_BANK, *_CERTIFICATE],
    "certificate": [*_CERTIFICATE, "certificate"],
    "month": ["date", "month", "quarter", "period", "period_start", "report_date", "repdte"],
    "bank_name": ["bank_name", "name"],
    "is_synthetic": ["is_synthetic"],
}
_EVENTS = {
    "bank_id": _BANK,
    "event_type": ["event_type", "type", "event"],
    "start": ["start", "start_date", "start_month", "from", "begin"],
    "end": ["end", "end_date", "end_month", "to", "until"],
    "is_synthetic": ["is_synthetic"],
}
_FAILURES = {
    "certificate": _PANEL["certificate"],
    "closed": ["Closing Date", "FAILDATE", "Failure Date"],
    "resolution": ["RESTYPE"],
}
# The FDIC's history goes back to 1934, and lacks the certificates of some early failures.
_ALWAYS_CERTIFIED_FROM = 1990
_OUTCOME = re.compile("crisis|distress|fail|default|target|label|outcome|event")
_NO_MEASURE = re.compile(
    "year|month|quarter|id|lei|ein|cik|aba|.*(rssd|zip|postal|docket|fips|cbsa|routing|phone).*"
    "|(fdic)?cert|(msa|csa|county|state|fed|district|region|naics|sic|charter|occ)(no|num|number)?"
    "|stcnty|stnum|uninum|specgrp|.*code|.*date|.*ymd"
)
# So many banks, each with a whole number of its own that never changes, show a code.
_LEAST_BANKS = 5
_OF_OTHER_FILES = {"loannumber", "loanid", "accountid", "outstandingbalance", "type", "eventtype"}
EVENT_HEADERS = ("bank_id", "type", "start", "end")


def _month(table: Table, field: str, is_end: bool, **options: Any) -> pl.Series:
    """A quarter stands for its first month or, with `is_end`, its last."""
    periods = table.periods(field, **options)
    is_wider = ~periods["frequency"].is_in(["monthly", "quarterly"])
    problem = "is no month or quarter. Write it like 2009-10 or 2009 Q4"
    table.reject(is_wider, Reason.UNREADABLE, field, problem, quote=True)
    later = pl.when((pl.col("frequency") == "quarterly") & is_end).then(pl.lit("2mo"))
    month = pl.col("start").dt.offset_by(later.otherwise(pl.lit("0d"))).dt.month_start()
    return periods.select(month).to_series()


def _read_panel(is_raw: bool, sheet: Sheet, settings: Settings) -> Reading | None:
    header_row = sheet.find_any_header(_PANEL["bank_id"], _PANEL["month"])
    if header_row is None:
        return None
    header = sheet.head[header_row]
    items = locate(sheet, header_row, {name: [name] for name in RAW_ITEMS})
    if (len(items) >= _LEAST_ITEMS) != is_raw or _OF_OTHER_FILES & set(map(header_key, header)):
        return None
    keys = locate(sheet, header_row, _PANEL)
    others = {
        cell: at for at, cell in enumerate(header) if cell and at not in (keys | items).values()
    }
    for name in (name for name in others if header.count(name) > 1):
        raise UserError(
            f"{sheet.name}, row {header_row + 1}: two columns are named {name}. Rename one."
        )
    wanted = set(map(header_key, settings.banks.extra_indicators))
    unused = [name for name in others if is_raw and header_key(name) not in wanted]
    values = {f"value {name}": at for name, at in others.items() if name not in unused}
    table = Table(sheet, header_row, keys | values | items, settings.inputs)
    names = {field: field.removeprefix("value ") for field in _indicators(table, values, wanted)}
    if unused:
        told = "only raw items are used. Name others in extra_indicators under [banks]"
        table.findings.append(warning(f"{sheet.name} also has {', '.join(unused)}, but {told}."))
    if not (fields := [*names, *items]):
        return None
    rows = table.numbers(*fields, percent=dict.fromkeys(names, 0.01)).with_columns(
        bank_id=ids(table, "bank_id"),
        period_start=_report_months(table),
        bank_name=table.text("bank_name"),
        certificate=certificates(table),
        is_synthetic=flags(table, "is_synthetic"),
    )
    kept = one_row_each(table, table.kept(rows), ["bank_id"], keeps_spellings=False).rows
    long = kept.unpivot(fields, index=[name for name in kept.columns if name not in fields])
    return table.reading(
        long.with_columns(
            name=pl.col("variable").replace(names), is_item=~pl.col("variable").is_in(list(names))
        )
        .drop("variable")
        .sort("row_number", "name")
    )


def _report_months(table: Table) -> pl.Series:
    months = _month(table, "month", is_end=True)
    is_later = is_future(months.dt.offset_by("-2mo"))
    table.reject(is_later, Reason.UNREADABLE, "month", "is in the future. Correct it", quote=True)
    in_quarter = months.dt.month() % 3
    counts = in_quarter.filter(table.is_kept).value_counts(sort=True).rows()
    if len(counts) > 1 and counts[0][1] > 0.9 * int(table.is_kept.sum()):
        problem = "is in another month of its quarter than nearly all the rows. Correct it."
        table.stop((in_quarter != counts[0][0]) & table.is_kept, "month", problem)
    return months


def _indicators(table: Table, fields: dict[str, int], wanted: set[str]) -> list[str]:
    """The columns of numbers, less any that looks like the outcome and is not asked for."""
    kept = []
    for field in fields:
        key, place = header_key(table.label(field)), f"{table.name}, column {table.label(field)}"
        if _OUTCOME.search(key) and key not in wanted:
            remedy = "If it is known beforehand, name it in extra_indicators under [banks]"
            told = f"{place}: it may be the outcome, so it is no indicator. {remedy}."
            table.findings.append(warning(told))
        elif (key not in wanted and (_NO_MEASURE.fullmatch(key) or _is_a_code(table, field))) or (
            table.text(field).count() and not is_numeric(table.text(field), 0.5)
        ):
            table.findings.append(note(f"{place}: it holds no measure, and is not used."))
        else:
            kept.append(field)
    return kept


def _is_a_code(table: Table, field: str) -> bool:
    rows = pl.DataFrame({"bank": table.text("bank_id"), "text": table.text(field)}).drop_nulls()
    if not rows["text"].str.contains(r"^\d{3,}(\.0)?$").all():
        return False
    banks = rows.group_by("bank").agg(pl.len(), values=pl.n_unique("text"))
    banks = banks.filter(pl.col("len") > 1)
    is_own = 2 * rows["text"].n_unique() > banks.height
    return banks.height >= _LEAST_BANKS and is_own and (banks["values"] == 1).mean() == 1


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
    if not table.has("end") and (rows["event_type"] != "failure").any():
        raise UserError(
            f"{sheet.name}, row {header_row + 1}: there is no column named end, so every event "
            "would go on for ever. Add it, and leave it blank for those that do go on."
        )
    return table.reading(table.kept(rows))


def _read_failures(sheet: Sheet, settings: Settings) -> Reading | None:
    """The FDIC's failed bank list, or the failures and assistance of its BankFind Suite."""
    header_row = sheet.find_any_header(_FAILURES["certificate"], _FAILURES["closed"])
    # A panel may carry each bank's failure date beside its report dates.
    if header_row is None or "month" in locate(sheet, header_row, {"month": _PANEL["month"]}):
        return None
    table = Table(sheet, header_row, locate(sheet, header_row, _FAILURES), settings.inputs)
    is_assisted = table.text("resolution").str.contains("(?i)^assist")
    table.reject(is_assisted, Reason.OUT_OF_SCOPE, "resolution", "is no failure", quote=True)
    table.require("closed")
    closed = table.dates("closed", usual="month_first")["closed"]
    is_early = certificates(table).is_null() & (closed.dt.year() < _ALWAYS_CERTIFIED_FROM)
    table.reject(is_early, Reason.NO_VALUE, "certificate", "this early failure has no certificate")
    rows = pl.select(
        certificate=ids(table, "certificate"),
        event_type=pl.lit("failure"),
        start_month=closed.dt.month_start(),
        start_date=closed,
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
