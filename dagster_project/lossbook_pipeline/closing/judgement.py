"""Individual assessments and overlays, each kept apart from the modelled figure."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from lossbook.arrays import Flags, Floats, Integers, column
from lossbook.projections.allowance import Basis, in_cents
from lossbook.projections.discounting import USUAL_WORKOUT_MONTHS, discount
from lossbook_pipeline.closing.line_ids import respellings
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.findings import Finding, note, some_of, warning
from lossbook_pipeline.sections.closing import TOP_SCORE, Overlay, QualitativeSettings
from lossbook_pipeline.settings import SETTINGS_FILE

ASSESSMENTS = "raw.assessments"
_MOST_LISTED = 12
# An assessment that is dated closer than a quarter to the allowance may well be meant for it.
_NEAR_DAYS = 89
_BOOK = pl.col("book").str.split(" (").list.first()


@dataclass(frozen=True, eq=False)
class Judged:
    """The lines, with `modelled, individual, overlay, allowance` in whole cents.

    `overlay` is all judgement, of which `individual` and `qualitative` are parts. `adjustments`
    lists each one.
    """

    lines: pl.DataFrame
    adjustments: list[pl.DataFrame]
    findings: list[Finding]


def judge(
    lines: pl.DataFrame,
    assessments: pl.DataFrame,
    overlays: tuple[Overlay, ...],
    day: date,
    basis: Basis,
    workout_months: float | None = None,
    is_whole: bool = True,
    scorecard: QualitativeSettings | None = None,
) -> Judged:
    """`lines` are the modelled allowances, with each book's `exchange_rate`, in order of book.

    Unless the run `is_whole`, what matches no line may be of another vintage, and is passed over.
    """
    books = lines.partition_by("book")
    modelled = np.concatenate([in_cents(column(each, "modelled")) for each in books])
    lines = lines.with_columns(modelled_unrounded="modelled", modelled=modelled).with_row_index()
    individual, is_assessed = np.zeros_like(modelled), np.zeros(lines.height, bool)
    adjustments, findings, by_collateral = [], [], np.zeros_like(is_assessed)
    for row, line in _assessed_lines(lines, assessments, day, is_whole):
        at = line["index"]
        individual[at], is_assessed[at] = (
            _assessed(row, line, basis, workout_months) - modelled[at],
            True,
        )
        by_collateral[at] = row["assessed_amount"] is None
        entry = {"kind": "individual", "name": row["loan_id"], "reason": row["reason"]}
        adjustments.append(_listed(lines[[at]], individual[[at]], entry))
    scored = np.zeros_like(modelled)
    for own, cents, listed in _scores(lines, is_assessed, scorecard, is_whole):
        scored[own] += cents
        adjustments.append(_listed(lines.filter(own), cents, listed))
    total = individual + scored
    for overlay in overlays:
        if overlay.expires and overlay.expires < day:
            findings.append(note(f"The overlay {overlay.name} expired on {overlay.expires}."))
        elif (own := _matching(overlay, lines, is_assessed, is_whole)).any():
            cents = in_cents(_amounts(overlay, lines.filter(own)))
            total[own] += cents
            _check_size(overlay, lines.filter(own), total[own])
            entry = {"kind": "overlay", **overlay.model_dump(include={"name", "reason", "expires"})}
            adjustments.append(_listed(lines.filter(own), cents, entry))
    is_secured_default = pl.col("is_in_default") & (pl.col("collateral_value") > 0)
    lines = lines.drop("index").with_columns(
        individual=individual,
        qualitative=scored,
        overlay=total,
        allowance=modelled + total,
        is_assessed=is_assessed,
        is_collateral_dependent=pl.when(pl.Series(is_assessed))
        .then(pl.Series(by_collateral))
        .otherwise(is_secured_default.fill_null(False)),
    )
    return Judged(lines, adjustments, findings)


def _scores(
    lines: pl.DataFrame, is_assessed: Flags, scorecard: QualitativeSettings | None, is_whole: bool
) -> Iterator[tuple[Flags, Integers, dict[str, Any]]]:
    """Each score's lines, its cents on each, and its entry. Top scores all round give `severe`."""
    live = lines.remove("is_written_off")
    for program, scores in scorecard.scores.items() if scorecard else ():
        assert scorecard
        if is_whole and program not in live["program"]:
            known = sorted(live["program"].unique())
            hint = did_you_mean(program, known) or f" Use one of: {some_of(known, _MOST_LISTED)}."
            raise UserError(
                f"{SETTINGS_FILE}: [qualitative.scores] names {program}, which is no programme "
                f"with live loans.{hint}"
            )
        own = ((lines["program"] == program) & ~lines["is_written_off"]).to_numpy() & ~is_assessed
        room = column(lines.filter(own), "severe") - column(lines.filter(own), "modelled") / 100
        room *= room.sum() > 0
        for factor, each in scores.items() if own.any() else ():
            share = scorecard.weight(factor) * each.score / TOP_SCORE
            entry = {"kind": "qualitative", "name": f"{program}: {factor.replace('_', ' ')}"}
            details = {"program": program, "factor": factor, "weight": scorecard.weight(factor)}
            yield own, in_cents(share * room), entry | details | each.model_dump()


