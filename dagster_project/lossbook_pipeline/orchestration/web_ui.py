"""`dagster dev`, with `web_guard` in front of its web server.

Dagster has no setting for middleware. So this module runs as `dagster dev`, and then again in place
of the web server that `dagster dev` starts. Either fails to start if Dagster lacks what is patched.
"""

import os
import sys
from collections.abc import Sequence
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

    first, own = guards(os.environ[HOSTS_VARIABLE].split()), DagsterWebserver.build_middleware
    with patch.object(DagsterWebserver, "build_middleware", lambda server: first + own(server)):
        main()  # type: ignore[no-untyped-call]


if __name__ == "__main__":
    if sys.argv[1] == _SERVE:
        del sys.argv[1]
        _serve()
    else:
        _supervise()
