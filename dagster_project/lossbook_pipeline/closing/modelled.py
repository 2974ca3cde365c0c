"""Each line's modelled allowance on the chosen basis, and how the scenario and LGD move it."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from lossbook.arrays import column
from lossbook.projections import Segment
from lossbook.projections.remaining_life import REMAINING_LIFE
from lossbook.projections.walk import BOOKED
from lossbook.validation import grade
from lossbook_pipeline.closing.recoveries import WRITTEN_OFF, expected_recoveries
from lossbook_pipeline.closing.write_offs import write_offs
from lossbook_pipeline.portfolio.basis import basis_of
from lossbook_pipeline.portfolio.dates import book_dates
from lossbook_pipeline.portfolio.headline import SEVERE, WEIGHTED
from lossbook_pipeline.portfolio.holdings import Held, holdings, with_loan_types
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

MODELLED, SENSITIVITIES = "results.modelled_allowances", "results.allowance_sensitivities"
_LGD_STEP = 0.1
_DAYS = pl.col("days_past_due")
_AGEING = (
    pl.when(_DAYS >= 90)
    .then(pl.lit("90 days or more"))
    .when(_DAYS >= 60)
    .then(pl.lit("60 to 89 days"))
    .when(_DAYS >= 30)
    .then(pl.lit("30 to 59 days"))
    .when("is_past_due")
    .then(pl.lit("late, days not given"))
    .when(_DAYS.is_not_null())
    .then(pl.lit("0 to 29 days"))
    .otherwise(pl.lit("no arrears given"))
)


def store_modelled(warehouse: Warehouse, settings: Settings) -> None:
    """Write MODELLED and SENSITIVITIES."""
    basis = basis_of(settings)
    lines, cases = [], []
    for held in (each for each in holdings(warehouse, settings) if each.segments):
        book, named = held.book, pl.lit(held.name).alias("book")
        reserves = warehouse.read(
            f"""
            select scenario, {book.line}_id as line_id, stage, exposure, ecl_lifetime,
                columns('^(scenario_)?pd_1y$') as pd_1y,
                ifrs9_allowance, guaranteed_share
            from {book.table("reserves")} order by rowid
            """
        )
        costs = held.lines("line_id", "cost_share", "interest_share")
        reserves = reserves.join(costs, "line_id", maintain_order="left").with_columns(
            modelled=basis.allowance * basis.cost_share
        )
        weighted = reserves.filter(scenario=WEIGHTED).select(
            "line_id", "stage", "pd_1y", "modelled"
        )
        severe = reserves.filter(scenario=SEVERE).select("line_id", severe="modelled")
        weighted = weighted.join(severe, "line_id", "left", maintain_order="left")
        lines += [_described(each, weighted).with_columns(named) for each in held.segments]
        written_off = _written_off(warehouse, settings, held)
        lines.append(written_off.with_columns(named))
        totals = pl.col("modelled") + column(written_off, "modelled").sum()
        cases += [pl.DataFrame(_sensitivities(reserves)).with_columns(totals, named)]
    warehouse.replace(MODELLED, lines)
    warehouse.replace(SENSITIVITIES, cases)


def with_booked(warehouse: Warehouse, held: Held) -> list[Segment]:
    """The book's segments, each line with its modelled allowance as BOOKED."""
    query = f"select line_id, modelled from {MODELLED} where book = ? order by line_id"
    amounts = warehouse.read(query, [held.name]).rename({"modelled": BOOKED})
    return [
        replace(each, lines=each.lines.join(amounts, "line_id", "left", maintain_order="left"))
        for each in held.segments
    ]


def _written_off(warehouse: Warehouse, settings: Settings, held: Held) -> pl.DataFrame:
    """They owe nothing and have no stage. A run on part of a book leaves them out."""
    if held.name != held.book.name or (lost := write_offs(warehouse, held.book)) is None:
        return pl.DataFrame(schema={"modelled": pl.Float64})
    lines = expected_recoveries(held, lost, book_dates(warehouse)[held.name], basis_of(settings))
    return with_loan_types(warehouse, settings, held.book, lines).select(
        *("line_id", "program", "vintage", "method", "guaranteed_share", "modelled", "loan_type"),
        balance=0.0,
        credit_quality=pl.lit(WRITTEN_OFF),
        ageing=pl.lit(WRITTEN_OFF),
        is_written_off=True,
    )


def _described(segment: Segment, weighted: pl.DataFrame) -> pl.DataFrame:
    """A line's credit quality is the lender's own rating, or else the grade of its PD."""
    absent = {"risk_rating": pl.String, "days_past_due": pl.Int32, "rating_class": pl.String}
    lines = segment.lines.with_columns(
        **{name: pl.lit(None, kind) for name, kind in absent.items() if name not in segment.lines}
    ).join(weighted, "line_id", "left", maintain_order="left")
    method, rating = segment.forecaster.method, pl.col("risk_rating").cast(pl.String)
    graded = "not rated" if method == REMAINING_LIFE else "PD " + grade(column(lines, "pd_1y"))
    quality = pl.coalesce(
        pl.when("is_in_default").then(pl.lit("in default")), rating, pl.lit(graded)
    )
    return lines.select(
        *("line_id", "program", "vintage", "state", "sector", rating, "stage", "modelled"),
        pl.col("guaranteed_share").fill_null(0),
        *("interest_rate_pct", "loan_type", "rating_class", "is_in_default", "pd_1y", "severe"),
        _DAYS.cast(pl.Int32),
        method=pl.lit(method),
        balance="exposure",
        credit_quality=quality,
        ageing=_AGEING,
        is_written_off=False,
    )


def _sensitivities(reserves: pl.DataFrame) -> Iterator[dict[str, object]]:
    weighted = reserves.filter(scenario=WEIGHTED)
    amounts, owed = column(weighted, "modelled"), column(weighted, "exposure")
    cases = [
        ("scenario", name, column(rows, "modelled").sum())
        for (name,), rows in reserves.remove(scenario=WEIGHTED).group_by(
            "scenario", maintain_order=True
        )
    ]
    higher = ((1 + _LGD_STEP) * amounts).clip(max=owed.clip(min=amounts))
    cases.append(("lgd", f"every LGD {_LGD_STEP:.0%} lower", (1 - _LGD_STEP) * amounts.sum()))
    cases.append(("lgd", f"every LGD {_LGD_STEP:.0%} higher", higher.sum()))
    for kind, name, total in cases:
        yield {"kind": kind, "name": name, "modelled": total, "change": total - amounts.sum()}
