"""The one resource: a workspace's private build, held under its lock for a whole run."""

import hashlib
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout
from pydantic import PrivateAttr

from lossbook_pipeline.dbt_project import BuildFolder
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.ledger import Ledger
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.sql_text import connect
from lossbook_pipeline.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

progress = logging.getLogger("lossbook.progress")

USER_ERROR = "user_error"


class Build(dg.ConfigurableResource):  # type: ignore[type-arg]
    """A run that finds another in the same workspace waits for it."""

    root: str
    _folder: BuildFolder = PrivateAttr()
    _settings: Settings = PrivateAttr()

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator["Build"]:
        workspace = Workspace.open(Path(self.root))
        lock = FileLock(workspace.private / "build.lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            for log in filter(None, (progress, context.log)):
                log.info("Waiting for another run in this workspace to finish")
            lock.acquire()
        try:
            self._folder, self._settings = BuildFolder(workspace), workspace.settings()
            self._folder.prune()
            yield self
        finally:
            lock.release()

    @property
    def folder(self) -> BuildFolder:
        return self._folder

    @property
    def settings(self) -> Settings:
        return self._settings

    def ledger(self) -> Ledger:
        settings = hashlib.sha256(self.settings.model_dump_json().encode()).hexdigest()
        return Ledger(self.folder.path / "ledger.json", settings)

    @contextmanager
    def step(self, context: dg.AssetExecutionContext, done: str) -> Iterator[None]:
        """Enter the step's assets in the ledger if the block succeeds, and report `done`."""
        assets = [key.to_user_string() for key in context.selected_asset_keys]
        started = time.perf_counter()
        ledger = self.ledger()
        ledger.start(assets)
        try:
            yield
        except UserError as error:
            raise dg.Failure(str(error), {USER_ERROR: True}, allow_retries=False) from None
        ledger.finish(assets)
        progress.info("%-52s %5.1f s", done, time.perf_counter() - started)

    @contextmanager
    def warehouse(self) -> Iterator[Warehouse]:
        """The private database. It must be closed again before dbt can open it."""
        with connect(self.folder.database) as connection:
            yield Warehouse(connection, self.folder.source_tables())
