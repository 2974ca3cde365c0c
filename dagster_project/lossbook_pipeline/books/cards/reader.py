"""Credit-card statements: one row an account and month, or one an account with months across."""

from datetime import date
from itertools import count, takewhile

import polars as pl

from lossbook_pipeline.books.cards import CardSettings
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import note
from lossbook_pipeline.readers.cells.own_columns import EXTRA, flags, is_numeric
from lossbook_pipeline.readers.cells.rates import is_small, may_be_fractions
from lossbook_pipeline.readers.cells.table import Table, locate
from lossbook_pipeline.readers.files.sheets import Sheet, header_key
from lossbook_pipeline.readers.panel_rows import ids, one_row_each, report_periods, states
from lossbook_pipeline.readers.reading import FileKind, Reading, Reason
from lossbook_pipeline.settings import Settings

REQUIRED_FIELDS = ("account_id", "month", "balance", "credit_limit")
_OTHER_NAMES = {
    "account_id": ["account"],
    "month": ["period_start", "period", "statement_date", "date"],
    "credit_limit": ["limit"],
    "payment": ["repayment"],
    "is_default": ["default", "default_flag"],
    "arrears_months": ["arrears", "months_in_arrears"],
    "opened_date": ["open_date", "opening_date", "opened"],
    "interest_rate_pct": ["interest_rate"],
    "charge_off_amount": ["charge_offs"],
    "recovery_amount": ["recoveries"],
}
_RATE, _LOSSES = "interest_rate_pct", ("charge_off_amount", "recovery_amount")
_OUTCOMES = ("is_default", "arrears_months", "payment")
_WIDE = {
    "account_id": ["ID"],
    "credit_limit": ["LIMIT_BAL"],
    "is_default": ["default payment next month"],
}
# That of the public file in this layout, which has no date in it.
_WIDE_LAST_MONTH = date(2005, 9, 1)


def _open(
    sheet: Sheet, header_row: int, headers: dict[str, list[str]], settings: Settings
) -> Table:
    extras = {EXTRA + name: [name] for name in settings.cards.extra_features}
    wanted = headers | extras | {"is_synthetic": ["is_synthetic"]}
    table = Table(sheet, header_row, locate(sheet, header_row, wanted), settings.inputs)
    for field, (name,) in extras.items():
        if not table.has(field):
            raise UserError(
                f"lossbook.toml: extra_features under [cards] names {name}, but {sheet.name} has "
                "no such column. Write it as the file's header does."
            )
    return table


def _values(table: Table, settings: CardSettings, *amounts: str) -> pl.DataFrame:
    """The amounts as numbers, beside the id and the extra features as text."""
    numeric = [
        EXTRA + name
        for name in settings.extra_features
        if name not in settings.categorical_features and is_numeric(table.text(EXTRA + name))
    ]
    labels = {EXTRA + name for name in settings.extra_features} - set(numeric)
    table.require("credit_limit")
    percent = dict.fromkeys([*numeric, _RATE], 1.0)
    numbers = table.numbers("credit_limit", *amounts, *numeric, percent=percent)
    problem = "is negative. Correct it"
    table.reject(numbers["credit_limit"] < 0, Reason.UNREADABLE, "credit_limit", problem, True)
    return numbers.with_columns(
        pl.col(numeric).cast(pl.String),
        *(table.categories(field).alias(field) for field in sorted(labels)),
        account_id=ids(table, "account_id"),
        is_synthetic=flags(table, "is_synthetic"),
    )


def _read_long(sheet: Sheet, settings: Settings) -> Reading | None:
    headers = {
        field: [name, *(_OTHER_NAMES.get(field, []) if name == field else [])]
        for field, name in settings.cards.columns
    }
    header_row = sheet.find_any_header(*(headers[field] for field in REQUIRED_FIELDS))
    if header_row is None:
        return None
    table = _open(sheet, header_row, headers, settings)
    if not any(map(table.has, _OUTCOMES)):
        raise UserError(
            f"{sheet.name}, row {header_row + 1}: no column shows a default. Add one named "
            f"{' or '.join(headers[field][0] for field in _OUTCOMES)}."
        )
    table.require("balance")
    rows = _values(table, settings.cards, "balance", "payment", "arrears_months", _RATE, *_LOSSES)
    for field in ("balance", "payment"):
        if (rows[field] < 0).sum() > max((rows[field] > 0).sum(), 10):
            table.stop(rows[field] < 0, field, "is negative, as most are. Reverse their sign.")
    arrears = rows["arrears_months"]
    problem = (
        "is not a number of months from 0 to 24. "
        "Divide days past due by 30 and round down, and write 24 for more"
    )
    is_wrong = ~arrears.is_between(0, 24) | (arrears % 1 != 0)
    table.reject(is_wrong, Reason.UNREADABLE, "arrears_months", problem, quote=True)
    rows = rows.with_columns(
        table.dates("opened_date", beside="month"),
        period_start=report_periods(table, "month", 1),
        arrears_months=arrears.cast(pl.Int32, strict=False),
        default_flag=flags(table, "is_default") if table.has("is_default") else None,
        is_flag_ahead=False,
        state=states(table),
    )
    _check_rates(table, rows[_RATE])
    _check_losses(table, rows)
    return one_row_each(table, table.kept(rows), ["account_id"])


