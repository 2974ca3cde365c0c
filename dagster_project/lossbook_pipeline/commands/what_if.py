"""`lossbook what-if`: what a change would do to the last run's figures. It writes nothing."""

import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.formatting import text_table
from lossbook_pipeline.planning.changes import Change
from lossbook_pipeline.planning.what_if import Comparison, what_if
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.published import cautions, has_table, last_run, open_published
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace


def compare(root: Path, change: Change, where: list[str], as_json: bool) -> None:
    change = replace(change, where=_conditions(where))
    _check(change)
    with open_published(Workspace(root)) as connection:
        if not has_table(connection, "results.budget"):
            raise UserError("An earlier Lossbook made this warehouse. Run `lossbook run` first.")
        settings = Settings.model_validate_json(last_run(connection)["settings"])
        found, told = what_if(Warehouse(connection, {}), settings, change), cautions(connection)
    if as_json:
        figures = {k: {"published": was, "what_if": now} for k, (was, now) in found.figures.items()}
        print(json.dumps({"cautions": told, "loans": found.loans, "figures": figures}, indent=2))
    else:
        print(*told, _text(found), sep="\n\n")


def _conditions(where: list[str]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for text in where:
        name, _, value = (each.strip() for each in text.partition("="))
        if not value:
            raise UserError(f"--where is {text}. Write it as COLUMN=VALUE, such as program=Auto.")
        found[name].append(value)
    return found


def _check(change: Change) -> None:
    is_other = bool(change.scenario or change.is_a_shock or change.notches)
    if change.price_pct is not None and not change.sells:
        raise UserError("--at is the price of a sale. Add --sell.")
    if not (is_other or change.sells):
        raise UserError("Give --scenario, --unemployment, --prices, --downgrade or --sell.")
    if change.sells and (is_other or not change.where):
        raise UserError("--sell needs --where, such as --where program=Auto, and no other change.")
    if change.scenario and change.where:
        raise UserError("A scenario is for the whole book. Drop --where.")


def _text(found: Comparison) -> str:
    rows = [
        [
            label,
            *(f"{round(x, n) + 0.0:{sign},.{n}f}" for x, sign in ((a, ""), (b, ""), (b - a, "+"))),
        ]
        for label, (a, b) in found.figures.items()
        for n in [2 if label.endswith("%") else 0]
    ]
    lines = [
        f"This covers {found.loans:,} loans that owe {found.balance:,.0f}. Nothing is stored.",
        text_table(["", "Published", "What if", "Change"], rows),
        *["The change is estimated on a sample of the larger programmes."] * found.is_sampled,
    ]
    return "\n".join(lines)
