"""The pack's tables of the loans themselves: each one, and their totals by any column."""

from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.filings.money import total
from lossbook_pipeline.filings.standing import STANDINGS
from lossbook_pipeline.pack.allowance_tables import LOANS, money
from lossbook_pipeline.pack.period import Period
from lossbook_pipeline.report.tables import Kind, Table, in_words

# A sheet could hold a million, but would take minutes to write and to open.
MOST_LOANS = 200_000
_CLASSES = ("pass", "watch", "special_mention", "substandard", "doubtful")
_NOT_GIVEN, _WRITTEN_OFF = "Not given", "Written off"
_OF_A_LOAN: dict[str, tuple[str, Kind]] = {
    "line_id": ("Loan", "text"),
    "borrower_id": ("Borrower", "text"),
    "program": ("Programme", "text"),
    "call_code": ("Call code", "text"),
    "vintage": ("Year made", "year"),
    "maturity_date": ("Matures", "date"),
    "risk_rating": ("Rating", "text"),
    "standing": ("Standing", "text"),
    "stage": ("Stage", "year"),
    "pd_1y": ("One-year PD", "percent"),
    "balance": ("Own principal", "money"),
    "deferred_fees": ("Deferred fees", "money"),
    "premium": ("Premium", "money"),
    "accrued_interest": ("Accrued interest", "money"),
    "amortised_cost": ("Amortised cost", "money"),
    "modelled": ("Modelled", "money"),
    "overlay": ("Judgement", "money"),
    "allowance": ("Allowance", "money"),
}


def with_quality(lines: pl.DataFrame) -> pl.DataFrame:
    """With each line's `quality` and its `rank`: by its rating, or else by whether it performs."""
    by_class = {name: at for at, name in enumerate(_CLASSES)}
    known, rating = pl.col("rating_class"), pl.col("risk_rating")
    is_rated = rating.is_not_null().any().over("program")
    is_troubled = pl.col("is_in_default") | pl.col("standing").is_in(STANDINGS[-2:])
    return lines.with_columns(
        quality=pl.when("is_written_off")
        .then(pl.lit(_WRITTEN_OFF))
        .when(known.is_not_null())
        .then(known.replace({name: in_words(name) for name in _CLASSES}))
        .when(is_rated)
        .then(("Rating " + rating).fill_null("Not rated"))
        .when(is_troubled)
        .then(pl.lit("Non-performing"))
        .otherwise(pl.lit("Performing")),
        rank=pl.when("is_written_off")
        .then(99)
        .otherwise(known.replace_strict(by_class, default=None, return_dtype=pl.Int32))
        .fill_null(
            10 + pl.when(is_rated).then(rating.is_null()).otherwise(is_troubled).cast(pl.Int32)
        ),
    )


def breakdowns(period: Period) -> Iterator[Table]:
    lines, is_gone = period.all_lines, pl.col("is_written_off")
    yield _by_programme("Credit quality", with_quality(lines).with_columns(label="quality"))
    ranks = {name: at for at, name in enumerate(STANDINGS)}
    yield _by_programme(
        "Ageing",
        lines.with_columns(
            label=pl.when(is_gone).then(pl.lit(_WRITTEN_OFF)).otherwise("standing"),
            rank=pl.when(is_gone).then(99).otherwise(pl.col("standing").replace_strict(ranks)),
        ),
    )
    for name in (each for each in period.settings.loans.keep_columns if each in lines):
        table = _of_totals(f"By {name}", f"Allowance by {name}", name)
        label = pl.selectors.by_name(name).fill_null(_NOT_GIVEN)
        sums = _sums(lines, label=label).sort("amortised_cost", "label", descending=[True, False])
        rows = table.extend(sums.rows())
        table.ratio([*rows, table.total("Total", rows)], 4, 3, 2)
        yield table


def _of_totals(name: str, title: str, label: str) -> Table:
    columns: list[tuple[str, Kind]] = [(label, "text"), ("Loans", "count")]
    return Table(
        name, title, [*columns, *money("Amortised cost", "Allowance"), ("Coverage", "percent")]
    )


def _sums(lines: pl.DataFrame, **by: pl.Expr) -> pl.DataFrame:
    return lines.group_by(each.alias(name) for name, each in by.items()).agg(
        LOANS, total(pl.col("amortised_cost", "allowance"))
    )


def _by_programme(name: str, lines: pl.DataFrame) -> Table:
    table, totals = _of_totals(name, f"{name} by programme", name), []
    for (program,), own in lines.sort("program").group_by("program", maintain_order=True):
        table.heading(str(program))
        sums = _sums(own, rank=pl.col("rank"), label=pl.col("label")).sort("rank", "label")
        rows = table.extend(sums.drop("rank").rows())
        totals.append(table.total(f"Total {program}", rows))
        table.ratio([*rows, totals[-1]], 4, 3, 2)
    table.ratio([table.total("Total", totals)], 4, 3, 2)
    return table


def losses(period: Period) -> Table:
    amounts = money("Charge-offs", "Recoveries", "Charge-offs this year", "Recoveries this year")
    labels: list[tuple[str, Kind]] = [
        ("Loan", "text"),
        ("Programme", "text"),
        ("Year made", "year"),
    ]
    table = Table("Charge-offs", "Charge-offs and recoveries, by loan", [*labels, *amounts])
    if period.losses.height:
        own = (
            pl.col(name) if period.since else pl.lit(None).alias(name)
            for name in ("charge_offs", "recoveries")
        )
        rows = period.losses.select(
            "line_id", "program", "vintage", *own, "year_charge_offs", "year_recoveries"
        )
        table.total("Total", table.extend(_largest(rows, "year_charge_offs", table).rows()))
    return table


def loans(period: Period) -> Table:
    lines, kept = period.all_lines, period.settings.loans.keep_columns
    lines = lines.with_columns(
        pl.when("is_written_off").then(pl.lit(_WRITTEN_OFF)).otherwise("standing").alias("standing")
    )
    columns = {name: each for name, each in _OF_A_LOAN.items() if lines[name].count()}
    columns |= {name: (name, "text") for name in kept if name in lines}
    if period.settings.allowance.standard == "cecl":
        columns.pop("stage", None)
    table = Table("Loans", "Every loan", list(columns.values()))
    rows = lines.sort("program", "line_id").select(pl.selectors.by_name(columns))
    table.total("Total", table.extend(_largest(rows, "amortised_cost", table).rows()))
    return table


def _largest(rows: pl.DataFrame, name: str, table: Table) -> pl.DataFrame:
    """Past MOST_LOANS, the smaller ones make one row, so that the total still ties."""
    if rows.height <= MOST_LOANS:
        return rows
    rows = rows.sort(name, descending=True)
    amounts = [
        own for own, (_, kind) in zip(rows.columns, table.columns, strict=True) if kind == "money"
    ]
    label = pl.lit(f"{rows.height - MOST_LOANS:,} smaller loans")
    table.notes.append(f"These are the largest {MOST_LOANS:,}. The Parquet files have them all.")
    rest = rows.slice(MOST_LOANS).select(total(pl.col(amounts)), line_id=label)
    return pl.concat([rows.head(MOST_LOANS), rest], how="diagonal_relaxed")
