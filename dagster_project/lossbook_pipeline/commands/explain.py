"""`lossbook explain`: one loan's reserve, in the terminal and as a workbook of live formulas."""

from pathlib import Path

from lossbook_pipeline.closing.explanation import Explanation, explain_line
from lossbook_pipeline.commands.explained_workbook import write_workbook
from lossbook_pipeline.commands.outputs import check_output
from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.formatting import text_table
from lossbook_pipeline.store.published import cautions, open_published
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace, replacing

_QUARTER_COLUMNS = {
    "quarter": ("Quarter", "{}"),
    "pd": ("PD", "{:.4%}"),
    "lgd": ("LGD", "{:.2%}"),
    "ead": ("Exposure", "{:,.2f}"),
    "expected_loss": ("Expected loss", "{:,.2f}"),
    "economic_lgd": ("LGD with interest", "{:.2%}"),
    "discount_factor": ("Discount", "{:.4f}"),
    "discounted_loss": ("Discounted loss", "{:,.2f}"),
}


def explain(line_id: str, root: Path, output: Path | None, scenario: str, book: str | None) -> None:
    workspace = Workspace(root)
    if output and output.suffix.lower() != ".xlsx":
        raise UserError(f"--output is {output}. Give a name that ends in .xlsx.")
    check_output("--output", output, root)
    with open_published(workspace) as connection:
        found, told = explain_line(Warehouse(connection, {}), line_id, book), cautions(connection)
    if scenario not in found.quarters:
        hint = (
            did_you_mean(scenario, found.quarters) or f" Use one of: {', '.join(found.quarters)}."
        )
        raise UserError(f"--scenario is {scenario}, which is no scenario.{hint}")
    print(*told, *_sections(found, scenario), sep="\n\n")
    if output:
        with replacing(output) as file:
            write_workbook(file, found, told)
        print(f"\nWrote {output}")


def _sections(found: Explanation, scenario: str) -> list[str]:
    booked = found.booked
    drivers = [[name, f"{gap:+.2f}"] for name, gap in found.drivers.items()]
    quarters = [
        [style.format(row[name]) for name, (_, style) in _QUARTER_COLUMNS.items()]
        for row in found.quarters[scenario].to_dicts()
    ]
    return [
        f"{booked['line_id']}, of programme {booked['program']}, on {booked['as_of_date']}. "
        f"Reserved by {booked['method']}.",
        text_table(
            ["Input", "Value"], [[k, _shown(v)] for k, v in found.inputs.items()], (True, True)
        ),
        *[text_table(["Driver", "Log odds over the average line's"], drivers)] * bool(drivers),
        found.stage_in_words(),
        f"Under {scenario}. Each PD is the chance, as seen today, of default in that quarter.\n"
        + text_table([title for title, _ in _QUARTER_COLUMNS.values()], quarters, ()),
        _scenarios(found),
        _allowance(found),
    ]


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.4g}"
    return " ".join(str(value).split())


def _scenarios(found: Explanation) -> str:
    cases = [
        (name, f"{weight:.0%}", found.losses(name)) for name, weight in found.terms.weights.items()
    ]
    rows = [
        [name, weight, *(f"{each:,.2f}" for each in losses.values())]
        for name, weight, losses in (*cases, ("weighted", "", found.weighted()))
    ]
    return text_table(
        ["Scenario", "Weight", "12-month ECL", "CECL lifetime", "IFRS 9 lifetime"], rows
    )


def _allowance(found: Explanation) -> str:
    names = {"Modelled": "modelled", "Judgement": "overlay", "Allowance": "allowance"}
    rows = [[label, f"{found.booked[name]:,.2f}"] for label, name in names.items()]
    if found.cost_share != 1:
        rows.insert(0, ["Amortised cost over principal", f"{found.cost_share:.4f}"])
    return "\n".join([text_table([found.basis, ""], rows), *found.adjustments])
