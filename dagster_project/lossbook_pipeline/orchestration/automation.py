"""The schedules, and the sensor on inputs/."""

import json
import time

import dagster as dg

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.orchestration.jobs import main_job, refit_job
from lossbook_pipeline.orchestration.partitions import every_vintage_tags, vintage_years
from lossbook_pipeline.settings import SETTINGS_FILE, sections_json, stated_defaults
from lossbook_pipeline.store.fingerprints import digest, input_listing, records_hash
from lossbook_pipeline.store.own_work import OwnWork
from lossbook_pipeline.store.published import is_up_to_date
from lossbook_pipeline.workspace import Workspace

_LONGEST_TICK_SECONDS = 30
_UP_TO_DATE = "The warehouse is up to date."


def schedules(workspace: Workspace) -> list[dg.ScheduleDefinition]:
    """Dagster's own schedule for yearly partitions would fire once a year, for one of them."""
    options, loaded = workspace.settings().automation, _years(workspace)
    wanted = {
        "schedule": ("every_vintage_monthly", main_job, "Brings every vintage up to date."),
        "refit_schedule": ("refit_quarterly", refit_job, "Fits and tests. It approves nothing."),
    }
    found = []
    for setting, (name, job, description) in wanted.items():
        if not (options.schedule and (cron := getattr(options, setting))):
            continue
        try:
            schedule = dg.ScheduleDefinition(
                name=name,
                description=description,
                job=job,
                cron_schedule=cron,
                execution_timezone=options.timezone,
                execution_fn=lambda _: scheduled_run(workspace, time.time(), loaded),
                default_status=dg.DefaultScheduleStatus.RUNNING,
            )
        except dg.DagsterInvalidDefinitionError:
            raise UserError(
                f"{workspace.root / SETTINGS_FILE}: [automation] {setting} is {cron!r}. "
                'Give the five fields of cron, such as "0 6 1 * *", or "" for none.'
            ) from None
        found.append(schedule)
    return found


def scheduled_run(
    workspace: Workspace, now: float, loaded: range | None = None
) -> dg.RunRequest | dg.SkipReason:
    options = workspace.settings().automation
    written = max(
        (changed / 1e9 for _, _, changed, _ in input_listing(workspace).values()), default=0
    )
    if options.watch_inputs and now - written < options.quiet_seconds:
        return dg.SkipReason("An input may still be being copied. The sensor will start the run.")
    return _every_vintage(workspace, loaded or _years(workspace))


def _years(workspace: Workspace) -> range:
    return vintage_years(workspace.settings().loans.first_vintage)


def _every_vintage(workspace: Workspace, loaded: range) -> dg.RunRequest:
    return dg.RunRequest(tags=every_vintage_tags(loaded, _years(workspace)))


def sensors(workspace: Workspace) -> list[dg.SensorDefinition]:
    options, loaded = workspace.settings().automation, _years(workspace)

    @dg.sensor(
        job=main_job,
        description="Runs once when the inputs or settings have changed and then stayed still.",
        minimum_interval_seconds=min(options.quiet_seconds, _LONGEST_TICK_SECONDS),
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def inputs_changed(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        cursor, reason = next_tick(workspace, context.cursor, time.time())
        context.update_cursor(cursor)
        return dg.SkipReason(reason) if reason else _every_vintage(workspace, loaded)

    return [inputs_changed] if options.watch_inputs else []


def next_tick(workspace: Workspace, cursor: str | None, now: float) -> tuple[str, str | None]:
    """The new cursor, and the reason not to run.

    A copy can keep a file's old date, so stillness is judged by what successive ticks see.
    """
    settings = workspace.settings()
    hashes = records_hash(workspace), OwnWork(workspace).hash, stated_defaults(settings)
    seen = digest([input_listing(workspace), sections_json(settings), *hashes])
    before, since, is_handled = json.loads(cursor) if cursor else (None, now, False)
    if seen != before:
        since, is_handled = now, False
    reason: str | None
    if is_handled:
        reason = _since_the_start(workspace)
    elif now - since < settings.automation.quiet_seconds:
        reason = "Waiting until the inputs have stopped changing."
    elif workspace.is_running():
        reason = "Waiting for the run in progress."
    else:
        is_handled = True
        reason = _UP_TO_DATE if is_up_to_date(workspace) else None
    return json.dumps([seen, since, is_handled]), reason


def _since_the_start(workspace: Workspace) -> str:
    """The sensor starts one run for each change, so that a failure is not repeated for ever."""
    if workspace.is_running():
        return "A run is in progress."
    if is_up_to_date(workspace):
        return _UP_TO_DATE
    return (
        "The warehouse is OUT OF DATE: the run for the last change failed, or has yet to start. "
        "See Runs. Correcting a file starts another, and so does the job lossbook."
    )
