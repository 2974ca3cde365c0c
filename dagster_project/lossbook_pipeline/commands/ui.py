"""`lossbook ui`: Dagster's web UI and daemon for one workspace."""

import os
import signal
import socket
import sys
from pathlib import Path

from lossbook_pipeline.dbt_project import BuildFolder
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.workspace import PACKAGE, WORKSPACE_VARIABLE, Workspace

_LOOPBACK = "127.0.0.1"


def ui(root: Path, port: int) -> None:
    """Become `dagster dev`, so that a signal to this process reaches it."""
    workspace = Workspace.open(root)
    # Either would fail less clearly, and time out sooner, inside Dagster's code server.
    workspace.settings()
    BuildFolder(workspace).manifest  # noqa: B018
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError as error:
        raise UserError(
            f"Port {port} is not free ({error.strerror}). Give another with --port."
        ) from None
    print(
        f"Open http://{_LOOPBACK}:{port}, then Jobs > lossbook > Materialize all > All.", flush=True
    )
    environment = os.environ | {
        WORKSPACE_VARIABLE: str(workspace.root),
        "DAGSTER_HOME": str(workspace.dagster_home()),
    }
    arguments = [
        "-w",
        str(PACKAGE / "templates" / "workspace.yaml"),
        "-h",
        _LOOPBACK,
        "-p",
        str(port),
    ]
    # A shell's background job ignores SIGINT, and Dagster would then ignore SIGTERM as well.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.chdir(workspace.dagster_home())
    os.execve(sys.executable, [sys.executable, "-m", "dagster", "dev", *arguments], environment)
