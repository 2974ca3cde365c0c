"""All that lies behind one line's allowance, computed again from the published warehouse."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.projections import Projection, Segment
from lossbook.projections.allowance import Terms
from lossbook.projections.discounting import discount_factors, economic_lgds
from lossbook.projections.reserves import drawn_shares, first_year_shares
from lossbook_pipeline.closing.judgement import covers
from lossbook_pipeline.closing.terms import terms_of
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.portfolio.basis import basis_in_words
from lossbook_pipeline.portfolio.headline import IS_OF_BOOK, WEIGHTED
from lossbook_pipeline.portfolio.holdings import held_of
from lossbook_pipeline.registry import Book, lending_books
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.published import has_table, last_run
from lossbook_pipeline.store.warehouse import Warehouse

_LINES = "results.line_allowances"
_RUN_AGAIN = "Run `lossbook run`, and explain again."
# The average line is taken from about so many.
_SAMPLED_LINES = 20_000
# Working columns, and those that repeat another.
_HIDDEN = {
    "line",
    "line_id",
    "is_live",
    "is_at_risk",
    "is_default",
    "is_reported",
    "workout",
    "place",
}
_HIDDEN |= {
    "month",
    "first:month",
    "period",
    "matures",
    "approval_month",
    "maturity_month",
    "last_late",
    "modified_in",
    "has_drawings_in_ead",
    "cost_share",
    "interest_share",
}


@dataclass(frozen=True, eq=False)
class Explanation:
    """`booked` is its row of results.line_allowances, and `quarters` are by scenario.

    `drivers` are each feature's effect on its log odds of default, over the average line's.
    """

    booked: dict[str, Any]
    basis: str
    terms: Terms
    inputs: dict[str, Any]
    drivers: dict[str, float]
    stage_reason: str
    lifetime_pd: float
    pd_at_origination: float | None
    discount_rate_pct: float
    cost_share: float
    quarters: dict[str, pl.DataFrame]
    adjustments: list[str]

    def losses(self, scenario: str) -> dict[str, float]:
        rows = self.quarters[scenario]
        short, ifrs9 = column(rows, "discounted_loss"), column(rows, "share_under_ifrs9")
        cecl = short if self.terms.basis.is_discounted else column(rows, "expected_loss")
        return {
            "ecl_12m": float(short * ifrs9 @ column(rows, "share_in_12_months")),
            "ecl_lifetime": float(cecl @ column(rows, "share_drawn")),
            "ifrs9_lifetime": float(short @ ifrs9),
        }

    def stage_in_words(self) -> str:
        text = f"Stage {self.booked['stage']}: {self.stage_reason}."
        if self.pd_at_origination is None or self.booked["stage"] == 3:
            return text
        return (
            f"{text} Its weighted PD to maturity is {self.lifetime_pd:.2%}, against "
            f"{self.pd_at_origination:.2%} expected of the same years at origination."
        )

    def weighted(self) -> dict[str, float]:
        parts = [(weight, self.losses(name)) for name, weight in self.terms.weights.items()]
        return {name: sum(weight * each[name] for weight, each in parts) for name in parts[0][1]}


def explain_line(warehouse: Warehouse, line_id: str, book_name: str | None) -> Explanation:
    book, booked = _find(warehouse, line_id, book_name)
    settings = Settings.model_validate_json(last_run(warehouse.connection)["settings"])
    whole = next(
        s for s in held_of(warehouse, settings, book).segments if line_id in s.lines["line_id"]
    )
    own, terms = (
        replace(whole, lines=whole.lines.filter(line_id=line_id)),
        terms_of(warehouse, settings),
    )
    if not math.isclose(
        terms.allowances(own)[0], booked["modelled_unrounded"], rel_tol=1e-8, abs_tol=1e-6
    ):
        raise UserError(f"This Lossbook does not give the last run's figure. {_RUN_AGAIN}")
    query = f"""
        select stage_reason from {book.table("reserves")} where (scenario, {book.line}_id) = (?, ?)
    """
    quarters = {
        name: _quarters(next(own.projections(each))) for name, each in terms.outlooks.items()
    }
    expected = own.forecaster.pd_at_origination(own.lines)
    return Explanation(
        booked=booked,
        basis=basis_in_words(settings),
        terms=terms,
        inputs=_inputs(own.lines),
        drivers=_drivers(whole, own.lines),
        stage_reason=warehouse.value(query, [WEIGHTED, line_id]),
        lifetime_pd=sum(
            w * column(quarters[name], "pd").sum() for name, w in terms.weights.items()
        ),
        pd_at_origination=None
        if expected is None or math.isnan(expected[0])
        else float(expected[0]),
        discount_rate_pct=float(
            own.lines["interest_rate_pct"][0] * (not own.lines["is_in_default"][0])
        ),
        cost_share=own.lines.select(terms.basis.cost_share).item(),
        quarters=quarters,
        adjustments=_adjustments(warehouse, settings, booked),
    )


def _find(warehouse: Warehouse, line_id: str, book_name: str | None) -> tuple[Book, dict[str, Any]]:
    if not has_table(warehouse.connection, _LINES):
        raise UserError(f"An earlier Lossbook made this warehouse. {_RUN_AGAIN}")
    found = [
        (book, row)
        for book in lending_books()
        if book_name in (None, book.name)
        for row in warehouse.read(
            f"from {_LINES} where {IS_OF_BOOK} and line_id = $2", [book.name, line_id]
        ).to_dicts()
    ]
    if len(found) > 1:
        names = " or ".join(book.name for book, _ in found)
        raise UserError(f"Several books have the id {line_id}. Add --book {names}.")
    if found and found[0][1].get("is_written_off"):
        raise UserError(
            f"{line_id} is written off. Its allowance of {found[0][1]['allowance']:,.2f} is what "
            "its programme's charge-offs of that age have gone on to recover, and has no quarters."
        )
    if not found:
        raise UserError(
            f"{line_id} is no live line{f' of {book_name}' if book_name else ''} in the last run, "
            "and one that is repaid or charged off has no reserve. "
            "`lossbook query line_allowances` lists those that have."
        )
    return found[0]


def _quarters(ahead: Projection) -> pl.DataFrame:
    """Up to the last in which it can default."""
    drawn = drawn_shares(ahead)[:, 0]
    rows = pl.DataFrame(
        {
            "pd": ahead.pd[:, 0],
            "lgd": ahead.lgd[:, 0],
            "ead": ahead.ead[:, 0],
            "share_drawn": drawn,
            "share_in_12_months": first_year_shares(ahead)[:, 0],
            "economic_lgd": economic_lgds(ahead)[:, 0],
            "share_under_ifrs9": np.maximum(drawn, ahead.lines["is_cancellable"][0]),
            "discount_factor": discount_factors(ahead)[:, 0],
            "expected_loss": ahead.expected_losses[:, 0],
        }
    ).with_row_index("quarter", 1)
    last = int(rows.filter(pl.col("pd") > 0)["quarter"].to_numpy().max(initial=1))
    shortfall = pl.col("pd") * pl.col("ead") * pl.col("economic_lgd")
    return rows.head(last).with_columns(discounted_loss=shortfall * pl.col("discount_factor"))


def _inputs(line: pl.DataFrame) -> dict[str, Any]:
    """Those that have a value. A flag that is off says nothing, and is left out."""
    is_in_default = line["is_in_default"][0]
    return {
        name: value
        for name, value in line.row(0, named=True).items()
        if not (value is None or value is False or value == "MISSING" or isinstance(value, dict))
        and name not in _HIDDEN
        and (is_in_default or "default" not in name or name == "months_since_default")
    }


def _drivers(whole: Segment, line: pl.DataFrame) -> dict[str, float]:
    performing = whole.lines.remove("is_in_default")
    if line["is_in_default"][0]:
        return {}
    usual = whole.forecaster.effects(
        performing.gather_every(1 + performing.height // _SAMPLED_LINES)
    )
    gaps = {
        each.name: each[0] - column(usual, each.name).mean()
        for each in whole.forecaster.effects(line)
    }
    return {
        name: gap
        for name, gap in sorted(gaps.items(), key=lambda pair: -abs(pair[1]))
        if abs(gap) >= 0.005
    }


def _adjustments(warehouse: Warehouse, settings: Settings, booked: dict[str, Any]) -> list[str]:
    """The reasons for any judgement on it."""
    if booked["is_assessed"]:
        reason = warehouse.value(
            "select reason from results.adjustments "
            "where (as_of_date, book, name, kind) = (?, ?, ?, 'individual')",
            [booked[name] for name in ("as_of_date", "book", "line_id")],
        )
        return [f"Assessed by itself: {reason}"]
    scores = settings.qualitative.scores.get(booked["program"], {}).items()
    return [
        *(f"Score {each.score:g} for {name}: {each.reason}" for name, each in scores if each.score),
        *(f"Overlay {o.name}: {o.reason}" for o in settings.overlays if covers(o, booked)),
    ]
