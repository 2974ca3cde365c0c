"""The reserve for open lines' undrawn parts, and for loans that are approved and not yet funded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from lossbook.histories.forecaster import HISTORY_MODELS
from lossbook.projections import Segment
from lossbook.scenarios import Outlook
from lossbook.term_loans.commitments import (
    FIGURES,
    as_if_funded,
    losses_of,
    new_loan_rates,
    undrawn_losses,
)
from lossbook_pipeline.books.loans import BOOK, COMMITMENT_RESERVES
from lossbook_pipeline.books.loans.programmes import Programme
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.formatting import amount
from lossbook_pipeline.modelling.approved import LOSS_RATES
from lossbook_pipeline.modelling.parts import Step
from lossbook_pipeline.portfolio.headline import WEIGHTED
from lossbook_pipeline.portfolio.holdings import held_of
from lossbook_pipeline.portfolio.outlooks import ECONOMY_TABLES, Outlooks
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

OPEN_LINE, UNFUNDED = "open_line", "unfunded"
_UNFUNDED_LOANS = "marts.loan_commitments"
_PROMISED = f"""
    select loan_id, program, kind, undrawn,
        least(coalesce(guaranteed_amount / approved_amount, 0), 1) as guaranteed_share
    from (
        select *, '{OPEN_LINE}' as kind, undrawn_commitment as undrawn
        from marts.loans where status = 'live' and undrawn_commitment > 0
        union all by name
        select *, '{UNFUNDED}' as kind, approved_amount as undrawn from {_UNFUNDED_LOANS}
    )
    order by loan_id
"""
_STAGES = """
    select scenario, loan_id, stage from results.loan_reserves
    semi join (from marts.loans where undrawn_commitment > 0) using (loan_id)
"""


@dataclass(frozen=True, eq=False)
class _Part:
    """Rows of _PROMISED, and what gives their FIGURES under an outlook."""

    rows: pl.DataFrame
    losses: Callable[[Outlook], pl.DataFrame]


def store_commitments(warehouse: Warehouse, settings: Settings) -> None:
    """Write results.commitment_reserves."""
    promised, found = warehouse.read(_PROMISED), []
    if promised.height:
        outlooks, stages = Outlooks.read(warehouse, settings), warehouse.read(_STAGES)
        for segment in held_of(warehouse, settings, BOOK).segments:
            parts = _parts(warehouse, settings, segment, promised)
            found += [_reserves(part, outlooks, stages) for part in parts]
    warehouse.replace(COMMITMENT_RESERVES, found)
    warehouse.record("commitments", _findings(promised, found, settings))


def _parts(
    warehouse: Warehouse, settings: Settings, segment: Segment, promised: pl.DataFrame
) -> Iterator[_Part]:
    if segment.lines.is_empty():
        return
    program, options = segment.lines["program"][0], settings.loans
    own = promised.filter(program=program)
    undrawn = own.filter(kind=OPEN_LINE).select("undrawn", line_id="loan_id")
    lines = undrawn.join(segment.lines, "line_id", maintain_order="left")
    if lines.height:
        losses = partial(undrawn_losses, replace(segment, lines=lines), options.undrawn_conversion)
        yield _Part(own.filter(pl.col("loan_id").is_in(lines["line_id"].implode())), losses)
    if (unfunded := own.filter(kind=UNFUNDED)).is_empty():
        return
    share = options.commitment_conversion
    if segment.forecaster.method != HISTORY_MODELS:
        book = Programme(warehouse, settings, program, _UNFUNDED_LOANS).book(with_history=False)
        funded = as_if_funded(book, segment.lines)
        new = replace(
            segment, lines=funded.with_columns(is_discounted=segment.lines["is_discounted"][0])
        )
        yield _Part(unfunded, lambda outlook: losses_of(new, outlook) * share)
    else:
        yield _Part(unfunded, partial(_at_new_loan_rates, segment, unfunded["undrawn"] * share))


def _at_new_loan_rates(segment: Segment, amounts: pl.Series, outlook: Outlook) -> pl.DataFrame:
    """A history's models need reports, which an unfunded loan lacks."""
    rates = new_loan_rates(segment, outlook)
    return pl.DataFrame({name: amounts * rates[name].item() for name in FIGURES})


def _reserves(part: _Part, outlooks: Outlooks, stages: pl.DataFrame) -> pl.DataFrame:
    """An open line's commitment is in the line's own stage, and an unfunded loan in stage 1."""
    losses = {name: part.losses(outlook) for name, outlook in outlooks.by_name.items()}
    first, *others = (losses[name] * weight for name, weight in outlooks.weights.items())
    losses[WEIGHTED] = sum(others, first)
    rows = pl.concat(
        part.rows.with_columns(*figures, scenario=pl.lit(name)) for name, figures in losses.items()
    )
    return rows.join(stages, ["scenario", "loan_id"], "left", maintain_order="left").select(
        *("scenario", "loan_id", "program", "kind", "undrawn", "ecl_12m", "ecl_lifetime"),
        ifrs9_allowance=pl.when(pl.col("stage") > 1).then("ifrs9_lifetime").otherwise("ecl_12m"),
        guaranteed_ecl=pl.col("guaranteed_share") * pl.col("ecl_lifetime"),
    )


def _findings(
    promised: pl.DataFrame, found: list[pl.DataFrame], settings: Settings
) -> Iterator[Finding]:
    if found:
        yield note(
            f"Commitments are reserved for as if {settings.loans.undrawn_conversion:.0%} of each "
            f"open line's undrawn part, and {settings.loans.commitment_conversion:.0%} of each "
            "unfunded loan, were drawn. See undrawn_conversion and commitment_conversion under "
            "[loans]."
        )
    left = promised.join(pl.concat(found), "loan_id", "anti") if found else promised
    if left.height:
        programs = " or ".join(sorted(set(left["program"])))
        yield warning(
            f"{left.height:,} commitments ({amount(float(left['undrawn'].sum()))} undrawn) have NO "
            f"RESERVE, since no live loan of {programs} is forecast. Provide for them separately."
        )


STEP = Step(
    "reserve_commitments",
    "Reserved for the term loans' undrawn commitments",
    store_commitments,
    (COMMITMENT_RESERVES,),
    ("marts.loans", _UNFUNDED_LOANS, "results.loan_reserves", LOSS_RATES, *ECONOMY_TABLES),
    "commitments",
)
