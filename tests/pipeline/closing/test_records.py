"""No record is lost, altered, overwritten or laid open without a word."""

import json
import resource
import shutil
import stat

import pytest
from typer.testing import CliRunner

from lossbook_pipeline.cli import app
from lossbook_pipeline.closing.chain import Chain, waive
from lossbook_pipeline.closing.close import close
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.store.fingerprints import digest
from lossbook_pipeline.workspace import Workspace
from running import findings, lossbook, report_text, rows, value

SEPTEMBER, DECEMBER, VERSION = "closes/2024-09-30", "closes/2024-12-31", "approved/version-1"


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def rewrite(path, content):
    path.chmod(0o644)
    path.write_bytes(content)


def damage(folder):
    """One bit, so that the size stays."""
    path = next(folder.glob("*_lines_1.parquet"))
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    rewrite(path, content)


def forge(folder):
    facts = json.loads((folder / "record.json").read_bytes()) | {"warnings": ["None"]}
    del facts["seal"]
    rewrite(folder / "record.json", json.dumps(facts | {"seal": digest(facts)}).encode())


FAULTS = {
    "is missing": shutil.rmtree,
    "has been renamed": lambda folder: folder.rename(folder.with_name(f"{folder.name} final")),
    "has been altered": damage,
    "is not the record": forge,
}


@pytest.mark.parametrize("told", FAULTS)
@pytest.mark.parametrize("name", [SEPTEMBER, DECEMBER, VERSION])
def test_a_record_that_is_gone_or_changed_stops_the_work(copy, name, told):
    FAULTS[told](copy / name)
    for command in (["run"], ["approve", "--note", "Board"], ["close"]):
        error = CliRunner().invoke(app, [*command, str(copy)]).exception
        assert (
            isinstance(error, UserError) and told in str(error) and f"--record {name}" in str(error)
        )


@pytest.mark.parametrize("gone", [".lossbook", "warehouse.duckdb"])
def test_either_witness_is_enough_for_the_latest_close(copy, gone):
    for name in (DECEMBER, gone):
        shutil.rmtree(copy / name) if (copy / name).is_dir() else (copy / name).unlink()
    assert list(Chain.survey(Workspace(copy)).faults) == [DECEMBER]


def test_a_later_record_is_enough_for_those_that_it_rests_on(copy):
    for name in (SEPTEMBER, "approved", ".lossbook"):
        shutil.rmtree(copy / name)
    (copy / "warehouse.duckdb").unlink()
    assert list(Chain.survey(Workspace(copy)).faults) == [VERSION, SEPTEMBER]


def test_notes_and_copies_may_lie_among_the_records(copy):
    shutil.copytree(copy / SEPTEMBER, copy / f"{SEPTEMBER} backup")
    (copy / "closes" / "notes.txt").write_text("Signed off")
    (copy / "closes" / "minutes").mkdir()
    assert sorted(Chain.open(Workspace(copy)).intact) == [VERSION, SEPTEMBER, DECEMBER]


def test_only_a_lost_record_can_be_waived_and_only_with_a_reason(copy):
    with pytest.raises(UserError, match="no missing or altered record"):
        waive(Workspace(copy), [SEPTEMBER], "Unwanted")
    shutil.rmtree(copy / SEPTEMBER)
    with pytest.raises(UserError, match="--reason is empty"):
        waive(Workspace(copy), [SEPTEMBER], " ")


@pytest.mark.slow
def test_a_waived_close_is_on_record_and_its_date_can_be_closed_again(tutorial, copy):
    damage(copy / DECEMBER)
    lossbook("waive", copy, "--record", DECEMBER, "--reason", "The disk failed")
    (copy / "warehouse.duckdb").unlink()
    lossbook("run", copy)
    assert rows(copy, "select record, reason from audit.waivers") == [(DECEMBER, "The disk failed")]
    assert "The disk failed" in report_text(copy)
    assert "recovered from the private build, and this is run 3" in findings(copy)
    again = close(Workspace(copy))
    assert again.name == f"{DECEMBER}-restated-1" and "waivers/waiver-1" in again.facts["rests_on"]
    ((provision, remark),) = again.table("roll_forward").select("provision", "remark").rows()
    assert provision == value(tutorial, "select provision from results.roll_forward")
    assert f"{DECEMBER} is lost and waived" in remark


