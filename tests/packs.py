"""Reading what `export` hands over, and the sums that must hold among its tables."""

from collections import Counter

import fastexcel
import polars as pl

from running import rows

# Each of the form's totals, with the items that it adds and those that it takes off.
IDENTITIES = {
    "2122": (
        "F158 F159 1420 1797 5367 5368 1460 F160 F161 1288 1590 1766 B538 B539 K137 K207 2107 "
        "J454 J464 2165",
        "2123",
    ),
    "1406": ("F172 F173 3493 5398 C236 C238 3499 F178 F179 B834 1606 B575 K213 K216 5459 1226", ""),
    "1407": ("F174 F175 3494 5399 C237 C239 3500 F180 F181 B835 1607 B576 K214 K217 5460 1227", ""),
    "1403": ("F176 F177 3495 5400 C229 C230 3501 F182 F183 B836 1608 B577 K215 K218 5461 1228", ""),
    "4635": ("C891 C893 3584 5411 C234 C235 3588 C895 C897 4638 B514 K129 K205 4644 4266", ""),
    "4605": ("C892 C894 3585 5412 C217 C218 3589 C896 C898 4608 B515 K133 K206 4628 4267", ""),
    "C079": ("4635", "5523"),
    "3123": ("B522 4605 4230 C233", "C079 5523"),
    "JJ11": ("JJ04 JJ05 JJ06 JJ07 JJ08 JJ09", ""),
    "JJ19": ("JJ12 JJ13 JJ14 JJ15 JJ16 JJ17 JJ18", ""),
}
# Write-downs on transfers to held for sale, and adjustments. Loan data have neither.
NOT_IN_LOAN_DATA = {"5523": 0, "C233": 0}


def gap(total, item):
    """The total less its parts, where `item` gives each code's amount."""
    added, taken = (sum(map(item, each.split())) for each in IDENTITIES[total])
    return item(total) - added + taken


def cents(amount):
    return round(100 * float(amount or 0))


def sheet(path, name):
    """Its rows under the header, each by its headers. The first cell is its `label` too."""
    cells = fastexcel.read_excel(path).load_sheet(name, header_row=None, dtypes="string")
    table = cells.to_polars().rows()
    top = next((at for at, row in enumerate(table) if any(row[1:])), 0)
    return [dict(zip(table[top], row, strict=True)) | {"label": row[0]} for row in table[top + 1 :]]


def figure(path, name, label, header):
    return cents(next(row for row in sheet(path, name) if row["label"] == label)[header])


def items(workspace, day):
    query = "select item, amount from results.regulatory_items where as_of_date = ?"
    return {item: cents(amount) for item, amount in rows(workspace, query, day)}


def check_ties(workspace, folder, day):
    """Of a CECL export that has a close before it."""
    pack, notes = folder / "close_pack.xlsx", folder / "footnotes.xlsx"
    query = """
        select sum(allowance * exchange_rate), sum(amortised_cost * exchange_rate)
        from results.allowance where as_of_date = ?
    """
    allowance, cost = map(cents, rows(workspace, query, day)[0])
    filed = items(workspace, day)
    by_line = ("Allowance", "Credit quality", "Ageing", "Loans")
    assert {allowance} == {
        *(figure(pack, name, "Total", "Allowance") for name in by_line),
        figure(pack, "Summary", "Allowance for credit losses", "Amount"),
        figure(pack, "Roll forward", "Total", "Closing"),
        -figure(notes, "Loans", "Total", "Allowance"),
        figure(notes, "Roll forward", "Ending balance", "Total"),
        figure(notes, "Evaluation", "Total", "Allowance: total"),
        filed["3123"],
        filed["JJ19"],
    }
    assert {cost} == {
        *(figure(pack, name, "Total", "Amortised cost") for name in by_line),
        figure(notes, "Loans", "Total", "Amortised cost"),
        figure(notes, "Credit quality", "Total loans", "Total"),
        figure(notes, "Ageing", "Total", "Total"),
        figure(folder / "call_report.xlsx", "RC-C I", "12", "Amount"),
        filed["2122"],
        filed["JJ11"],
    }
    assert (
        filed["1403"]
        == figure(notes, "Ageing", "Total", "Non-accrual")
        == figure(notes, "Non-accrual", "Total", "Total non-accrual")
        == figure(pack, "Summary", "Non-accrual", "Amount")
    )
    late = figure(notes, "Ageing", "Total", "Total past due and accruing")
    assert filed["1406"] + filed["1407"] == late
    known = filed | NOT_IN_LOAN_DATA
    for total, parts in IDENTITIES.items():
        if known.keys() >= {total, *" ".join(parts).split()}:
            assert gap(total, known.get) == 0, total
    _check_journal(folder, allowance - figure(pack, "Roll forward", "Total", "Opening"))


def _check_journal(folder, change):
    journal, balances = pl.read_csv(folder / "journal.csv", infer_schema=False), Counter()
    named = {
        row["Account"]: row["Account name"] for row in sheet(folder / "close_pack.xlsx", "Journal")
    }
    for row in journal.to_dicts():
        amount = cents(row["credit"]) - cents(row["debit"])
        balances[row["journal"]] += amount
        balances["allowance"] += amount * named[row["account"]].startswith("Allowance")
    assert balances.pop("allowance") == change and set(balances.values()) == {0}
