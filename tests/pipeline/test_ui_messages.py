"""What the web UI says: remedies, a run's results, and the sensor's reasons."""

import dagster as dg
import pytest

from lossbook_pipeline.orchestration.automation import next_tick
from lossbook_pipeline.orchestration.remedies import for_the_ui
from lossbook_pipeline.orchestration.web_report import results_of
from lossbook_pipeline.workspace import Workspace
from running import write_inputs


@pytest.mark.parametrize(
    ("told", "shown"),
    [
        ("Run `lossbook run`, and close.", "Run the job lossbook, and close."),
        ("add --restate --reason TEXT.", "add restate and a reason in the launchpad."),
        ("Leave out --restate.", "Leave out restate."),
        ("Run `lossbook approve`.", "Run `lossbook approve` (in a terminal)."),
        ("`lossbook run` without --vintages", "materialise the job lossbook with every partition"),
    ],
)
def test_a_remedy_names_what_the_ui_offers(told, shown):
    assert for_the_ui(told) == shown


def test_after_a_failed_run_the_sensor_says_so_and_does_not_start_it_again(tmp_path):
    workspace = Workspace.open(write_inputs(tmp_path, {"a.csv": ""}))
    cursor, _ = next_tick(workspace, None, 0)
    cursor, reason = next_tick(workspace, cursor, 100)
    assert reason is None and "OUT OF DATE" in next_tick(workspace, cursor, 200)[1]


def test_each_run_has_its_own_results_and_only_the_last_has_the_report():
    amounts = iter(("1,000", "2,000"))

    @dg.asset(key=["published", "report"])
    def report():
        return dg.MaterializeResult(metadata={"figures": {"Allowance": next(amounts)}})

    with dg.DagsterInstance.ephemeral() as instance:
        runs = [dg.materialize([report], instance=instance).run_id for _ in range(2)]
        found = [results_of(instance, each) for each in runs]
        assert results_of(instance, "another") is None
    assert [(each["figures"]["Allowance"], each["is_latest"]) for each in found] == [
        ("1,000", False),
        ("2,000", True),
    ]
