"""The tables of IFRS 7, which go by stage."""

from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.closing.line_ids import respellings
from lossbook_pipeline.filings.money import total
from lossbook_pipeline.pack import footnotes
from lossbook_pipeline.pack.allowance_tables import book_name, money
from lossbook_pipeline.pack.footnotes import COST
from lossbook_pipeline.pack.loan_tables import with_quality
from lossbook_pipeline.pack.period import Period
from lossbook_pipeline.report.tables import Table, in_words

_STAGES = (1, 2, 3)
_COLUMNS = money("Stage 1", "Stage 2", "Stage 3", "Total")
_KEY = ["book", "line_id"]
_THEN, _NOW = pl.col("stage_then"), pl.col("stage")


def ifrs_notes(period: Period) -> Iterator[Table]:
    yield footnotes.composition(period)
    yield _by_stage(period)
    yield footnotes.roll_forward(period)
    if period.earlier:
        both = _on_both_dates(period, period.earlier)
        yield _changes(period, both, "allowance", "Allowance by stage", "the loss allowance")
        yield _changes(
            period, both, "amortised_cost", "Loans by stage", "the gross carrying amount"
        )
    yield footnotes.ageing(period)
    yield _impaired(period)
    yield footnotes.modifications(period)


def _by_stage(period: Period) -> Table:
    table = Table(
        "Credit quality",
        "Gross carrying amount by credit quality and stage",
        [("", "text"), *_COLUMNS],
    )
    nets = []
    for (segment,), own in (
        with_quality(period.lines).sort("segment").group_by("segment", maintain_order=True)
    ):
        table.heading(str(segment))
        sums = own.group_by("rank", "quality").agg(_in_stages(COST, _NOW)).sort("rank", "quality")
        table.across(rows := table.extend(sums.drop("rank").rows()), 4, _STAGES)
        gross = table.total("Gross carrying amount", rows)
        allowance = table.add(
            "Loss allowance", *own.select(_in_stages(-pl.col("allowance"), _NOW)).row(0)
        )
        table.across([allowance], 4, _STAGES)
        nets.append(table.total(f"Carrying amount of {segment}", [gross, allowance]))
    table.total("Total carrying amount", nets)
    return table


def _in_stages(amounts: pl.Expr, stage: pl.Expr) -> list[pl.Expr]:
    return [total(amounts.filter(stage == each)).alias(str(each)) for each in _STAGES]


def _on_both_dates(period: Period, earlier: Period) -> pl.DataFrame:
    """A line that was already written off, or that no close has had, counts in stage 3."""
    names = "stage", "amortised_cost", "allowance"
    now, then = (each.all_lines.select(*_KEY, "program", *names) for each in (period, earlier))
    then = then.with_columns(
        pl.col("line_id").replace(respellings(then["line_id"], now["line_id"]))
    )
    then = then.select(*_KEY, pl.col("stage").fill_null(3), "program", *names[1:])
    both = now.join(
        then.rename({name: f"{name}_then" for name in ("program", *names)}),
        _KEY,
        "full",
        coalesce=True,
    )
    lost = (
        period.losses.select(*_KEY, "charge_offs", lost_in="program")
        if period.losses.height
        else None
    )
    both = (
        both.join(lost, _KEY, "full", coalesce=True)
        if lost is not None
        else both.with_columns(charge_offs=0.0, lost_in=None)
    )
    both = both.with_columns(
        pl.col(pl.Float64).fill_null(0), program=pl.coalesce("program", "program_then", "lost_in")
    )
    return period.by_segment(both)


def _changes(period: Period, both: pl.DataFrame, name: str, tab: str, what: str) -> Table:
    """A transfer moves the opening figure. Any change to it then shows in the new stage."""
    table = Table(tab, f"Changes in {what} since {period.since}", [("", "text"), *_COLUMNS])
    then, now, lost = pl.col(f"{name}_then"), pl.col(name), pl.col("charge_offs")
    is_new, has_left = _THEN.is_null() & _NOW.is_not_null(), _NOW.is_null() & (lost == 0)
    # A loan is written off from stage 3, so one that has gone with a loss moves there first.
    last = pl.coalesce(_NOW, pl.when(has_left).then(_THEN), 3)
    rest = now - then + lost
    other = "Remeasurement" if name == "allowance" else "Repayments and drawings"
    endings = []
    for (segment,), own in both.sort("segment").group_by("segment", maintain_order=True):
        table.heading(str(segment))
        steps = {"Opening balance": _in_stages(then, _THEN)}
        for stage in _STAGES:
            moved = pl.when(last == stage, _THEN.ne(stage)).then(then).otherwise(0)
            steps[f"Transfers to stage {stage}"] = [
                total(moved if each == stage else -moved.filter(_THEN.eq(each))).alias(str(each))
                for each in _STAGES
            ]
        steps["New loans"] = _in_stages(pl.when(is_new).then(rest).otherwise(0), last)
        steps["Loans repaid or sold"] = _in_stages(pl.when(has_left).then(rest).otherwise(0), last)
        steps[other] = _in_stages(pl.when(is_new | has_left).then(0).otherwise(rest), last)
        steps["Write-offs"] = _in_stages(-lost, last)
        rows = table.extend((label, *own.select(sums).row(0)) for label, sums in steps.items())
        table.across(rows, 4, _STAGES)
        endings.append(table.total(f"Closing balance of {segment}", rows))
    table.total("Total closing balance", endings)
    if name == "allowance":
        table.notes.append(
            "Recoveries of amounts written off go to profit or loss, and are not shown here."
        )
    return table


def _impaired(period: Period) -> Table:
    columns = money(
        "Gross carrying amount", "Loss allowance", "Carrying amount", "Covered by collateral"
    )
    table = Table(
        "Credit-impaired",
        "Credit-impaired loans and their collateral",
        [("Segment", "text"), *columns],
    )
    covered = pl.min_horizontal(COST, pl.col("collateral_value").fill_null(0))
    amounts = [COST, -pl.col("allowance"), COST, covered]
    if rows := footnotes.by_segment(table, period.lines.filter(stage=3), amounts):
        table.across(rows, 3, (1, 2))
        table.total("Total", rows)
    return table


def stage_transfers(period: Period) -> Table:
    columns = money("Principal then", "Principal now", "Allowance then", "Allowance now")
    table = Table(
        "Stage transfers",
        "Transfers between stages",
        [("From", "text"), ("To", "text"), ("Loans", "count"), *columns],
    )
    for (book,), own in period.table("stage_transfers").group_by("book", maintain_order=True):
        table.heading(book_name(str(book)))
        figures = own.select(
            "from_stage",
            "to_stage",
            "lines",
            "^(opening|closing)_balance$",
            "^(opening|closing)_allowance$",
        )
        rows = table.extend(
            (*(f"Stage {each}" if each.isdigit() else in_words(each) for each in row[:2]), *row[2:])
            for row in figures.rows()
        )
        table.total("Total", rows)
    return table
