"""The pack's tables of what is booked, and of why it has moved."""

from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.closing.commitment_walk import STEP_LABELS as COMMITMENT_LABELS
from lossbook_pipeline.filings.money import total
from lossbook_pipeline.pack.period import Period
from lossbook_pipeline.portfolio.booked import STEP_LABELS
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.report.tables import Kind, Table, in_words
from lossbook_pipeline.sections.closing import FACTORS, TOP_SCORE

FACTOR_NAMES = {
    "nature_and_volume": "Nature and volume of the loans",
    "concentrations": "Concentrations of credit",
    "problem_loans": "Past due, non-accrual and classified loans",
    "collateral": "Value of collateral",
    "lending_policies": "Lending policies and procedures",
    "credit_review": "Quality of credit review",
    "staff": "Experience and depth of management and staff",
    "external_factors": "Regulation, competition and other external factors",
    "economy": "Economic and business conditions",
}
LOANS = (~pl.col("is_written_off")).sum().alias("loans")


def book_name(book: str) -> str:
    name, _, part = book.partition(" (")
    label = next((each.label for each in lending_books() if each.name == name), in_words(name))
    return f"{label} ({part}" if part else label


def money(*headers: str) -> list[tuple[str, Kind]]:
    return [(header, "money") for header in headers]


def allowance(period: Period) -> Table:
    parts = money("Modelled", "Assessed one by one", "Scorecard", "Overlays", "Allowance")
    columns: list[tuple[str, Kind]] = [
        ("Programme", "text"),
        ("Method", "text"),
        ("Loans", "count"),
    ]
    columns += [*money("Amortised cost"), *parts, ("Coverage", "percent")]
    table = Table("Allowance", "Allowance by programme", columns)
    overlays = pl.col("overlay") - pl.col("individual") - pl.col("qualitative")
    amounts = (*map(pl.col, ("amortised_cost", "modelled", "individual", "qualitative")), overlays)
    sums = period.all_lines.group_by("program", "method").agg(LOANS, *map(total, amounts))
    rows = table.extend(
        (name, in_words(how), *rest) for name, how, *rest in sums.sort("program").rows()
    )
    table.across(rows, 8, range(4, 8))
    table.ratio([*rows, table.total("Total", rows)], 9, 8, 3)
    if back := period.all_lines.select(total(-pl.col("allowance").filter("is_written_off"))).item():
        table.notes.append(f"It is net of {back:,.2f} expected back on loans that are written off.")
    table.notes.append("Coverage is the allowance over the amortised cost.")
    return table


def walks(period: Period) -> Iterator[Table]:
    """Each book's are in its own currency."""
    for name, title, labels in (
        ("allowance_walk", "Why the allowance moved", STEP_LABELS),
        ("commitment_walk", "Why the reserve for unfunded commitments moved", COMMITMENT_LABELS),
    ):
        if (steps := period.table(name)).is_empty():
            continue
        books = steps["book"].unique(maintain_order=True).to_list()
        is_added = len(books) > 1 and all(period.rates.get(each, 1) == 1 for each in books)
        columns = money(*map(book_name, books), *["Total"] * is_added)
        table = Table(
            in_words(name), f"{title} since {steps['since_date'][0]}", [("Step", "text"), *columns]
        )
        amounts = {(book, step): own for book, step, own in steps["book", "step", "amount"].rows()}
        rows = table.extend(
            (label, *(amounts.get((book, step), 0.0) for book in books))
            for step, label in labels.items()
            if step != "closing" and step in steps["step"]
        )
        table.across(rows if is_added else [], len(books) + 1, range(1, len(books) + 1))
        table.total(labels["closing"], rows)
        table.notes.append("Each step changes one cause, and works the figure out again.")
        yield table


def roll_forward(period: Period) -> Table:
    movements = period.movements
    amounts = money("Opening", "Charge-offs", "Recoveries", "Provision", "Closing")
    amounts += money("Commitments: opening", "Commitments: provision", "Commitments: closing")
    title = f"Roll-forward since {period.since}" if period.since else "Roll-forward"
    table = Table("Roll forward", title, [("Programme", "text"), *amounts])
    rows = table.extend(
        movements.select(
            *("program", "opening", -pl.col("charge_offs"), "recoveries", "provision", "closing"),
            *("commitments_opening", "commitments_provision", "commitments_closing"),
        ).rows()
    )
    table.across((row for row in rows if table.rows[row][4] is not None), 5, range(1, 5))
    table.across((row for row in rows if table.rows[row][7] is not None), 8, (6, 7))
    table.total("Total", rows)
    table.notes += movement_notes(period)
    return table


