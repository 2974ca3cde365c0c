"""The `lossbook` command. Each command imports its module when it runs, to start quickly."""

import gc
import io
import os
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Literal

import typer

from lossbook_pipeline.errors import CHECK_THE_DISK, UserError
from lossbook_pipeline.store.environment import drop_settings
from lossbook_pipeline.workspace import DEMO_FOLDER

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The workspace.")]
Preparer = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who prepared it.", show_default="your login")
]
Reviewer = Annotated[str | None, typer.Option(metavar="NAME", help="Who reviewed it.")]


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(version("lossbook"))
        raise typer.Exit


@app.callback()
def options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Credit risk, from loan tapes and macro files to a loss distribution."""


@app.command()
def demo(folder: Folder = Path(DEMO_FOLDER)) -> None:
    """Write a synthetic bank, close three of its quarters and run the fourth."""
    from lossbook_pipeline.commands.demo import demo

    demo(folder)


@app.command()
def init(
    folder: Folder,
    sample: Annotated[
        bool, typer.Option("--sample", help="Write a small synthetic book to practise on instead.")
    ] = False,
) -> None:
    """Make a workspace, with commented settings and input templates."""
    from lossbook_pipeline.commands.init import init

    init(folder, sample)


@app.command()
def fetch(
    folder: Folder = Path(),
    states: Annotated[
        str | None, typer.Option(help="Only these states, such as CA,TX.", show_default="all")
    ] = None,
    url: Annotated[
        str | None,
        typer.Option(envvar="LOSSBOOK_FRED_URL", help="A mirror of the CSV download. Gets no key."),
    ] = None,
    api_url: Annotated[
        str | None, typer.Option(help="A mirror of FRED's API. Gets the key in FRED_API_KEY.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(min=0.1, max=3600, help="Seconds to wait for each reply.")
    ] = 30,
) -> None:
    """Download unemployment and house prices from FRED. No other command uses the network."""
    from lossbook_pipeline.commands.fetch import fetch

    fetch(folder, url, states, timeout, api_url)


@app.command()
def run(
    folder: Folder = Path(),
    vintages: Annotated[
        str | None, typer.Option(help="Update only these vintages, such as 2005-2008.")
    ] = None,
    challengers: Annotated[
        bool, typer.Option("--challengers", help="Add the slow models and the papers' protocol.")
    ] = False,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Reuse nothing from earlier runs.")
    ] = False,
    refit: Annotated[
        bool, typer.Option("--refit", help="Fit and test new models beside the approved ones.")
    ] = False,
) -> None:
    """Read the inputs, fit, simulate, and publish the warehouse and the report."""
    from lossbook_pipeline.commands.run import run

    run(folder, vintages, challengers, fresh, refit)


@app.command(context_settings={"ignore_unknown_options": True})
def dbt(
    arguments: Annotated[list[str], typer.Argument(help="dbt's own, such as: docs generate")],
    workspace: Annotated[Path, typer.Option(help="The workspace.")] = Path(),
) -> None:
    """Run a dbt command on a copy of the warehouse, with your own models in dbt/."""
    from lossbook_pipeline.commands.dbt import dbt

    raise typer.Exit(dbt(workspace, arguments))


@app.command()
def approve(
    note: Annotated[str, typer.Option(help="Who approved the models, and on what grounds.")],
    folder: Folder = Path(),
    preparer: Preparer = None,
    reviewer: Reviewer = None,
) -> None:
    """Store models of the last run's data as a numbered version, which later runs forecast with."""
    from lossbook_pipeline.commands.close import approve

    approve(folder, note, preparer, reviewer)


@app.command()
def close(
    folder: Folder = Path(),
    restate: Annotated[
        bool, typer.Option("--restate", help="Close a date again, and keep both closes.")
    ] = False,
    with_gap: Annotated[
        bool, typer.Option("--with-gap", help="Close though a period has no reports.")
    ] = False,
    reason: Annotated[str | None, typer.Option(help="Why it is restated, or has a gap.")] = None,
    preparer: Preparer = None,
    reviewer: Reviewer = None,
) -> None:
    """Record the last run's allowance as that of its as-of date."""
    from lossbook_pipeline.commands.close import close

    close(folder, restate, reason, with_gap, preparer, reviewer)


