"""The call report's schedules, in the form's order and with its codes."""

from collections.abc import Iterator, Mapping, Sequence

from lossbook_pipeline.filings import call_report
from lossbook_pipeline.filings.loan_categories import CATEGORIES, POOLS, with_categories
from lossbook_pipeline.filings.money import total
from lossbook_pipeline.pack.allowance_tables import money
from lossbook_pipeline.pack.footnotes import standing_notes
from lossbook_pipeline.pack.period import Period
from lossbook_pipeline.report.tables import Computed, Kind, Table

_SHARED_ROWS = {("5459", "5460", "5461"): "All other loans", ("4644", "4628"): "All other loans"}
_THOUSANDS = "The form takes thousands. Their totals add up the rounded items, as the form's do."
Rows = Mapping[tuple[str, ...], str]


def schedules(period: Period) -> Iterator[Table]:
    items = dict(period.table("regulatory_items").select("item", "amount").rows())
    yield _loans(period)
    table = _by_codes(
        "RC-N",
        "Past due and non-accrual loans",
        ("30 to 89 days and accruing", "90 days or more and accruing", "Non-accrual"),
        _rows("past_due"),
        call_report.PAST_DUE_TOTALS,
        items,
    )
    table.notes += standing_notes(period)
    yield table
    if call_report.LOSS_TOTALS[0] in items:
        title = "Charge-offs and recoveries, for the year to date"
        yield _by_codes(
            "RI-B I",
            title,
            ("Charge-offs", "Recoveries"),
            _rows("losses"),
            call_report.LOSS_TOTALS,
            items,
        )
    yield _changes(items)
    pools: Rows = {codes: name for name, codes in POOLS.items()}
    yield _by_codes(
        "RI-C II",
        "The allowance by kind of loan",
        ("Amortised cost", "Allowance"),
        pools,
        call_report.POOL_TOTALS,
        items,
    )


def _rows(schedule: str) -> Rows:
    """Where several categories share an item, it takes the last one's name and place."""
    rows = {getattr(each, schedule): (at, each.name) for at, each in enumerate(CATEGORIES.values())}
    return {own: _SHARED_ROWS.get(own, rows[own][1]) for own in sorted(rows, key=rows.__getitem__)}


def _in_thousands(table: Table, row: int, column: int, source: int) -> None:
    """A spreadsheet rounds halves away from 0."""
    amount = table.value((row, source)) / 1000
    value = int(abs(amount) + 0.5) * (-1 if amount < 0 else 1)
    table.rows[row][column] = Computed("ROUND({}/1000,0)", [(row, source)], value)


def _loans(period: Period) -> Table:
    amounts = money("Own principal", "Deferred fees", "Premiums", "Amount")
    table = Table(
        "RC-C I",
        "Schedule RC-C, part I: loans and leases",
        [("Item", "text"), ("Loans", "text"), ("Code", "code"), *amounts, ("Thousands", "whole")],
    )
    lines = with_categories(period.lines)
    parts = [
        call_report.by_category(lines, name) for name in ("balance", "deferred_fees", "premium")
    ]
    rows = table.extend(
        (key, each.name, each.balance, *(own[key] for own in parts))
        for key, each in CATEGORIES.items()
    )
    table.across(rows, 6, (3, 4, 5))
    for row in rows:
        _in_thousands(table, row, 7, 6)
    table.rows[table.total("12", rows)][1:3] = "Total loans and leases", call_report.TOTAL_LOANS
    table.notes += [
        _THOUSANDS,
        "Loans held for sale, and any that are not in the files, must be added.",
    ]
    guessed = lines.filter("is_by_type").group_by("category").agg(total(call_report.REPORTED))
    if guessed.height:
        listed = "; ".join(
            f"{amount:,.2f} in {key}" for key, amount in guessed.sort("category").rows()
        )
        table.notes.append(
            f"These have no call_code, and are placed by their type of loan: {listed}."
        )
    return table


def _by_codes(
    name: str,
    title: str,
    headers: Sequence[str],
    rows: Rows,
    totals: Sequence[str],
    items: Mapping[str, float],
) -> Table:
    columns: list[tuple[str, Kind]] = [("Loans", "text")]
    for header in headers:
        columns += [("Code", "code"), (header, "money"), ("Thousands", "whole")]
    table = Table(
        name,
        f"Schedule {name.replace(' ', ', part ')}: {title[0].lower()}{title[1:]}",
        columns,
        [_THOUSANDS],
    )
    added = table.extend(
        (label, *(cell for code in codes for cell in (code, items[code], None)))
        for codes, label in rows.items()
    )
    for row in added:
        for at in range(len(headers)):
            _in_thousands(table, row, 3 * at + 3, 3 * at + 2)
    table.rows[table.total("Total", added)][1::3] = totals
    return table


def _changes(items: Mapping[str, float]) -> Table:
    columns: list[tuple[str, Kind]] = [
        ("", "text"),
        ("Code", "code"),
        ("Amount", "money"),
        ("Thousands", "whole"),
    ]
    table = Table(
        "RI-B II", "Schedule RI-B, part II: changes in the allowance, for the year to date", columns
    )
    labels = {
        call_report.OPENING: "Balance at the end of last year",
        call_report.LOSS_TOTALS[1]: "Recoveries",
        call_report.CHARGE_OFFS: "Less: charge-offs",
        call_report.PROVISION: "Provision",
        call_report.CLOSING: "Balance at the end of the period",
    }
    rows = table.extend(
        (label, code, items.get(code, "Not known")) for code, label in labels.items()
    )
    for row in (each for each in rows if table.rows[each][1] in items):
        _in_thousands(table, row, 3, 2)
    table.styles[rows[-1]] = "total"
    if call_report.PROVISION in items:
        table.rows[4][2] = Computed(
            "{}+{}-{}+{}", [(row, 2) for row in range(4)], items[call_report.CLOSING]
        )
        provision = sum(
            sign * table.value((row, 3)) for row, sign in ((4, 1), (0, -1), (1, -1), (2, 1))
        )
        table.rows[3][3] = Computed("{}-{}-{}+{}", [(4, 3), (0, 3), (1, 3), (2, 3)], provision)
        table.notes.append("In thousands, the provision takes up the rounding.")
    if call_report.OPENING not in items:
        table.notes.append(
            "The year's provision needs the allowance of last 31 December. Close that date first, "
            "or give it under [opening] in lossbook.toml."
        )
    if call_report.CHARGE_OFFS not in items:
        table.notes.append("The files of a book hold no losses, so the year's are not known.")
    return table