def movement_notes(period: Period) -> Iterator[str]:
    if period.since is None:
        yield (
            "No close comes before this date, so it has no provision and no journal. To have them, "
            "give what your books showed before under [opening] in lossbook.toml."
        )
    elif silent := period.movements.filter(pl.col("provision").is_null())["program"].to_list():
        yield (
            f"The files of {', '.join(silent)} hold no losses, so only the change in their "
            "allowance is known. Their provision is that change plus their net charge-offs."
        )
    for row in period.table("roll_forward").to_dicts():
        if borne := row.get("borne_by_guarantors"):
            yield (
                f"{book_name(row['book'])}: guarantors bear a further {borne:,.2f} of charge-offs."
            )
        if row.get("remark"):
            yield f"{book_name(row['book'])}: {row['remark']}"


def journal(period: Period, entries: pl.DataFrame) -> Table:
    labels: list[tuple[str, Kind]] = [
        (x, "text") for x in ("Entry", "Programme", "Account", "Account name")
    ]
    table = Table("Journal", "Journal entries", [*labels, *money("Debit", "Credit")])
    sides = entries["entry", "program", "account", "account_name", "debit", "credit"].rows()
    if rows := table.extend((in_words(entry), *rest) for entry, *rest in sides):
        table.total("Total", rows)
        table.notes.append(
            "journal.csv has these rows for import. If your loan system posts charge-offs and "
            "recoveries by itself, leave those two entries out."
        )
    if (entries["account"] == entries["account_name"]).any():
        table.notes.append("Names stand in for the accounts that [accounts] does not give.")
    if period.since == period.day:
        table.notes.append("This date is closed, so these entries only correct what was booked.")
    table.notes += [] if period.since else movement_notes(period)
    return table


def adjustments(period: Period) -> Table:
    columns: list[tuple[str, Kind]] = [
        ("Kind", "text"),
        ("Overlay or loan", "text"),
        ("Reason", "prose"),
    ]
    columns += [("Expires", "date"), ("Amortised cost", "number"), ("Adds", "money")]
    table = Table("Adjustments", "Overlays and individual assessments", columns)
    kinds = {"overlay": "Overlay", "individual": "Assessment"}
    if rows := table.extend(
        (kinds[row["kind"]], row["name"], row["reason"], row["expires"], *_converted(period, row))
        for row in period.table("adjustments").to_dicts()
        if row["kind"] in kinds
    ):
        table.total("Total", rows)
    return table


def _converted(period: Period, row: dict[str, object]) -> list[float]:
    return [
        round(float(str(row[name])) * period.rates[str(row["book"])], 2)
        for name in ("balance", "amount")
    ]


def scorecard(period: Period) -> Table:
    """Every factor of each programme that is scored now, or was at the last close."""
    columns: list[tuple[str, Kind]] = [
        ("Factor", "text"),
        ("Weight", "percent"),
        ("Last score", "number"),
    ]
    columns += [("Score", "number"), *money("Added then", "Adds"), ("Reason", "prose")]
    table = Table("Scorecard", "Qualitative factors", columns)
    now, then = (_scores(each) if each else {} for each in (period, period.earlier))
    totals, weights = [], period.settings.qualitative
    for program in sorted({program for program, _ in (*now, *then)}):
        table.heading(program)
        rows = []
        for factor in FACTORS:
            score, amount, reason = now.get((program, factor), (None, 0.0, "Not scored"))
            last, added, _ = then.get(
                (program, factor), (None, 0.0 if period.earlier else None, "")
            )
            cells = weights.weight(factor), last, score, added, amount, reason
            rows.append(table.add(FACTOR_NAMES[factor], *cells))
        totals.append(table.total(f"Total {program}", rows))
        own = period.lines.filter(~pl.col("is_assessed"), program=program)
        low, high = own.select(total(pl.col("modelled", "severe"))).row(0)
        table.notes.append(
            f"{program} is modelled at {low:,.2f}, and at {high:,.2f} under the severe scenario."
        )
    if totals[1:]:
        table.total("Total", totals)
    table.notes.append(
        f"A score of 0 adds nothing. One of {TOP_SCORE} adds the factor's weight of the way from "
        "the modelled allowance to the severe one. Scores go under [qualitative.scores] in "
        "lossbook.toml."
    )
    return table


def _scores(period: Period) -> dict[tuple[str, str], tuple[float | None, float | None, str]]:
    return {
        (row["program"], row["factor"]): (row["score"], _converted(period, row)[1], row["reason"])
        for row in period.table("adjustments").to_dicts()
        if row["kind"] == "qualitative"
    }
