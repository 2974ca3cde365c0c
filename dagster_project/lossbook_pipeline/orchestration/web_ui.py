"""`dagster dev`, with `web_guard` in front of its web server, and `web_report` in it.

Dagster has no setting for either. So this module runs as `dagster dev`, and then again in place
of the web server that `dagster dev` starts. Either fails to start if Dagster lacks what is patched.
"""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

HOSTS_VARIABLE = "LOSSBOOK_UI_HOSTS"
COMMAND = (sys.executable, "-P", "-m", "lossbook_pipeline.orchestration.web_ui")
_SERVE = "serve"


def _supervise() -> None:
    from dagster._cli import main
    from dagster_shared.ipc import open_ipc_subprocess

    def start(command: Sequence[str], **options: Any) -> Any:
        _, _, module, *arguments = command
        if module != "dagster._daemon":
            assert module == "dagster_webserver", f"{module} would run with no guard"
            command = [*COMMAND, _SERVE, *arguments]
        return open_ipc_subprocess(command, **options)

    with patch("dagster._cli.dev.open_ipc_subprocess", start):
        main()  # type: ignore[no-untyped-call]


def _serve() -> None:
    from dagster_webserver.cli import main
    from dagster_webserver.webserver import DagsterWebserver

    from lossbook_pipeline.orchestration.web_guard import guards
    from lossbook_pipeline.orchestration.web_report import routes, with_banner
    from lossbook_pipeline.workspace import WORKSPACE_VARIABLE, Workspace

    own: Any = DagsterWebserver
    middleware, its_routes, page = own.build_middleware, own.build_routes, own.index_html_endpoint
    first = guards(os.environ[HOSTS_VARIABLE].split())
    reports = Workspace(Path(os.environ[WORKSPACE_VARIABLE])).report.parent
    with patch.multiple(
        DagsterWebserver,
        build_middleware=lambda server: first + middleware(server),
        build_routes=lambda server: routes(server, reports) + its_routes(server),
        index_html_endpoint=lambda server, request: with_banner(page(server, request)),
    ):
        main()  # type: ignore[no-untyped-call]


if __name__ == "__main__":
    if sys.argv[1] == _SERVE:
        del sys.argv[1]
        _serve()
    else:
        _supervise()