@pytest.mark.parametrize(
    "command",
    [
        f"export . --output {SEPTEMBER}",
        "export . --output approved",
        "export . --output linked",
        "export ../other --output inputs/new",
        "query allowance --output inputs/synthetic_macro.csv",
        "query allowance --output reports/../lossbook.toml",
        "query allowance --output ../shared.csv",
        f"query allowance --output {SEPTEMBER}/allowance.parquet",
        f"query allowance --workspace ../other --output {DECEMBER}/record.json",
        "query allowance --output ../backup/allowance.parquet",
        "explain SYNTHETIC-S03584 --output closes/loan.xlsx",
        "score ../shared.csv --output inputs/assessments.csv",
        "score ../shared.csv --output warehouse.duckdb",
        f"simulate ../shared.csv --contributions {VERSION}/record.json",
        "simulate ../shared.csv --contributions ../shared.csv",
    ],
)
def test_no_command_writes_over_a_record_or_an_input(tutorial, copy, monkeypatch, command):
    (copy.parent / "other").symlink_to(tutorial)
    (copy / "linked").symlink_to(copy / DECEMBER)
    (copy.parent / "shared.csv").write_text("loan_id,pd,lgd,ead\nA,0.02,0.4,1000\n")
    (copy / "inputs" / "shared.csv").symlink_to(copy.parent / "shared.csv")
    shutil.copytree(copy / SEPTEMBER, copy.parent / "backup")
    before = files(copy.parent)
    monkeypatch.chdir(copy)
    error = CliRunner().invoke(app, command.split()).exception
    assert isinstance(error, UserError) and "would overwrite" in str(error)
    assert files(copy.parent) == before


def test_what_is_published_is_read_only_and_follows_the_umask(tutorial):
    """The tutorial ran under 027."""
    sealed = [tutorial / "warehouse.duckdb", *tutorial.glob("[ac][pl]*/*/*")]
    assert len(sealed) > 20 and {stat.S_IMODE(each.stat().st_mode) for each in sealed} == {0o440}
    assert not [each for each in tutorial.rglob("*") if each.stat().st_mode & stat.S_IRWXO]


@pytest.mark.parametrize(
    ("command", "room"),
    [
        (["close"], 20_000),
        (["approve", "--note", "Board"], 20_000),
        (["export"], 20_000),
        (["export"], 400_000),
    ],
)
def test_a_full_disk_is_told_and_leaves_no_record(still_open, command, room):
    def limited():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    before = files(still_open / "closes") | files(still_open / "approved")
    assert "free space" in lossbook(*command, still_open, succeeds=False, preexec_fn=limited).stderr
    assert files(still_open / "closes") | files(still_open / "approved") == before


def test_a_close_that_could_not_be_published_says_so_and_so_does_its_pack(still_open):
    def limited():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    told = lossbook("close", still_open, succeeds=False, preexec_fn=limited).stderr
    assert "2024-12-31 is closed" in told and "free space" in told
    assert "2024-12-31 IS CLOSED" in lossbook("export", still_open).stdout


def test_the_models_hash_covers_the_history(tutorial):
    query = "select sha256 from audit.input_files where file_name != 'assessments.csv' order by 1"
    parts = [each for (each,) in rows(tutorial, query)]
    query = "select vintage::varchar from audit.vintages where loans > 0 order by 1"
    parts += [each for (each,) in rows(tutorial, query)]
    expected = value(tutorial, "select sha256(?)", " ".join(parts))
    assert value(tutorial, "select data_hash from results.fitted_models") == expected