@app.command()
def waive(
    record: Annotated[
        list[str], typer.Option(help="Such as closes/2026-09-30. Repeat it for each.")
    ],
    reason: Annotated[str, typer.Option(help="What became of it, and who has agreed.")],
    folder: Folder = Path(),
) -> None:
    """Go on without a close or an approved version that is lost or damaged."""
    from lossbook_pipeline.commands.close import waive

    waive(folder, record, reason)


@app.command()
def explain(
    loan_id: Annotated[str, typer.Argument(help="The id of a live loan, facility or account.")],
    workspace: Annotated[Path, typer.Option(metavar="DIR", help="The workspace.")] = Path(),
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="An xlsx file, with live formulas.")
    ] = None,
    scenario: Annotated[str, typer.Option(help="Whose quarters to print.")] = "baseline",
    book: Annotated[str | None, typer.Option(help="If several books have that id.")] = None,
) -> None:
    """Show how one loan's reserve comes from its inputs, quarter by quarter."""
    from lossbook_pipeline.commands.explain import explain

    explain(loan_id, workspace, output, scenario, book)


@app.command()
def ui(
    folder: Folder = Path(),
    port: Annotated[int, typer.Option(min=1, max=65535, help="Port on 127.0.0.1.")] = 3000,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The host name of a proxy in front. Repeat it for each."),
    ] = None,
) -> None:
    """Start the Dagster web UI and daemon for a workspace."""
    from lossbook_pipeline.commands.ui import ui

    ui(folder, port, allow_host or [])


@app.command()
def daemon(folder: Folder = Path()) -> None:
    """Run a workspace's schedule and sensor, without the web UI."""
    from lossbook_pipeline.commands.ui import daemon

    daemon(folder)


@app.command()
def query(
    name_or_sql: Annotated[
        str | None, typer.Argument(help="A ready query's name, or SQL. Omit it for the list.")
    ] = None,
    workspace: Annotated[Path, typer.Option(metavar="DIR", help="The workspace.")] = Path(),
    output_format: Annotated[
        Literal["table", "csv", "parquet"] | None,
        typer.Option("--format", help="By default a table, or what --output's ending says."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write to this file.")
    ] = None,
    variables: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A query's variable.")
    ] = None,
) -> None:
    """Run a read-only query on the published warehouse."""
    from lossbook_pipeline.commands.query import list_queries, query

    if name_or_sql is None:
        list_queries()
    else:
        query(name_or_sql, workspace, output_format, output, variables or [])


@app.command()
def export(
    folder: Folder = Path(),
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A folder; by default DIR/exports.")
    ] = None,
    close: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Write that close's pack, in a folder named for it."),
    ] = None,
) -> None:
    """Write the pack, the journal, the footnotes, the call report and the model documents."""
    from lossbook_pipeline.commands.export import export

    export(folder, output, close)


@app.command()
def dictionary(folder: Folder = Path()) -> None:
    """Write a page of every table and column, with its description and lineage."""
    from lossbook_pipeline.commands.dictionary import dictionary

    dictionary(folder)


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="A tape, macro file or archive.")],
    rows: Annotated[bool, typer.Option("--rows", help="Print the normalised rows as CSV.")] = False,
    workspace: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use this workspace's settings.")
    ] = None,
) -> None:
    """Say what a file is recognised as, and what is wrong with it."""
    from lossbook_pipeline.commands.inspect import inspect

    inspect(file, rows, workspace)


@app.command()
def score(
    tape: Annotated[Path, typer.Argument(help="The loans to score.")],
    workspace: Annotated[Path, typer.Option(metavar="DIR", help="Whose models to use.")] = Path(),
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A CSV or Parquet file to write.")
    ] = None,
) -> None:
    """PD, LGD, expected loss and risk drivers of other loans, from the stored models."""
    from lossbook_pipeline.commands.score import score

    score(tape, workspace, output)


@app.command()
def price(
    tape: Annotated[Path, typer.Argument(help="The proposed loans.")],
    workspace: Annotated[Path, typer.Option(metavar="DIR", help="Whose book they join.")] = Path(),
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A CSV or Parquet file to write.")
    ] = None,
) -> None:
    """Each proposed loan's break-even rate, and its return on capital at the rate quoted."""
    from lossbook_pipeline.commands.score import price

    price(tape, workspace, output)


