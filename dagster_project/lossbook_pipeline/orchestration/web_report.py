"""What Lossbook adds to the web UI: the report, and a run's results at the top of its page."""

import re
from pathlib import Path
from typing import Any

import dagster as dg
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

REPORT_ROUTE = "/report"
# Names in the metadata of the report's asset.
FIGURES, WARNINGS, LABEL = "figures", "warnings", "data"
_REPORT = dg.AssetKey(["published", "report"])
_RUNS_SOUGHT = 200


class _Report(StaticFiles):
    def file_response(self, *arguments: Any, **options: Any) -> Response:
        """A browser would otherwise show an earlier run's page from its cache."""
        response = super().file_response(*arguments, **options)
        response.headers["Cache-Control"] = "no-cache"
        return response


def routes(server: Any, reports: Path) -> list[BaseRoute]:
    """`server` is Dagster's. Like its own routes, these stand behind `web_guard`."""

    def results(request: Request) -> Response:
        with server.request_context(request) as context:
            return JSONResponse(results_of(context.instance, request.path_params["run_id"]))

    reports.mkdir(exist_ok=True)
    return [
        Mount(REPORT_ROUTE, _Report(directory=reports, html=True)),
        Route("/lossbook/runs/{run_id}", results),
    ]


def results_of(instance: dg.DagsterInstance, run_id: str) -> dict[str, Any] | None:
    """None until the run has published."""
    records = instance.fetch_materializations(_REPORT, _RUNS_SOUGHT).records
    for at, record in enumerate(records):
        told = record.asset_materialization.metadata if record.asset_materialization else {}
        if record.run_id == run_id and FIGURES in told:
            found = {name: told[name].value for name in (FIGURES, WARNINGS, LABEL) if name in told}
            return found | {"report": f"{REPORT_ROUTE}/index.html", "is_latest": at == 0}
    return None


def with_banner(page: Response) -> Response:
    """Dagster's page, with the script that asks for a run's results."""
    policy = page.headers["Content-Security-Policy"]
    nonce = re.findall(r"'nonce-(\w+)'", policy)[0]
    script = Path(__file__).with_suffix(".js").read_text("utf-8")
    text = (
        bytes(page.body)
        .decode()
        .replace("</body>", f'<script nonce="{nonce}">{script}</script></body>')
    )
    headers = {name: value for name, value in page.headers.items() if name != "content-length"}
    return HTMLResponse(text, headers=headers)
