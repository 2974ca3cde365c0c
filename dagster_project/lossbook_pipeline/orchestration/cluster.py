"""The library's workers on dask.distributed. Tasks carry their data, so workers need no files."""

import threading
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from lossbook.arrays import one_blas_thread
from lossbook.parallel import Item, Result, gathered
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers import progress
from lossbook_pipeline.settings import ComputeSettings
from lossbook_pipeline.store.fingerprints import code_version

PARTS = "Its fits, or blocks of loans"
_CONNECT_SECONDS, _POLL_SECONDS = 20, 2
_REMEDY = "or remove scheduler_address under [compute] in lossbook.toml."
# A limit on threads is the whole process's.
_ONE_AT_A_TIME = threading.Lock()


class Cluster:
    """It connects at its first task. The scheduler gives a lost worker's tasks to the others."""

    def __init__(self, settings: ComputeSettings) -> None:
        self._address, self._patience = settings.scheduler_address, settings.worker_wait_seconds
        self._client: Any = None

    def count(self) -> int:
        return max(self._workers(), 1)

    def map(self, task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        client = self._connected()
        import cloudpickle
        from distributed import CancelledError, KilledWorker
        from distributed.comm import CommClosedError

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task, and not scattered, the shared data outlive the worker that holds them.
            shared = client.submit(bytes, cloudpickle.dumps(task), pure=False)
            futures = [
                client.submit(_run, shared, cloudpickle.dumps(item), code_version(), pure=False)
                for item in items
            ]
        try:
            with progress.task(PARTS, len(futures)) as advance:
                return gathered(map(cloudpickle.loads, map(self._result, futures)), advance)
        except KilledWorker:
            problem = "ended several workers with one task. Give them more memory"
        except (CancelledError, CommClosedError):
            problem = "went away during the run. Start it again"
        raise UserError(f"The cluster at {self._address} {problem}, {_REMEDY}")

    def _result(self, future: Any) -> Any:
        seen = time.monotonic()
        while time.monotonic() - seen < self._patience:
            try:
                return future.result(_POLL_SECONDS)
            except TimeoutError:
                seen = time.monotonic() if self._workers() else seen
        raise UserError(
            f"{self._address} has had no worker for {self._patience} s. Start one, {_REMEDY}"
        )

    def close(self) -> None:
        if self._client:
            self._client.close()

    def _workers(self) -> int:
        return len(self._connected().nthreads())

    def _connected(self) -> Any:
        try:
            from distributed import Client

            self._client = self._client or Client(
                self._address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except ImportError:
            raise UserError(
                f"A cluster needs Lossbook's `cluster` extra. Install it, {_REMEDY}"
            ) from None
        except (OSError, ValueError) as error:
            raise UserError(
                f"No scheduler answers at {self._address} ({error}). Start it, {_REMEDY}"
            ) from None
        return self._client


def _run(task: bytes, item: bytes, version: str) -> bytes:
    import cloudpickle

    if version != code_version():
        raise UserError(
            "A worker has other versions of Lossbook or its libraries than this machine, so its "
            "figures could differ. Install the same on both, and restart the worker."
        )
    with _ONE_AT_A_TIME, one_blas_thread():
        return bytes(cloudpickle.dumps(cloudpickle.loads(task)(cloudpickle.loads(item))))
