"""Both ways of starting the web UI, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request

import pytest

from lossbook_pipeline.sample import write_demo
from running import CHECKOUT

QUERY = "{ repositoriesOrError { ... on RepositoryConnection { nodes { jobs { name } } } } }"


def job_names(port):
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/graphql",
        json.dumps({"query": QUERY}).encode(),
        {"content-type": "application/json"},
    )
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            request, timeout=20
        ) as reply:
            nodes = json.load(reply)["data"]["repositoriesOrError"]["nodes"]
    except OSError:
        return []
    return [job["name"] for node in nodes for job in node["jobs"]]


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ui")
    write_demo(folder, loans=100, facility_defaults=0, accounts=0, banks=0)
    return folder


@pytest.mark.parametrize(
    "command",
    [
        ["lossbook_pipeline", "ui"],
        pytest.param(
            ["dagster", "dev", "-w", str(CHECKOUT / "workspace.yaml")], marks=pytest.mark.slow
        ),
    ],
    ids=["lossbook ui", "dagster dev"],
)
def test_the_ui_serves_the_job_and_stops_when_told(workspace, command):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = subprocess.Popen(
        [sys.executable, "-m", *command, "--port", str(port)],
        cwd=workspace,
        env=os.environ | {"DAGSTER_DISABLE_TELEMETRY": "1"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_IGN if "ui" in command else signal.SIG_DFL
        ),
    )
    try:
        for _ in range(180):
            if server.poll() is not None or job_names(port):
                break
            time.sleep(1)
        assert "lossbook" in job_names(port)
        server.terminate()
        server.wait(120)
        assert job_names(port) == []
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGKILL)
