"""`lossbook run`: the Dagster job in this process, with its progress and its headline figures."""

import gc
import logging
import re
import sys
import textwrap
import warnings
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from lossbook_pipeline.closing.chain import Chain
from lossbook_pipeline.errors import CHECK_THE_DISK, UserError
from lossbook_pipeline.orchestration.dagster_home import dagster_home
from lossbook_pipeline.orchestration.partitions import range_tags, vintage_years
from lossbook_pipeline.planning.summary import outlook_text
from lossbook_pipeline.portfolio.headline import Headline
from lossbook_pipeline.readers import progress
from lossbook_pipeline.store.dbt_project import BuildFolder
from lossbook_pipeline.store.own_work import OwnWork
from lossbook_pipeline.store.published import is_up_to_date, open_published
from lossbook_pipeline.workspace import Workspace

_MAX_WARNINGS = 20


def run(
    root: Path,
    vintages: str | None = None,
    challengers: bool = False,
    fresh: bool = False,
    refit: bool = False,
    brief: bool = False,
) -> None:
    workspace = Workspace.open(root)
    years = vintage_range(vintages, workspace.settings().loans.first_vintage)
    Chain.open(workspace)
    # The analyst's own assets may have failed after the last run had published.
    is_wanted = fresh or OwnWork(workspace).script.exists()
    if is_up_to_date(workspace, challengers, refit) and not is_wanted:
        print("Nothing has changed since the last run: its results are up to date.")
    else:
        print(f"Running {workspace.root}", flush=True)
        with BuildFolder(workspace).dbt():
            from sqlalchemy.exc import OperationalError

            try:
                _execute(workspace, years, challengers, refit, fresh, brief)
            except OperationalError as error:
                raise UserError(
                    f"Dagster cannot keep its log in {workspace.private}: {error.orig}. "
                    + CHECK_THE_DISK
                ) from None
    with open_published(workspace) as connection:
        told = connection.execute(
            "select message from audit.findings where severity = 'warning' "
            "order by step != 'models', step, position"
        ).fetchall()
        for (message,) in told[:_MAX_WARNINGS]:
            print(
                "\n"
                + textwrap.fill(
                    f"WARNING: {message}", 100, break_long_words=False, break_on_hyphens=False
                )
            )
        if len(told) > _MAX_WARNINGS:
            print(f"\nThe report lists {len(told) - _MAX_WARNINGS} more warnings.")
        parts = Headline.read(connection).text(), outlook_text(connection)
        print("", *(f"{each}\n" for each in parts if each), sep="\n")
    print(f"Warehouse: {workspace.warehouse}\nReport:    {workspace.report}")


def vintage_range(text: str | None, first_vintage: int) -> range:
    """The years of 2005-2008, of 2007, or of every partition."""
    every = vintage_years(first_vintage)
    if text is None:
        return every
    found = re.fullmatch(r"(\d{4})(?:-(\d{4}))?", text.strip())
    first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
    if not every[0] <= first <= last <= every[-1]:
        raise UserError(
            f"--vintages is {text}. Give a year or a rising range, such as 2005-2008, "
            f"within {every[0]}-{every[-1]}."
        )
    return range(first, last + 1)


def _execute(
    workspace: Workspace, years: range, challengers: bool, refit: bool, fresh: bool, brief: bool
) -> None:
    # Importing these takes seconds, so a mistake in the command or the settings is told first.
    # dbt parses its project meanwhile.
    gc.disable()
    import dagster as dg

    from lossbook_pipeline.orchestration.event_log import held_open
    from lossbook_pipeline.orchestration.graph import build_definitions
    from lossbook_pipeline.orchestration.jobs import CHALLENGERS, JOB_NAME, REFIT
    from lossbook_pipeline.orchestration.resources import USER_ERROR

    home = dagster_home(workspace)
    job = build_definitions(workspace, fresh, brief).resolve_job_def(
        CHALLENGERS if challengers else REFIT if refit else JOB_NAME
    )
    # What has been made so far lasts as long as the process, so it is never worth scanning.
    gc.freeze()
    gc.enable()
    logging.raiseExceptions = False  # a closed pipe loses progress lines, and nothing else
    log = workspace.private / "last_run.log"
    with (
        progress.shown_on(sys.stdout),
        dg.DagsterInstance.from_config(str(home)) as instance,
        held_open(instance),
        log.open("w", encoding="utf-8") as stream,
        redirect_stdout(stream),
        warnings.catch_warnings(),
    ):
        # A library's warnings go to the log. No filter can hold them back, since scikit-learn's
        # fits on several threads wipe each other's filters.
        warnings.showwarning = partial(_log_warning, stream)
        result = job.execute_in_process(
            instance=instance,
            raise_on_error=False,
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            tags=range_tags(years),
        )
    if result.success:
        return
    for event in result.get_step_failure_events():
        failure = event.step_failure_data
        told = failure.user_failure_data
        if told and USER_ERROR in told.metadata:
            raise UserError(told.metadata[USER_ERROR].value)
        with log.open("a", encoding="utf-8") as stream:
            stream.write(failure.error.to_string() if failure.error else "")
        cause = failure.error and (failure.error.cause or failure.error)
        message = cause.message.strip() if cause else ""
        is_of_disk = bool(re.search("IO Error|Errno|disk|write", message))
        is_published = any(each.step_key == "publish" for each in result.get_step_success_events())
        outcome = "though the run was" if is_published else "so nothing was"
        raise UserError(
            f"The step {event.step_key} failed, {outcome} published.\n"
            f"{message}\nThe details are in {log}. {CHECK_THE_DISK * is_of_disk}"
        )
    raise UserError("The run did not finish, so nothing was published. `lossbook ui` has its log.")


def _log_warning(log: TextIO, *told: Any) -> None:
    log.write(warnings.formatwarning(*told[:4]))
