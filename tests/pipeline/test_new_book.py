"""The made-up book of tests/leases, added to a copy of Lossbook as the manual says."""

import os
import shutil

import pytest

from lossbook.portfolio.capital import irb_capital
from running import CHECKOUT, lossbook, report_pages, rows, value, write_inputs

pytestmark = pytest.mark.slow
# One in five has failed in ten quarters, so 2% default in each quarter. 400 of them owe 1,000.
REGISTER = (
    "lease_id,signed_date,as_of_date,has_failed,owed,months_left,quarters_observed,is_synthetic\n"
)
REGISTER += "".join(f"L{n},2021-03-15,2024-12-31,{n % 5 == 0},1000,36,10,1\n" for n in range(500))
SPIKE = "Scenario Name,Date,Unemployment rate\nSpike,2024 Q4,4\nSpike,2025 Q1,5\nSpike,2025 Q2,4\n"
OWED, LGD = 400_000, 0.25


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    copy, book = tmp_path_factory.mktemp("lossbook"), CHECKOUT / "tests" / "leases"
    for name in ("dagster_project", "dbt", "sql"):
        shutil.copytree(CHECKOUT / name, copy / name, ignore=shutil.ignore_patterns("target"))
    pipeline = copy / "dagster_project" / "lossbook_pipeline"
    shutil.copytree(book / "package", pipeline / "books" / "leases")
    for layer in (book / "dbt").iterdir():
        shutil.copytree(layer, copy / "dbt" / "models" / layer.name / "leases")
    registry = pipeline / "registry.py"
    registry.write_text(registry.read_text().replace('"banks",\n', '"banks",\n    "leases",\n'))

    settings = f"[leases]\nlgd = {LGD}\n[simulation]\npaths = 10000\n"
    folder = write_inputs(
        copy / "workspace", {"leases.csv": REGISTER, "spike.csv": SPIKE}, settings
    )
    path = os.pathsep.join(map(str, (pipeline.parent, CHECKOUT / "models")))
    printed = lossbook("run", folder, env=os.environ | {"PYTHONPATH": path}).stdout
    (folder / "printed.txt").write_text(printed)
    return folder


def test_it_is_reserved_for(workspace):
    query = """
        select sum(stress_loss), sum(ecl_12m), sum(ecl_lifetime) from results.reserves
        where (book, scenario) = ('leases', 'baseline')
    """
    expected = [OWED * LGD * (1 - 0.98**quarters) for quarters in (9, 4, 12)]
    assert rows(workspace, query)[0] == pytest.approx(expected)
    assert value(workspace, "select count(distinct lease_id) from results.lease_reserves") == 400


def test_a_scenario_moves_the_one_quarter_that_it_should(workspace):
    query = "select defaults from results.loss_paths where scenario = 'Spike' and quarter < 4"
    expected = [0.02, 0.98 * 0.04, 0.98 * 0.96 * 0.02]
    assert [
        each / OWED for (each,) in rows(workspace, f"{query} order by quarter")
    ] == pytest.approx(expected)


def test_it_holds_basel_capital(workspace):
    capital = value(workspace, "select capital from results.capital where book = 'leases'")
    assert capital == pytest.approx(OWED * irb_capital(1 - 0.98**4, LGD, maturity_years=3))


def test_it_is_simulated_with_tranches_and_contributions(workspace):
    query = """
        select measure, value from results.risk_measures
        where (book, scenario, horizon_months) = ('leases', 'unconditional', 12)
            and coalesce(level, 0.99) = 0.99
    """
    found = dict(rows(workspace, query))
    assert found["expected_loss"] == pytest.approx(OWED * LGD * (1 - 0.98**4))
    assert 2 * found["expected_loss"] < found["var"] < found["es"]
    parts = "select sum(es_contribution) from results.lease_contributions"
    assert value(workspace, parts) == pytest.approx(found["es"])
    assert value(workspace, "select count(*) from results.tranches where book = 'leases'")


def test_it_is_in_the_report(workspace):
    pages = report_pages(workspace)
    assert "Equipment leases" in pages["models.html"] and "leases.csv" in pages["data.html"]
    assert "Charge-offs by quarter" in pages["outlook.html"] and "VaR and ES" in pages["tail.html"]


def test_a_runs_progress_lists_only_the_books_that_the_workspace_has(workspace):
    progress = (workspace / "printed.txt").read_text().split("WARNING")[0]
    assert "Fitted the leases" in progress
    assert not [word for word in ("loans", "cards", "facilities", "banks") if word in progress]
