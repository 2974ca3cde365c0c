"""The close's pack, from its summary to every loan."""

from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.filings.money import total
from lossbook_pipeline.filings.standing import CURRENT, NONACCRUAL
from lossbook_pipeline.pack import allowance_tables, loan_tables
from lossbook_pipeline.pack.evidence_tables import evidence
from lossbook_pipeline.pack.ifrs_notes import stage_transfers
from lossbook_pipeline.pack.period import Period
from lossbook_pipeline.report.tables import Computed, Table


def close_pack(period: Period, journal: pl.DataFrame) -> Iterator[Table]:
    yield _summary(period)
    yield allowance_tables.allowance(period)
    yield from allowance_tables.walks(period)
    yield allowance_tables.roll_forward(period)
    yield allowance_tables.journal(period, journal)
    yield allowance_tables.scorecard(period)
    yield allowance_tables.adjustments(period)
    yield from loan_tables.breakdowns(period)
    if period.settings.allowance.standard == "ifrs9" and period.table("stage_transfers").height:
        yield stage_transfers(period)
    yield from evidence(period)
    yield loan_tables.losses(period)
    yield loan_tables.loans(period)


def _summary(period: Period) -> Table:
    table = Table(
        "Summary",
        "Allowance for credit losses",
        [("", "text"), ("Amount", "money"), ("Of the loans", "percent")],
    )
    cost, standing, movements = pl.col("amortised_cost"), pl.col("standing"), period.movements

    def of_lines(amounts: pl.Expr) -> float:
        return float(period.all_lines.select(total(amounts)).item())

    def moved(name: str) -> float | None:
        return None if movements[name].has_nulls() else movements.select(total(pl.col(name))).item()

    loans = table.add("Loans, at amortised cost", of_lines(cost))
    shares = table.extend(
        (label, of_lines(amounts))
        for label, amounts in (
            ("Past due and accruing", cost.filter(~standing.is_in([CURRENT, NONACCRUAL]))),
            ("Non-accrual", cost.filter(standing == NONACCRUAL)),
        )
    )
    table.heading("Allowance")
    parts = [
        table.add("Modelled", of_lines(pl.col("modelled"))),
        table.add("Judgement", of_lines(pl.col("overlay"))),
    ]
    shares += [*parts, table.total("Allowance for credit losses", parts)]
    table.add("Reserve for unfunded commitments", moved("commitments_closing"))
    for row in shares:
        share = table.value((row, 1)) / (table.value((loans, 1)) or 1)
        table.rows[row][2] = Computed('IF({1}=0,"",{0}/{1})', [(row, 1), (loans, 1)], share)
    if period.since:
        table.heading(f"Since {period.since}")
        for label, name in (
            ("Charge-offs", "charge_offs"),
            ("Recoveries", "recoveries"),
            ("Provision for loans", "provision"),
            ("Provision for unfunded commitments", "commitments_provision"),
        ):
            table.add(label, "Not known" if (amount := moved(name)) is None else amount)
    table.notes += _provenance(period)
    return table


def _provenance(period: Period) -> Iterator[str]:
    if period.close:
        facts = period.close.facts
        version = facts["model_version"]
        yield f"Prepared by: {facts.get('preparer') or 'not on record'}"
        yield f"Reviewed by: {facts.get('reviewer') or 'not on record'}"
        yield f"Models: {f'approved version {version}' if version else 'NOT APPROVED'}"
        yield (
            f"Record: {period.close.name}, written {facts['written_at'][:16]} UTC, with the seal "
            f"{facts['seal'][:16]}"
        )
    yield (
        f"The run had {len(period.warnings)} warning{'s' * (len(period.warnings) != 1)}. See the "
        "sheet Warnings."
    )
