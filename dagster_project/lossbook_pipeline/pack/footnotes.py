"""The footnote tables of ASC 326, with the segments as they are printed."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from lossbook_pipeline.closing.line_losses import year_end_before
from lossbook_pipeline.filings.money import total
from lossbook_pipeline.filings.standing import IS_ASSUMED, LATE, NONACCRUAL, STANDINGS
from lossbook_pipeline.pack.allowance_tables import money, movement_notes
from lossbook_pipeline.pack.loan_tables import with_quality
from lossbook_pipeline.pack.period import Period
from lossbook_pipeline.report.tables import Table

COST, _YEARS = pl.col("amortised_cost"), 5
_STANDING = pl.col("standing")


def cecl_notes(period: Period) -> Iterator[Table]:
    yield composition(period)
    yield roll_forward(period)
    yield _by_vintage(period)
    yield ageing(period)
    yield _nonaccrual(period)
    yield _evaluation(period)
    yield _collateral_dependent(period)
    yield modifications(period)


def by_segment(table: Table, lines: pl.DataFrame, amounts: Sequence[pl.Expr]) -> list[int]:
    """Add a row of sums for each segment."""
    sums = (total(each).alias(str(at)) for at, each in enumerate(amounts))
    return table.extend(lines.group_by("segment").agg(sums).sort("segment").rows())


def composition(period: Period) -> Table:
    parts = {
        "Principal": "balance",
        "Deferred fees and costs": "deferred_fees",
        "Premiums and discounts": "premium",
    }
    parts |= {"Accrued interest": "accrued_interest"} if period.has_accrued_interest else {}
    columns = money(*parts, "Amortised cost", "Allowance", "Loans, net")
    table, count = Table("Loans", "Loans by segment", [("Segment", "text"), *columns]), len(parts)
    lines = period.by_segment(period.all_lines)
    rows = by_segment(table, lines, [*map(pl.col, parts.values()), COST, -pl.col("allowance")])
    table.across(rows, count + 1, range(1, count + 1))
    table.across(rows, count + 3, (count + 1, count + 2))
    table.total("Total", rows)
    sold, interest = lines.select(total(pl.col("participation_sold", "accrued_interest"))).row(0)
    table.notes += [f"Participations sold of {sold:,.2f} are not included."] * bool(sold)
    if interest and not period.has_accrued_interest:
        table.notes.append(
            f"Accrued interest of {interest:,.2f} is not included, and has no allowance."
        )
    return table


def roll_forward(period: Period) -> Table:
    """For the period, and for the year so far where that is longer."""
    movements = (
        period.by_segment(period.movements)
        if period.table("segment_roll_forward").height
        else period.movements.with_columns(segment="program")
    )
    segments = movements["segment"].unique().sort().to_list()
    table = Table(
        "Roll forward",
        "Changes in the allowance for credit losses",
        [("", "text"), *money(*segments, "Total")],
    )

    def add(label: str, amounts: pl.Expr) -> list[int]:
        sums = movements.group_by("segment").agg(
            amount=pl.when(amounts.count() > 0).then(total(amounts))
        )
        cells = sums.sort("segment")["amount"]
        if not cells.count():
            return []
        table.across(
            [row := table.add(label, *cells)], len(segments) + 1, range(1, len(segments) + 1)
        )
        return [row]

    year_end = year_end_before(period.day)
    spans: dict[date | None, str] = {period.since: ""} if period.since else {}
    if movements["year_opening"].count() and period.since != year_end:
        spans[year_end] = "year_"
    for start, span in spans.items():
        opening, provision = pl.col(f"{span}opening"), pl.col(f"{span}provision")
        table.heading(f"Loans, from {start} to {period.day}")
        rows = add("Beginning balance", opening) + add("Provision", provision)
        rows += add("Charge-offs", -pl.col(f"{span}charge_offs")) + add(
            "Recoveries", pl.col(f"{span}recoveries")
        )
        rows += add(
            "Net change, where losses are not given",
            pl.when(provision.is_null()).then(pl.col("closing") - opening),
        )
        table.total("Ending balance", rows)
        if movements.select(pl.col(f"commitments_{span}opening").count() > 0).item():
            opening = pl.col(f"commitments_{span}opening")
            table.heading(f"Unfunded commitments, from {start} to {period.day}")
            rows = add("Beginning balance", opening) + add(
                "Provision", pl.col("commitments_closing") - opening
            )
            table.total("Ending balance", rows)
    if not spans:
        add("Allowance for loans, ending balance", pl.col("closing"))
        add("Unfunded commitments, ending balance", pl.col("commitments_closing"))
    table.notes += movement_notes(period)
    return table


def _by_vintage(period: Period) -> Table:
    years = range(period.day.year, period.day.year - _YEARS, -1)
    is_line = pl.col("is_revolver").fill_null(False) | (
        pl.col("loan_type") == "credit_cards"
    ).fill_null(False)
    made = pl.col("vintage").fill_null(0).clip(upper_bound=years[0])
    groups = [
        *(~is_line & (made == year) for year in years),
        ~is_line & (made < years[-1]),
        is_line,
    ]
    columns = money(*map(str, years), "Prior", "Revolving", "Total")
    table = Table(
        "Credit quality",
        "Amortised cost by credit quality and year of origination",
        [("", "text"), *columns],
    )
    lines, lost, last = with_quality(period.lines), period.losses, len(groups) + 1
    movements, totals, written = period.movements, [], []
    silent = movements.filter(pl.col("year_charge_offs").is_null())["book"]
    for segment in sorted({*lines["segment"], *(lost["segment"] if lost.height else ())}):
        table.heading(segment)
        own = lines.filter(segment=segment)
        sums = own.group_by("rank", "quality").agg(
            total(COST.filter(each)).alias(str(at)) for at, each in enumerate(groups)
        )
        rows = table.extend(sums.sort("rank", "quality").drop("rank").rows())
        table.across(rows, last, range(1, last))
        totals += [table.total(f"Total {segment}", rows)] if rows else []
        if not own["book"].is_in(silent.implode()).any():
            amounts = (
                total(pl.col("year_charge_offs").filter(each)).alias(str(at))
                for at, each in enumerate(groups)
            )
            cells = (
                lost.filter(segment=segment).select(amounts).row(0)
                if lost.height
                else [0.0] * len(groups)
            )
            written.append(table.add("Gross write-offs this year", *cells))
    table.across(written, last, range(1, last))
    table.total("Total loans", totals)
    if written and silent.is_empty():
        table.total("Total gross write-offs this year", written)
    else:
        table.notes.append("Where a segment shows no write-offs, they are not known.")
    return table


def ageing(period: Period) -> Table:
    columns = money(
        *LATE[:2],
        "90 days or more and accruing",
        "Total past due and accruing",
        NONACCRUAL,
        "Current",
        "Total",
    )
    table = Table("Ageing", "Amortised cost by days past due", [("Segment", "text"), *columns])
    amounts = [COST.filter(_STANDING.eq(each)) for each in (*LATE, "", NONACCRUAL, STANDINGS[0])]
    rows = by_segment(table, period.lines, amounts)
    table.across(rows, 4, (1, 2, 3))
    table.across(rows, 7, (4, 5, 6))
    table.total("Total", rows)
    table.notes += standing_notes(period)
    return table


def standing_notes(period: Period) -> Iterator[str]:
    cases = {
        "The files do not say which loans accrue. Of {} in default, all but consumer and home "
        "loans "
        "that are 90 days late count as non-accrual.": IS_ASSUMED,
        "{} is late by no known number of days, and counts as 30 to 59.": pl.col(
            "ageing"
        ).str.starts_with("late"),
        "The files give no arrears for {}, which counts as current.": pl.col(
            "ageing"
        ).str.starts_with("no ")
        & (STANDINGS[0] == _STANDING),
    }
    for text, is_so in cases.items():
        if amount := period.lines.select(total(COST.filter(is_so))).item():
            yield text.format(f"{amount:,.2f}")


def _nonaccrual(period: Period) -> Table:
    columns = money(
        "With no allowance",
        "With an allowance",
        "Total non-accrual",
        "Their allowance",
        "90 days or more and accruing",
    )
    table = Table("Non-accrual", "Non-accrual loans", [("Segment", "text"), *columns])
    is_so, has_any = _STANDING == NONACCRUAL, pl.col("allowance") > 0
    amounts = [COST.filter(is_so & ~has_any), COST.filter(is_so & has_any), COST.filter(is_so)]
    amounts += [pl.col("allowance").filter(is_so), COST.filter(_STANDING.eq(LATE[-1]))]
    rows = by_segment(table, period.lines, amounts)
    table.across(rows, 3, (1, 2))
    table.total("Total", rows)
    return table


def _evaluation(period: Period) -> Table:
    ways = "evaluated individually", "evaluated collectively", "total"
    columns = money(*(f"{what}: {way}" for what in ("Loans", "Allowance") for way in ways))
    table = Table(
        "Evaluation",
        "Loans evaluated individually and collectively",
        [("Segment", "text"), *columns],
    )
    is_alone = pl.col("is_assessed")
    amounts = [
        own
        for each in (COST, pl.col("allowance"))
        for own in (each.filter(is_alone), each.filter(~is_alone), each)
    ]
    rows = by_segment(table, period.by_segment(period.all_lines), amounts)
    table.across(rows, 3, (1, 2))
    table.across(rows, 6, (4, 5))
    table.total("Total", rows)
    table.notes.append("A loan is evaluated individually if an assessment in the inputs names it.")
    return table


def _collateral_dependent(period: Period) -> Table:
    columns = money("Amortised cost", "Covered by collateral", "Allowance")
    table = Table(
        "Collateral-dependent",
        "Collateral-dependent loans",
        [("Segment", "text"), ("Collateral", "text"), ("Loans", "count"), *columns],
    )
    lines = period.lines.filter("is_collateral_dependent")
    kinds = {kind: _collateral_of(kind) for kind in lines["loan_type"].unique()}
    usual = pl.col("loan_type").replace_strict(kinds, default=None, return_dtype=pl.String)
    covered = pl.min_horizontal(COST, pl.col("collateral_value").fill_null(0)).alias("covered")
    groups = lines.group_by("segment", kind=pl.coalesce("collateral_type", usual))
    sums = groups.agg(pl.len(), total(COST), total(covered), total(pl.col("allowance")))
    if rows := table.extend(sums.sort("segment", "kind").rows()):
        table.total("Total", rows)
    table.notes.append(
        "These are the loans that are assessed by their collateral, and those in default that "
        "have a value of collateral. What is covered is each one's latest value, up to its "
        "amortised cost."
    )
    return table


def _collateral_of(loan_type: str | None) -> str:
    if loan_type in ("auto", "leases"):
        return "Vehicles and equipment"
    is_other = loan_type in (
        "commercial_and_industrial",
        "agricultural",
        "other_consumer",
        "credit_cards",
        None,
    )
    return "Other" if is_other else "Real estate"


def modifications(period: Period) -> Table:
    columns = money(
        "Modified this year",
        "Modified in the last 12 months",
        "Of which current",
        "Of which past due and accruing",
        "Of which non-accrual",
        "Modified earlier, or on no known day",
    )
    table = Table(
        "Modifications",
        "Modified loans, at amortised cost",
        [
            ("Segment", "text"),
            ("Kind", "text"),
            columns[0],
            ("Of the segment", "percent"),
            *columns[1:],
        ],
    )
    lines, day = period.lines, pl.col("modification_date")
    whole = dict(lines.group_by("segment").agg(total(COST)).rows())
    is_recent = (day > pl.lit(period.day).dt.offset_by("-1y")).fill_null(False)
    parts = [day > year_end_before(period.day), is_recent]
    parts += [is_recent & _STANDING.is_in(each) for each in (STANDINGS[:1], LATE, [NONACCRUAL])]
    modified = lines.filter(pl.col("is_modified").fill_null(False) | day.is_not_null())
    groups = modified.group_by("segment", kind=pl.col("modification_type").fill_null("Not given"))
    sums = groups.agg(
        total(COST.filter(each)).alias(str(at)) for at, each in enumerate([*parts, ~is_recent])
    )
    if rows := table.extend(
        (segment, kind, new, new / (whole[segment] or 1), *rest)
        for segment, kind, new, *rest in sums.sort("segment", "kind").rows()
    ):
        table.across(rows, 4, (5, 6, 7))
        table.total("Total", rows)
    if not lines["is_modified"].count():
        table.notes.append("The files have no column is_modified, so modifications are not known.")
    else:
        table.notes.append(
            "These are the live loans that the files flag. With no modification_date, a loan dates "
            "from the first report that flagged it."
        )
    return table