def of_unused_assessments(
    assessments: pl.DataFrame, day: date, since: date | None
) -> Iterator[Finding]:
    """Of those that no close has had, and that miss this date too."""
    dated = pl.col("as_of_date")
    is_near = (dated - day).dt.total_days().abs() < _NEAR_DAYS
    missed = assessments.filter(dated != day, is_near, dated > (since or date.min))
    for row in missed.head(1).to_dicts():
        yield warning(
            f"{missed.height:,} assessments are NOT USED, since they are not dated {day}. The "
            f"first is {_place(row)}, of {row['as_of_date']}. Date each by the close it is for."
        )


def _assessed_lines(
    lines: pl.DataFrame, assessments: pl.DataFrame, day: date, is_whole: bool
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """A row that has a date holds on that date alone."""
    seen: dict[int, str] = {}
    current = assessments.filter(pl.col("as_of_date").fill_null(day) == day)
    if current.height:
        ids = respellings(current["loan_id"], lines["line_id"])
        ids |= _of_later_loans(current["loan_id"], lines.remove("is_written_off")["line_id"])
        current = current.with_columns(pl.col("loan_id").replace(ids))
    is_named = pl.col("line_id").is_in(current["loan_id"].implode())
    named = lines.filter(is_named, ~pl.col("is_written_off"))
    for row in current.to_dicts():
        place, own = _place(row), named.filter(line_id=row["loan_id"])
        own = own.filter(row["book"] == _BOOK) if row["book"] else own
        if own.is_empty() and not is_whole:
            continue
        if own.is_empty():
            raise UserError(
                f"{place}, column loan_id: {row['loan_id']} is no live loan on {day}. Correct it, "
                "remove the row, or give it the as_of_date that it was made for."
            )
        if own.height > 1:
            raise UserError(
                f"{place}, column loan_id: {row['loan_id']} is in {' and '.join(own['book'])}. "
                "Add a column named book, to say which."
            )
        line = own.row(0, named=True)
        if line["index"] in seen:
            raise UserError(
                f"{place}, column loan_id: {row['loan_id']} is also assessed in "
                f"{seen[line['index']]}. Keep one, or give each its as_of_date."
            )
        seen[line["index"]] = place
        yield row, line


def _of_later_loans(named: pl.Series, live: pl.Series) -> dict[str, str]:
    """An id that was used again means the live loan, if just one has it with an addition."""
    stems = pl.DataFrame({"stem": live.str.replace(r" \(.*\)$", ""), "id": live})
    stems = stems.filter(pl.col("stem").is_in(named.implode())).unique("stem", keep="none")
    return dict(stems.rows())


def _place(row: Mapping[str, Any]) -> str:
    return f"{row['file_name']}, row {row['row_number']}"


def _assessed(
    row: Mapping[str, Any], line: Mapping[str, Any], basis: Basis, months: float | None
) -> int:
    """In cents. A stated amount is booked as it is. IFRS 9 discounts the collateral's proceeds."""
    if (stated := row["assessed_amount"]) is not None:
        if round(stated, 2) > round(line["amortised_cost"], 2):
            raise UserError(
                f"{_place(row)}, column assessed_amount: {stated:,.2f} is more than the loan's "
                f"balance of {line['amortised_cost']:,.2f}. Correct it."
            )
        return round(100 * float(stated))
    proceeds = max(row["collateral_value"] - row["costs_to_sell"], 0)
    if basis.standard == "ifrs9":
        wait = USUAL_WORKOUT_MONTHS if months is None else months
        proceeds *= discount(np.array(line["interest_rate_pct"]), wait)
    short = max(line["amortised_cost"] - proceeds, 0)
    return round(100 * float(short * (1 - basis.is_after_guarantees * line["guaranteed_share"])))


def covers(overlay: Overlay, line: Mapping[str, Any]) -> bool:
    """Whether it applies to a row of results.line_allowances."""
    is_on = not overlay.expires or overlay.expires >= line["as_of_date"]
    return is_on and pl.DataFrame([line]).filter(_is_chosen(overlay)).height > 0


def _label(name: str) -> pl.Expr:
    return _BOOK if name == "book" else pl.selectors.by_name(name).cast(pl.String)


def _is_chosen(overlay: Overlay) -> pl.Expr:
    tests = (
        _label(name).str.to_lowercase().is_in([each.lower() for each in wanted])
        for name, wanted in overlay.chosen.items()
    )
    return pl.all_horizontal(~pl.col("is_written_off"), *tests).fill_null(False)


def _matching(overlay: Overlay, lines: pl.DataFrame, is_assessed: Flags, is_whole: bool) -> Flags:
    """A loan that is assessed by itself takes no overlay."""
    own: Flags = lines.select(_is_chosen(overlay)).to_series().to_numpy() & ~is_assessed
    if not is_whole:
        return own
    for name, wanted in overlay.chosen.items():
        known = sorted(
            lines.remove("is_written_off").select(_label(name)).to_series().drop_nulls().unique()
        )
        more = ", ..." * (len(known) > _MOST_LISTED)
        listed = f" The live loans have: {', '.join(known[:_MOST_LISTED]) or 'none'}{more}."
        for absent in (v for v in wanted if v.lower() not in map(str.lower, known)):
            hint = did_you_mean(absent, known) or listed
            raise _fault(overlay, f"no live loan has the {name} {absent}.{hint}")
    if not own.any():
        raise _fault(
            overlay, "it matches no loan that is not assessed by itself. Change or remove it."
        )
    return own


def _amounts(overlay: Overlay, lines: pl.DataFrame) -> Floats:
    """An addition is spread by balance, and a release by the modelled figure that it is from."""
    balance, modelled = column(lines, "amortised_cost").clip(0), column(lines, "modelled") / 100
    if overlay.rate is not None:
        total = overlay.rate * balance.sum()
        if overlay.rate >= 0:
            return overlay.rate * balance
    elif overlay.multiplier is not None:
        return (overlay.multiplier - 1) * modelled
    else:
        total = overlay.amount or 0.0
    if lines["exchange_rate"].n_unique() > 1:
        raise _fault(overlay, "it covers books of different currencies. Give it a book.")
    shares = balance if total > 0 else modelled
    shares = shares if shares.any() else np.ones(lines.height)
    return np.asarray(total * shares / shares.sum())


def _check_size(overlay: Overlay, lines: pl.DataFrame, judgement: Integers) -> None:
    modelled, balance = column(lines, "modelled").sum() / 100, column(lines, "amortised_cost").sum()
    allowance = modelled + judgement.sum() / 100
    if not -0.005 < allowance < max(balance, modelled) + 0.005:
        raise _fault(
            overlay,
            f"it would take the allowance of its loans to {allowance:,.2f}, on a balance of "
            f"{balance:,.2f}. Check its size: a rate of 0.01 is 1% of the balance.",
        )


def _fault(overlay: Overlay, problem: str) -> UserError:
    return UserError(f"{SETTINGS_FILE}: the overlay {overlay.name!r}: {problem}")


def _listed(lines: pl.DataFrame, cents: Integers, entry: Mapping[str, Any]) -> pl.DataFrame:
    totals = lines.with_columns(amount=cents).group_by("book", maintain_order=True)
    return totals.agg(
        lines=pl.len(),
        balance=pl.col("amortised_cost").cum_sum().last().round(2),
        amount=pl.sum("amount"),
    ).with_columns(money("amount"), **{name: pl.lit(value) for name, value in entry.items()})


def money(*names: str) -> pl.Expr:
    """From whole cents."""
    return (pl.col(*names) / 100).round(2)