@app.command()
def what_if(
    folder: Folder = Path(),
    scenario: Annotated[str | None, typer.Option(help="Put all the weight on this one.")] = None,
    unemployment: Annotated[
        float, typer.Option(min=-10, max=30, help="Points added to it for two years.")
    ] = 0.0,
    prices: Annotated[
        float, typer.Option(min=-90, max=100, help="Percent change in property, such as -20.")
    ] = 0.0,
    downgrade: Annotated[int, typer.Option(min=0, help="Notches off each rating.")] = 0,
    sell: Annotated[
        bool, typer.Option("--sell", help="Sell the loans that --where picks.")
    ] = False,
    at: Annotated[
        float | None,
        typer.Option(
            min=0, max=200, help="In percent of principal.", show_default="net book value"
        ),
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Only these loans. Repeatable.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Print what a change would do to the allowance, provision and capital. It stores nothing."""
    from lossbook_pipeline.commands.what_if import compare
    from lossbook_pipeline.planning.changes import Change

    compare(
        folder, Change(scenario, unemployment, prices, downgrade, sell, at), where or [], as_json
    )


@app.command()
def simulate(
    tape: Annotated[Path, typer.Argument(help="A file with the columns loan_id, pd, lgd, ead.")],
    correlation: Annotated[
        float | None, typer.Option(help="Asset correlation; 0 is independent.", show_default="0.12")
    ] = None,
    paths: Annotated[
        int | None, typer.Option(help="Number of simulated paths.", show_default="100000")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same result.")] = 1,
    exposure: Annotated[
        float | None,
        typer.Option(min=0, help="What tranches attach to; by default the sum of ead."),
    ] = None,
    sector_correlation: Annotated[float, typer.Option(help="Added within a sector.")] = 0.0,
    region_correlation: Annotated[float, typer.Option(help="Added within a region.")] = 0.0,
    degrees_of_freedom: Annotated[
        float | None, typer.Option(help="Use a Student-t copula, not a Gaussian one.")
    ] = None,
    lgd_concentration: Annotated[
        float | None, typer.Option(help="Draw each LGD from a beta distribution with this a + b.")
    ] = None,
    lgd_correlation: Annotated[float, typer.Option(help="Tie drawn LGDs to the factor.")] = 0.0,
    level: Annotated[
        list[float] | None, typer.Option(help="One more level for VaR and ES, such as 0.9997.")
    ] = None,
    tranche: Annotated[
        list[str] | None, typer.Option(help="In percent, such as 3-7. Repeat it for each.")
    ] = None,
    years: Annotated[float, typer.Option(help="The horizon of pd, for yearly spreads.")] = 1.0,
    importance_sampling: Annotated[
        bool, typer.Option("--importance-sampling", help="Aim paths at the highest level.")
    ] = False,
    small_by_moments: Annotated[
        bool,
        typer.Option("--small-by-moments", help="Draw a large tape's small loans together."),
    ] = False,
    one_uniform: Annotated[
        bool,
        typer.Option("--one-uniform", help="With --preset bereket: one draw for all the loans."),
    ] = False,
    preset: Annotated[
        Literal["bykov", "bereket"] | None,
        typer.Option(help="That paper's experiment, on 500 of the loans."),
    ] = None,
    contributions: Annotated[
        Path | None, typer.Option(help="Write each loan's part of ES to this CSV file.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Expected loss, VaR, ES and tranche losses of a tape. Needs no workspace."""
    from lossbook_pipeline.commands.simulate import Options, simulate

    options = Options(
        correlation,
        paths,
        seed,
        exposure,
        sector_correlation,
        region_correlation,
        degrees_of_freedom,
        lgd_concentration,
        lgd_correlation,
        level or [],
        tranche or [],
        years,
        importance_sampling,
        preset,
        small_by_moments,
        one_uniform,
    )
    simulate(tape, options, contributions, as_json)


def main() -> None:
    # Importing Dagster makes millions of objects, and the usual threshold scans them for seconds.
    gc.set_threshold(100_000)
    drop_settings()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        app()
    except UserError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        sys.exit(f"Error: {place}{error.strerror or error}. {CHECK_THE_DISK}")
