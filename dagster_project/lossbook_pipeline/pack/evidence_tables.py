"""The pack's tables of what supports the allowance: ties, peers, tests and earlier closes."""

from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.filings.money import total
from lossbook_pipeline.pack.allowance_tables import book_name, money
from lossbook_pipeline.pack.period import Period
from lossbook_pipeline.portfolio.general_ledger import LEDGER
from lossbook_pipeline.report.tables import Kind, Table, in_words
from lossbook_pipeline.workspace import WAIVERS

_QUANTITIES = {
    "default": "How often loans default",
    "severity": "What a default loses",
    "prepayment": "Early repayment",
    "economy": "Response to the economy",
    "correlation": "Defaulting together",
}
MEASURES = {
    "coverage": "Lifetime loss over the balance",
    "net_charge_off_rate": "Net charge-offs a year, in the last three",
    "severe_loss": "Nine-quarter loss in the severe scenario",
}
_TESTS = {"defaults": "Defaults in", "drift": "Stability index of", "refit": "A refit's"}


def texts(*headers: str) -> list[tuple[str, Kind]]:
    return [(header, "text") for header in headers]


def shares(*headers: str) -> list[tuple[str, Kind]]:
    return [(header, "percent") for header in headers]


def evidence(period: Period) -> Iterator[Table]:
    """Those that the period has any rows for."""
    for name, make in (
        ("reconciliation", _reconciliation),
        ("allowance_sensitivities", _sensitivities),
        ("credibility", credibility),
        ("benchmarks", _benchmarks),
        ("remaining_life", _remaining_life),
        ("monitoring", _monitoring),
    ):
        if (rows := period.table(name)).height:
            yield make(rows)
    yield _closes(period)
    warnings = Table("Warnings", "The run's warnings", [("Warning", "prose")])
    warnings.extend(zip(period.warnings))
    yield warnings


def _reconciliation(steps: pl.DataFrame) -> Table:
    columns: list[tuple[str, Kind]] = [("Step", "text"), ("Loans", "year"), ("Amount", "money")]
    table = Table(
        "Reconciliation", "From the files and the general ledger to the allowance", columns
    )
    account = pl.col("account") if "account" in steps else pl.lit(None).alias("account")
    for (book, name), own in steps.group_by("book", account, maintain_order=True):
        table.heading(f"General ledger: {name}" if book == LEDGER else book_name(str(book)))
        *earlier, (last, count, _) = own["step", "loans", "amount"].rows()
        rows = table.extend((in_words(step), loans, amount) for step, loans, amount in earlier)
        table.rows[table.total(in_words(last), rows)][1] = count
    table.notes.append(
        "A book's amounts are its own principal. Its files may list closed loans too."
    )
    return table


def _sensitivities(rows: pl.DataFrame) -> Table:
    columns: list[tuple[str, Kind]] = [*texts("Case"), *money("Modelled allowance", "Change")]
    table = Table("Sensitivities", "The modelled allowance under other assumptions", columns)
    for (book,), own in rows.group_by("book", maintain_order=True):
        table.heading(book_name(str(book)))
        for row in own.sort("kind", "modelled", descending=[True, False]).to_dicts():
            case = f"All the weight on {row['name']}" if row["kind"] == "scenario" else row["name"]
            table.add(in_words(case), round(row["modelled"], 2), round(row["change"], 2))
    return table


def credibility(rows: pl.DataFrame) -> Table:
    columns = [*texts("Programme", "Type of loan"), *shares(*_QUANTITIES.values())]
    table = Table("Credibility", "How much of each figure is your own", columns)
    for (program, kind), own in rows.group_by("program", "loan_type", maintain_order=True):
        weights = dict(own["quantity", "own_weight"].rows())
        table.add(program, in_words(str(kind)), *map(weights.get, _QUANTITIES))
    table.notes.append(
        "At 0% a figure is wholly the industry's, and at 100% it is wholly your own."
    )
    return table


def _benchmarks(rows: pl.DataFrame) -> Table:
    columns = [*texts("Measure"), *shares("Yours", "Low", "Usual", "High")]
    table = Table("Benchmarks", "Each programme beside other lenders", columns)
    for (program,), own in rows.group_by("program", maintain_order=True):
        table.heading(str(program))
        figures = own["measure", "own", "peers_low", "peers_median", "peers_high"].rows()
        table.extend((MEASURES[measure], *rest) for measure, *rest in figures)
    table.notes.append(
        "One lender in ten is below the low figure, and one in ten is above the high one."
    )
    return table


def _remaining_life(rows: pl.DataFrame) -> Table:
    columns: list[tuple[str, Kind]] = [
        *texts("Programme", "Rate from"),
        *shares("Yearly loss rate"),
    ]
    columns += [
        ("Years left", "number"),
        *money("Balance", "By this method", "Lifetime loss in use"),
    ]
    table = Table("Remaining life", "The remaining-life method, as a cross-check", columns)
    amounts = pl.col("balance", "reserve", "ecl_lifetime").round(2)
    table.extend(rows.select("program", "source", "loss_rate", "remaining_years", amounts).rows())
    table.notes.append("Both figures are on principal, before guarantees and judgement.")
    return table


def _monitoring(rows: pl.DataFrame) -> Table:
    figures: list[tuple[str, Kind]] = [
        (x, "number") for x in ("Approved models", "Actual, or refit", "Ratio, or index")
    ]
    table = Table(
        "Monitoring",
        "How the approved models are doing",
        [*texts("Programme", "Test"), *figures, *texts("Flag")],
    )
    for row in rows.to_dicts():
        test = f"{_TESTS[row['test']]} {row['subject'].replace('_', ' ')}"
        table.add(
            row["program"],
            test,
            row["expected"],
            row["actual"],
            row["value"],
            "Review" * row["is_flagged"],
        )
    table.notes.append("A stability index of over 0.25 is a large shift.")
    return table


def _closes(period: Period) -> Table:
    columns: list[tuple[str, Kind]] = [("As of", "date"), ("Allowance", "money")]
    columns += [*texts("Models", "Recorded, UTC", "Preparer", "Reviewer"), ("Remark", "prose")]
    table, chain = Table("Closes", "Closes up to this date", columns), period.chain
    for close in (each for each in chain.closes if each.as_of <= period.day):
        facts, booked = close.facts, (pl.col("allowance") * pl.col("exchange_rate")).round(2)
        remarks = [
            f"{'Restated' if facts['revision'] else 'With a gap'}: {facts['reason']}"
        ] * bool(facts["reason"])
        remarks += ["Replaced by a restatement."] * (
            chain.standing_closes.get(close.as_of) is not close
        )
        table.add(
            close.as_of,
            close.table("allowance").select(total(booked)).item(),
            f"Version {facts['model_version']}" if facts["model_version"] else "Not approved",
            facts["written_at"][:16],
            *map(facts.get, ("preparer", "reviewer")),
            " ".join(remarks) or None,
        )
    for waiver in (each.facts for each in chain.of_kind(WAIVERS)):
        table.notes.append(
            f"{', '.join(waiver['waived'])} is lost, and was waived: {waiver['reason']}"
        )
    return table