def _check_rates(table: Table, rate: pl.Series) -> None:
    """The file is refused, since leaving a statement out could close its account."""
    small = is_small(table, _RATE, rate, under=1)
    if may_be_fractions(table, rate, small, table.text("program")):
        problem = "is under 1% a year, as many rates are. Write eighteen percent as 18 or 18%."
        table.stop(small, _RATE, problem)
    if (is_wrong := ~rate.is_between(0, 100)).any():
        table.stop(is_wrong, _RATE, "is not a yearly rate from 0 to 100%. Correct it.")


def _check_losses(table: Table, rows: pl.DataFrame) -> None:
    for field in _LOSSES:
        if (rows[field] < 0).any():
            problem = "is negative. Give charge-offs and recoveries apart, as positive amounts."
            table.stop(rows[field] < 0, field, problem)
    amount = pl.col("charge_off_amount")
    if (rows["charge_off_amount"] > 0).any():
        # The same fee may be waived twice, but a whole balance is charged off only once.
        first = pl.min("period_start").over("account_id", amount)
        is_whole = (amount > 0) & (amount >= pl.col("balance") / 2)
        is_repeated = rows.select(is_whole & (pl.col("period_start") > first)).to_series()
        if is_repeated.any():
            problem = "is in an earlier month too. Give each month's charge-off, not the total."
            table.stop(is_repeated, "charge_off_amount", problem)


def _read_wide(sheet: Sheet, settings: Settings) -> Reading | None:
    """Its columns count months backwards, and PAY_0 stands for PAY_1."""
    header_row = sheet.find_any_header(*_WIDE.values(), ["BILL_AMT1"])
    if header_row is None:
        return None
    keys = set(map(header_key, sheet.head[header_row]))
    months = list(takewhile(lambda n: f"billamt{n}" in keys, count(1)))
    across = {
        f"{field} {n}": [f"{stem}{n}", *(["PAY_0"] if (stem, n) == ("PAY_", 1) else [])]
        for field, stem in (("balance", "BILL_AMT"), ("payment", "PAY_AMT"), ("status", "PAY_"))
        for n in months
    }
    table = _open(sheet, header_row, _WIDE | across, settings)
    table.require("is_default", *(f"balance {n}" for n in months))
    values = _values(table, settings.cards, *across).with_columns(flag=flags(table, "is_default"))
    last = settings.cards.wide_last_month or _WIDE_LAST_MONTH
    if not settings.cards.wide_last_month:
        told = "has no dates. Its last month is taken to be September 2005, as in the public file"
        table.findings.append(note(f"{table.name} {told}; wide_last_month under [cards] sets it."))
    accounts = table.kept(values)
    rows = pl.concat(
        accounts.select(
            pl.exclude(*across, "flag"),
            period_start=pl.lit(last.replace(day=1)).dt.offset_by(f"{1 - n}mo"),
            balance=f"balance {n}",
            payment=f"payment {n}",
            # -2, -1 and 0 are ways of being up to date.
            arrears_months=pl.col(f"status {n}").clip(0, 99).cast(pl.Int32),
            default_flag=pl.col("flag") & (n == 1),
            is_flag_ahead=True,
            opened_date=pl.lit(None, pl.Date),
        )
        for n in months
    )
    return one_row_each(table, rows.sort("row_number", "period_start"), ["account_id"])


KINDS = (
    FileKind("cards_wide", "card accounts with months across", "account_statements", _read_wide),
    FileKind("cards_long", "panel of card statements", "account_statements", _read_long),
)
