"""The one resource: a workspace's private build, held under its lock for a whole run."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dagster as dg
from filelock import Timeout
from pydantic import PrivateAttr

from lossbook import parallel
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.orchestration.cluster import PARTS, Cluster
from lossbook_pipeline.orchestration.remedies import for_the_ui
from lossbook_pipeline.portfolio.handover import handing_over
from lossbook_pipeline.readers.progress import log as progress
from lossbook_pipeline.readers.progress import ongoing, task
from lossbook_pipeline.report.drawings import drawings_kept
from lossbook_pipeline.settings import Settings, sections_json
from lossbook_pipeline.store.dbt_plan import marts_version
from lossbook_pipeline.store.dbt_project import BuildFolder, Dbt
from lossbook_pipeline.store.fingerprints import code_version, digest
from lossbook_pipeline.store.history import StepTime
from lossbook_pipeline.store.ledger import Ledger
from lossbook_pipeline.store.machine import database_limits, fits_at_once
from lossbook_pipeline.store.memory import freed_memory_reused
from lossbook_pipeline.store.reuse import StepRecords, Store
from lossbook_pipeline.store.sql_text import connect, writable_path
from lossbook_pipeline.store.warehouse import InRun, Warehouse
from lossbook_pipeline.workspace import Workspace, read_state, write_state

USER_ERROR = "on the command line"
_SMALL_DATABASE_BYTES = 500_000_000


class Build(dg.ConfigurableResource):  # type: ignore[type-arg]
    """A run that finds another in the same workspace waits for it.

    With `is_fresh`, it reuses nothing that earlier runs built. With `is_brief`, it draws no report.
    """

    root: str
    is_fresh: bool = False
    is_brief: bool = False
    _folder: BuildFolder = PrivateAttr()
    _settings: Settings = PrivateAttr()
    _dbt: Dbt = PrivateAttr()
    _held: ExitStack = PrivateAttr()
    _cluster: Cluster | None = PrivateAttr(None)
    _kept: dict[Hashable, Any] = PrivateAttr(default_factory=dict)
    _steps: list[StepTime] = PrivateAttr(default_factory=list)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator["Build"]:
        workspace = Workspace.open(Path(self.root))
        with _locked(workspace, context), freed_memory_reused(), ExitStack() as stack:
            self._folder, self._settings = BuildFolder(workspace), workspace.settings()
            self._steps = []
            stack.callback(self._kept.clear)
            self._folder.prune()
            if self.is_fresh:
                self._folder.discard()
            stack.enter_context(self._folder.writable())
            self._held = stack.enter_context(ExitStack())
            stack.enter_context(drawings_kept(self._folder.path / "charts.state.json"))
            stack.enter_context(parallel.at_most(fits_at_once()))
            stack.enter_context(handing_over(self._folder.path))
            self._dbt = stack.enter_context(self._folder.dbt())
            if self._settings.compute.scheduler_address:
                self._cluster = stack.enter_context(closing(Cluster(self._settings.compute)))
            yield self

    @property
    def folder(self) -> BuildFolder:
        return self._folder

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def dbt(self) -> Dbt:
        return self._dbt

    @property
    def finished_steps(self) -> list[StepTime]:
        return self._steps[:-1]

    def ledger(self) -> Ledger:
        way = digest([sections_json(self.settings), code_version()])
        return Ledger(self.folder.path / "ledger.state.json", way)

    def records(self) -> StepRecords:
        return StepRecords(self.folder.path / "steps.state.json")

    @contextmanager
    def step(self, context: dg.AssetExecutionContext, done: str | None) -> Iterator[None]:
        """Enter the step's assets in the ledger if the block succeeds, and report `done`."""
        assets = [key.to_user_string() for key in context.selected_asset_keys]
        started, step = time.perf_counter(), StepTime(context.op_execution_context.op.name)
        self._steps.append(step)
        ledger = self.ledger()
        ledger.start(assets)
        try:
            with ongoing(step.step.replace("_", " ").capitalize()):
                yield
        except UserError as error:
            told = {USER_ERROR: str(error)}
            raise dg.Failure(for_the_ui(str(error)), told, allow_retries=False) from None
        ledger.finish(assets)
        step.seconds = time.perf_counter() - started
        if done:
            progress.info("%-52s %5.1f s%s", done, step.seconds, ", unchanged" * step.is_reused)

    @contextmanager
    def updated(
        self,
        context: dg.AssetExecutionContext,
        done: str | None,
        store: Store,
        stamp: Callable[[], str] = str,
        refresh: Store | None = None,
    ) -> Iterator[Warehouse]:
        """A step that runs `store` if it must, and then lends the warehouse to describe it."""
        with self.step(context, done), self.warehouse() as warehouse:
            self.update(warehouse, store, stamp())
            if refresh and self._steps[-1].is_reused:
                refresh(warehouse, self.settings)
            yield warehouse

    def update(self, warehouse: Warehouse, store: Store, stamp: str = "") -> None:
        with parallel.using(self._cluster or parallel.Threads(partial(task, PARTS))):
            if not self.records().update(
                self._steps[-1].step, store, warehouse, self.settings, stamp
            ):
                self.mark_reused()

    def mark_reused(self) -> None:
        self._steps[-1].is_reused = True

    @contextmanager
    def warehouse(self) -> Iterator[Warehouse]:
        """The private database. A small one stays open, and in memory, until `let_go`."""
        with connect(self.folder.database) as connection:
            earlier = self._held.pop_all()
            if writable_path(self.folder.database).stat().st_size < _SMALL_DATABASE_BYTES:
                self._held.enter_context(connect(self.folder.database))
            earlier.close()
            limits = database_limits(self.settings.compute.database_memory_gb)
            run = InRun(marts_version(self.folder), self._kept, self.folder.own)
            yield Warehouse(connection, self.folder.source_tables(), limits, run)

    def let_go(self) -> None:
        """Another process, such as dbt's, can open the database only after this."""
        self._held.close()


@contextmanager
def _locked(workspace: Workspace, context: dg.InitResourceContext) -> Iterator[None]:
    lock = workspace.build_lock()
    try:
        lock.acquire(blocking=False)
    except Timeout:
        for log in filter(None, (progress, context.log)):
            log.info("Waiting for another run in this workspace to finish")
        lock.acquire()
    holder = workspace.private / "running.json"
    try:
        # A run that was killed could not say so, and would show as running for ever.
        killed, instance = read_state(holder).get("run_id"), context.instance
        if killed and instance and (run := instance.get_run_by_id(killed)) and not run.is_finished:
            instance.report_run_failed(run, "Its process ended before it had finished.")
        write_state(holder, {"run_id": context.run and context.run.run_id})
        yield
    finally:
        holder.unlink(missing_ok=True)
        lock.release()
