"""Both ways of starting the web UI, on loopback."""

import json
import os
import signal
import urllib.request

import pytest
import requests
from playwright.sync_api import expect

from browser import page_at
from running import CHECKOUT, eventually, free_port, lossbook, rows, small_workspace, started, value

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


@pytest.fixture
def workspace(tmp_path):
    return small_workspace(tmp_path, "[automation]\nwatch_inputs = false\nschedule = ''", loans=100)


@pytest.mark.slow
def test_a_range_of_vintages_is_backfilled_from_a_browser(workspace):
    def as_a_background_job():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    port = free_port()
    with started("ui", workspace, "--port", port, preexec_fn=as_a_background_job) as server:
        eventually(lambda: "lossbook" in job_names(port), pause=1)
        with page_at(f"http://127.0.0.1:{port}/locations/lossbook/jobs/lossbook") as (page, _):
            page.set_default_timeout(120_000)
            page.get_by_role("button", name="Materialize all").click()
            page.get_by_text("Select a partition").click()
            page.get_by_placeholder("Filter").fill("200")
            for year in range(2005, 2009):
                page.get_by_role("menuitem", name=str(year)).click()
            page.get_by_text("Launch runs to materialize").click()
            page.get_by_role("button", name="Launch backfill").click()
            expect(page.get_by_role("dialog")).to_be_hidden(timeout=60_000)
            page.goto(f"http://127.0.0.1:{port}/runs")
            page.get_by_text("Show runs within backfills").click()
            expect(page.get_by_text("Success").first).to_be_visible(timeout=400_000)
        server.terminate()
        server.wait(120)
        assert job_names(port) == []
    built = rows(workspace, "select distinct vintage from marts.loan_months order by 1")
    assert built == [(2005,), (2006,), (2007,), (2008,)]


@pytest.mark.slow
def test_the_ui_serves_its_own_page_and_refuses_other_sites(workspace):
    port, session = free_port(), requests.Session()
    session.trust_env, address = False, f"http://127.0.0.1:{port}"

    def status(**headers):
        return session.post(
            f"{address}/graphql", json={"query": QUERY}, headers=headers
        ).status_code

    with started("ui", workspace, "--port", port, "--allow-host", "Risk.example.com") as server:
        eventually(lambda: "lossbook" in job_names(port), pause=1)
        assert status(Host="risk.example.com", Origin="https://risk.example.com") == 200
        assert (status(Host="other.example"), status(Origin="https://other.example")) == (400, 403)
        with page_at(f"{address}/deployment/daemons") as (page, _):
            answers = []
            page.on("response", lambda each: answers.append(each.status))
            with page.expect_websocket(timeout=60_000) as opened:
                page.reload()
            assert "connection_ack" in opened.value.wait_for_event("framereceived")
            expect(page.get_by_text("Running", exact=True).first).to_be_visible(timeout=60_000)
            assert 200 in answers and not {400, 403} & set(answers)
        server.terminate()
        assert server.wait(120) == 0 and job_names(port) == []


@pytest.mark.slow
def test_a_runs_page_leads_with_its_results_and_the_ui_serves_the_report(workspace):
    lossbook("run", workspace)
    port, run = free_port(), value(workspace, "select run_id from audit.runs")
    allowance = value(workspace, "select sum(allowance) from results.allowance")
    in_2010 = value(workspace, "select count(*) from marts.loan_years where vintage = 2010")
    with started("ui", workspace, "--port", port):
        eventually(lambda: "lossbook" in job_names(port), pause=1)
        with page_at(f"{(address := f'http://127.0.0.1:{port}')}/runs/{run}") as (page, _):
            banner = page.locator("#lossbook-results")
            expect(banner).to_contain_text(f"Allowance: {allowance:,.0f}", timeout=60_000)
            box = banner.bounding_box()
            assert "Warning: THE TYPE" in banner.inner_text() and box["y"] < 10
            assert box["x"] + box["width"] <= page.viewport_size["width"]
            page.goto(address + banner.get_by_role("link").get_attribute("href"))
            assert f"{allowance:,.0f}" in page.inner_text(".cards")
            page.goto(f"{address}/assets/marts/loan_years?view=partitions&partition=2010")
            row = page.get_by_role("row", name="partition_row_count")
            expect(row).to_contain_text(str(in_2010), timeout=60_000)
            page.goto(f"{address}/assets/marts/loan_years")
            expect(page.get_by_text("varchar").first).to_be_visible(timeout=60_000)
            lineage = "view=lineage&lineageScope=upstream&lineageDepth=50"
            page.goto(f"{address}/assets/results/allowance?{lineage}")
            drawn = page.locator("foreignObject", has_text="facilit").first
            expect(drawn).to_be_visible(timeout=60_000)


@pytest.mark.slow
def test_dagster_dev_serves_the_workspace_that_it_starts_in(workspace):
    port, quiet = free_port(), os.environ | {"DAGSTER_DISABLE_TELEMETRY": "1"}
    command = ("dev", "-w", CHECKOUT / "workspace.yaml", "--port", port)
    with started(*command, module="dagster", cwd=workspace, env=quiet):
        assert {"lossbook", "challengers"} <= set(eventually(lambda: job_names(port), pause=1))
