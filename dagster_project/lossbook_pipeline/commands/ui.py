"""`lossbook ui` and `lossbook daemon`: Dagster's services for one workspace."""

import os
import re
import shutil
import signal
import socket
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.orchestration import web_ui
from lossbook_pipeline.orchestration.dagster_home import dagster_home
from lossbook_pipeline.store.dbt_project import BuildFolder
from lossbook_pipeline.store.environment import without_settings
from lossbook_pipeline.workspace import PACKAGE, WORKSPACE_VARIABLE, Workspace

_LOOPBACK = "127.0.0.1"


def ui(root: Path, port: int, proxy_hosts: Sequence[str] = ()) -> None:
    for host in proxy_hosts:
        if not re.fullmatch(r"[\w-]+(\.[\w-]+)*", host, re.ASCII):
            raise UserError(
                f"--allow-host is {host}. Give one host's name, such as risk.example.com, with no "
                "https://, port or wildcard."
            )
    workspace = Workspace.open(root)
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError as error:
        raise UserError(
            f"Port {port} is not free ({error.strerror}). Give another with --port."
        ) from None
    message = (
        f"Open http://{_LOOPBACK}:{port}, then Jobs > lossbook > Materialize all > All.\n"
        f"The last run's report is at http://{_LOOPBACK}:{port}/report/"
    )
    os.environ[web_ui.HOSTS_VARIABLE] = " ".join(proxy_hosts).lower()
    _become(workspace, message, *web_ui.COMMAND, "dev", "-h", _LOOPBACK, "-p", str(port))


def daemon(root: Path) -> None:
    workspace = Workspace.open(root)
    _become(
        workspace, f"Running the schedule and sensor of {workspace.root}", "dagster-daemon", "run"
    )


def _become(workspace: Workspace, message: str, program: str, *arguments: str) -> None:
    """Take the place of this process, so that a signal to it reaches Dagster."""
    # Either would fail less clearly, and time out sooner, inside Dagster's code server.
    workspace.settings()
    BuildFolder(workspace).manifest  # noqa: B018
    home = dagster_home(workspace)
    print(message, flush=True)
    environment = without_settings() | {
        WORKSPACE_VARIABLE: str(workspace.root),
        "DAGSTER_HOME": str(home),
    }
    locations = str(PACKAGE / "templates" / "workspace.yaml")
    # A shell's background job ignores SIGINT, and Dagster would then ignore SIGTERM as well.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.chdir(home)
    script = shutil.which(program, path=sysconfig.get_path("scripts")) or program
    os.execvpe(script, [script, *arguments, "-w", locations], environment)
