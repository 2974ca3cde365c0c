"""Why an allowance moved between two dates.

Lines that have left release what was booked for them, and new ones bring what they have now. For
the others, one cause at a time is changed from then to now, and the allowance is computed again.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.projections.allowance import Terms
from lossbook.projections.projection import Forecaster, Segment
from lossbook.scenarios import MACRO_COLUMNS
from lossbook.scenarios.storage import as_plain

STEPS = (
    *("charge_offs", "runoff", "new_loans", "ageing", "credit_change", "economy"),
    *("scenario_weights", "model", "basis"),
)
UNEXPLAINED = "unexplained"
# The column of the lines, on both dates, that holds their allowance.
BOOKED = "booked:"
# The columns of any book's lines, by the step that moves them. All others are its credit.
_COLUMNS = {
    "basis": ("workout_months", "is_interest_in_loss", "is_cancellable"),
    "runoff": (
        *("exposure", "balance", "scheduled_balance", "payment", "principal", "limit"),
        *("undrawn", "drawings", "usual_payment"),
        *("undrawn_commitment", "drawn_share", "fully_drawn_ead", "is_interest_only"),
        *("charge_off_amount", "written_off", "charged_off", "is_paying_slowly"),
        *("cost_share", "interest_share"),
    ),
    "ageing": (
        *("months_left", "months_on_book", "months_remaining", "months_to_maturity"),
        *("months_to_run", "months_to_start", "maturity_years", "age_years", "years_on_book"),
        *("month", "period", "period_start"),
    ),
    "economy": (
        *MACRO_COLUMNS,
        *("market_rate_pct", "rate_over_market_pct", "rate_incentive_pct"),
        *("cre_price_growth_pct", "bbb_spread_change_pct", "national_unemployment_pct"),
    ),
}
_EXTRA_SERIES = "series:"
# A line's figure can differ in its last digits with the lines that it is projected beside.
_SAME_SHARE, _SAME_AMOUNT = 1e-9, 1e-7


@dataclass(frozen=True, eq=False)
class Opening:
    """The earlier date. `parts` are lines with BOOKED, each with its forecaster's `method`.

    Where they were booked by rules that no longer exist, `models` gives the forecaster that they
    had. What today's rules make of that is then `basis`, and so are the lines that `was_left_out`.
    """

    parts: Sequence[tuple[str, pl.DataFrame]]
    terms: Terms
    models: Callable[[Segment], Forecaster] | None = None
    was_left_out: pl.Expr = field(default_factory=lambda: pl.lit(False))


def walk(
    opening: Opening, segments: Sequence[Segment], terms: Terms, written_off: pl.Series
) -> dict[str, float]:
    """Each of STEPS, and UNEXPLAINED if computing again does not end at today's BOOKED.

    `written_off` are the ids of the lines that had a charge-off between the dates. A line whose
    method has changed has no earlier position to compute from, so all its change is `model`.
    """
    found: dict[str, list[Floats]] = defaultdict(list)
    before = pl.concat([_booked(None), *(_booked(lines) for _, lines in opening.parts)])
    now = pl.concat([_booked(None), *(_booked(each.lines) for each in segments)])
    is_lost = pl.col("line_id").is_in(written_off.implode())
    gone = before.join(now, "line_id", "anti")
    found["charge_offs"].append(-column(gone.filter(is_lost), BOOKED))
    found["runoff"].append(-column(gone.remove(is_lost), BOOKED))
    for segment in segments:
        new = segment.lines.join(before, "line_id", "anti")
        found["basis"].append(column(new.filter(opening.was_left_out), BOOKED))
        found["new_loans"].append(column(new.remove(opening.was_left_out), BOOKED))
        for method, lines in opening.parts:
            today = segment.lines.join(lines, "line_id", "semi", maintain_order="left")
            then = today.select("line_id").join(lines, "line_id", maintain_order="left")
            if method != segment.forecaster.method:
                found["model"].append(_moved(column(then, BOOKED), column(today, BOOKED)))
                continue
            has_loss = today.select(is_lost).to_series().to_numpy()
            for step, moves in _moves(then, replace(segment, lines=today), opening, terms):
                if step == "runoff":
                    found["charge_offs"].append(moves[has_loss])
                found[step].append(moves[~has_loss] if step == "runoff" else moves)
    totals = {step: math.fsum(np.concatenate([[], *found[step]])) for step in (*STEPS, UNEXPLAINED)}
    return {step: total for step, total in totals.items() if step in STEPS or total}


def steps_in_cents(opening: float, moves: Mapping[str, float], closing: float) -> dict[str, int]:
    """The running total is what is rounded, so the steps add up, and one of 0 stays 0."""
    cents, total, shown = dict.fromkeys(moves, 0), opening, round(100 * opening)
    moved = [step for step, amount in moves.items() if amount]
    for step in moved:
        total += moves[step]
        # The last total and `closing` are one sum in two orders, and may round apart.
        is_end = step == moved[-1] and abs(total - closing) < 0.005
        cents[step] = round(100 * (closing if is_end else total)) - shown
        shown += cents[step]
    if rest := round(100 * closing) - shown:
        cents[UNEXPLAINED] = cents.get(UNEXPLAINED, 0) + rest
    return cents


def _booked(lines: pl.DataFrame | None) -> pl.DataFrame:
    empty = pl.DataFrame(schema={"line_id": pl.String, BOOKED: pl.Float64})
    return empty if lines is None else lines.select(empty.columns)


def _moves(
    then: pl.DataFrame, today: Segment, opening: Opening, terms: Terms
) -> Iterator[tuple[str, Floats]]:
    """Today's models come first, so that an earlier model is run only after an upgrade."""
    now, amounts = today.lines.drop(BOOKED), column(then, BOOKED)
    if now.is_empty():
        return
    # What the lines did not have then, such as a new feature, is taken to have been as it is now.
    state = now.with_columns(each for each in then if now.schema.get(each.name) == each.dtype)
    earlier = opening.terms
    if opening.models:
        earlier = replace(earlier, basis=terms.basis)
        restated = earlier.allowances(Segment(state, opening.models(today)))
        yield "basis", (moves := _moved(amounts, restated))
        amounts = amounts + moves
    in_force = earlier
    for step, after in _terms_by_step(earlier, terms):
        names = [name for name in now.columns if _step_of(name) == step]
        differs = np.full(now.height, step == "model" or not _are_same(in_force, after))
        for name in names:
            differs |= state[name].ne_missing(now[name]).to_numpy()
        state, in_force, found = state.with_columns(now.select(names)), after, amounts.copy()
        if differs.any():
            found[differs] = after.allowances(replace(today, lines=state.filter(differs)))
        yield step, (moves := _moved(amounts, found))
        amounts = amounts + moves
    yield UNEXPLAINED, _moved(amounts, column(today.lines, BOOKED))


def _terms_by_step(then: Terms, now: Terms) -> Iterator[tuple[str, Terms]]:
    yield "model", then
    rebased = replace(then, basis=now.basis)
    yield from ((step, rebased) for step in ("basis", "runoff", "ageing", "credit_change"))
    # A scenario that has been withdrawn stays until its weight goes.
    yield "economy", replace(rebased, outlooks={**then.outlooks, **now.outlooks})
    yield "scenario_weights", now


def _step_of(name: str) -> str:
    if name.startswith(_EXTRA_SERIES):
        return "economy"
    return next((step for step, names in _COLUMNS.items() if name in names), "credit_change")


def _moved(before: Floats, after: Floats) -> Floats:
    return np.where(np.isclose(before, after, _SAME_SHARE, _SAME_AMOUNT), 0.0, after - before)


def _are_same(one: Terms, other: Terms) -> bool:
    return (one.basis, dict(one.weights)) == (other.basis, dict(other.weights)) and all(
        as_plain(one.outlooks[name]) == as_plain(other.outlooks[name]) for name in one.weights
    )
