"""One loan's reserve as a workbook. What follows from its PDs, LGDs and EADs is a formula."""

from pathlib import Path
from typing import Any

import polars as pl
from xlsxwriter import Workbook

from lossbook_pipeline.closing.explanation import Explanation
from lossbook_pipeline.pack.sheets import WORKBOOK_OPTIONS, Formula, add_sheet

_QUARTERS = (
    *("quarter", "pd", "lgd", "ead", "share_drawn", "share_in_12_months"),
    *("economic_lgd", "share_under_ifrs9"),
)
_COMPUTED = {
    "discount_factor": "=(1+discount_rate_pct/1200)^-(3*A{0}-1.5)",
    "expected_loss": "=B{0}*C{0}*D{0}",
    "discounted_loss": "=B{0}*G{0}*D{0}*I{0}",
}
_OF_A_SCENARIO = {
    "ecl_12m": "=SUMPRODUCT({0}!K2:K{1},{0}!H2:H{1},{0}!F2:F{1})",
    "ecl_lifetime": "=IF(cecl_is_discounted=1,SUMPRODUCT({0}!K2:K{1},{0}!E2:E{1}),"
    "SUMPRODUCT({0}!J2:J{1},{0}!E2:E{1}))",
    "ifrs9_lifetime": "=SUMPRODUCT({0}!K2:K{1},{0}!H2:H{1})",
}


def write_workbook(file: Path, found: Explanation, told: list[str]) -> None:
    label, weights = " ".join(told), found.terms.weights
    with Workbook(file, WORKBOOK_OPTIONS) as book:
        _add_reserve(book, found, told)
        rows = []
        # A sheet's name cannot hold all that a scenario's can.
        for number, (name, weight) in enumerate(weights.items(), 1):
            cells = (f"scenario_{number}", found.quarters[name].height + 1)
            losses = found.losses(name).items()
            formulas = [
                Formula(_OF_A_SCENARIO[each].format(*cells), value) for each, value in losses
            ]
            rows.append([name, cells[0], weight, *formulas])
        add_sheet(book, "scenarios", label, ("scenario", "sheet", "weight", *_OF_A_SCENARIO), rows)
        for (_, sheet, *_), name in zip(rows, weights, strict=True):
            add_sheet(
                book, str(sheet), label, (*_QUARTERS, *_COMPUTED), _rows(found.quarters[name])
            )
        add_sheet(book, "inputs", label, ("input", "value"), found.inputs.items())
        header = ("feature", "log odds over the average line's")
        add_sheet(book, "drivers", label, header, found.drivers.items())


def _rows(quarters: pl.DataFrame) -> list[list[object]]:
    return [
        [
            *(row[name] for name in _QUARTERS),
            *(Formula(text.format(at), row[name]) for name, text in _COMPUTED.items()),
        ]
        for at, row in enumerate(quarters.to_dicts(), 2)
    ]


def _add_reserve(book: Any, found: Explanation, told: list[str]) -> None:
    """Each row's name is also the name of its cell."""
    booked, basis, last = found.booked, found.terms.basis, len(found.terms.weights) + 1
    modelled, allowance = (
        booked["modelled_unrounded"],
        booked["modelled_unrounded"] + booked["overlay"],
    )
    weighted = {
        name: Formula(
            f"=SUMPRODUCT(scenarios!C2:C{last},scenarios!{letter}2:{letter}{last})", value
        )
        for letter, (name, value) in zip("DEF", found.weighted().items(), strict=True)
    }
    chosen = 'IF(standard="cecl",ecl_lifetime,IF(stage=1,ecl_12m,ifrs9_lifetime))'
    rows: list[tuple[str, object, str]] = [
        ("loan_id", booked["line_id"], f"Programme {booked['program']}, by {booked['method']}"),
        ("as_of_date", booked["as_of_date"], " ".join(told)),
        ("balance", booked["balance"], ""),
        ("standard", basis.standard, found.basis),
        ("stage", booked["stage"], found.stage_in_words()),
        ("discount_rate_pct", found.discount_rate_pct, "A year, from the middle of each quarter"),
        ("cecl_is_discounted", int(basis.is_discounted), "1 or 0. IFRS 9 always is."),
        (
            "guarantor_share",
            booked["guaranteed_share"] * basis.is_after_guarantees,
            "The part that is not booked",
        ),
        ("cost_share", found.cost_share, "The amortised cost over the principal"),
        *((name, formula, "Weighted over the scenarios") for name, formula in weighted.items()),
        ("modelled", Formula(f"={chosen}*(1-guarantor_share)*cost_share", modelled), ""),
        ("judgement", booked["overlay"], " ".join(found.adjustments)),
        ("allowance", Formula("=modelled+judgement", allowance), ""),
        (
            "booked",
            booked["allowance"],
            "Lossbook's figure, in whole cents that add up to the book's",
        ),
        (
            "difference",
            Formula("=ROUND(allowance-booked,2)", round(allowance - booked["allowance"], 2)),
            "At most a cent",
        ),
    ]
    add_sheet(book, "reserve", " ".join(told), ("item", "value", "remark"), rows)
    for at, (name, *_) in enumerate(rows, 2):
        book.define_name(name, f"=reserve!$B${at}")
