"""Files that are read a chunk at a time."""

import gzip
import hashlib
import tempfile

import pytest

from agency_files import fannie, lendingclub, originations, performance, zip_of
from dbt_sql import built
from lossbook_pipeline.commands.inspect import inspect
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.files import archives, large_files
from lossbook_pipeline.readers.folder import read_folder
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.settings import load_settings
from lossbook_pipeline.store.fingerprints import inputs_hash
from lossbook_pipeline.store.raw_tables import unbalanced_files
from lossbook_pipeline.workspace import Workspace
from running import write_inputs
from tapes import read_one

NUMBERS = [f"F07Q1{number:07}" for number in range(120)]
UNTIED = {3: 0, 9: "03", 15: 100, 22: -1, 27: 500}
ODD_REPORTS = {50: {3: "x"}, 60: UNTIED, 100: {3: "y"}, 110: UNTIED}
ODD_LOANS = {
    30: {"desc": "a\nb\nc" * 5},
    70: {"term": "?"},
    100: {"id": 1},
    110: {"id": 2, "term": 60},
}
FOLDER = {
    "loans": originations(*({20: number} for number in [*NUMBERS, NUMBERS[0]])),
    "reports": performance(*({1: n} | ODD_REPORTS.get(at, {}) for at, n in enumerate(NUMBERS))),
    "fannie": fannie(*({2: number} for number in range(40))),
    "club": "Notes offered by nobody\n"
    + lendingclub(*(ODD_LOANS.get(at, {}) for at in range(120))),
}
PACKINGS = {
    "plain": lambda content: content,
    "gzip": gzip.compress,
    "zip": lambda content: zip_of({"a": content}),
    "zip in a zip": lambda content: zip_of({"a.zip": zip_of({"a": content})}),
    "gzip in a zip": lambda content: zip_of({"a.gz": gzip.compress(content)}),
}


@pytest.fixture
def small_chunks(monkeypatch):
    """And a file that is fetched whole fails the test."""
    monkeypatch.setattr(large_files, "CHUNK_BYTES", 3000)
    monkeypatch.setattr(Source, "rows", property(lambda _: pytest.fail("held whole")))


def loaded(folder):
    """Each raw and audit table, from FOLDER and a copy of one of its files."""
    warehouse = built(folder, FOLDER | {"reports again": FOLDER["reports"]})
    assert not unbalanced_files(warehouse)
    names = ("raw.loans", "raw.loan_reports", "audit.input_files", "audit.excluded_rows")
    return [
        warehouse.read(f"from {name} order by all").rows() for name in (*names, "audit.findings")
    ]


def test_the_size_of_the_chunks_changes_no_row_and_no_message(tmp_path, monkeypatch, request):
    monkeypatch.setattr("dbt_sql.read", _read_unfetched)
    whole = loaded(tmp_path / "whole")
    request.getfixturevalue("small_chunks")
    assert loaded(tmp_path / "parts") == whole
    told = str(whole[-1])
    assert "reports, row 51, column 3" in told and "(2 rows left out" in told
    assert "reports, row 61, column 22" in told and "club, row 83, column term" in told


def test_reports_that_are_stored_by_loan_are_the_same_reports(tmp_path, monkeypatch, request):
    monkeypatch.setattr("dbt_sql.read", _read_unfetched)
    whole = loaded(tmp_path / "whole")[1]
    request.getfixturevalue("small_chunks")
    monkeypatch.setattr("lossbook_pipeline.store.report_table.PART_ROWS", 40)
    ordered = loaded(tmp_path / "parts")[1]
    assert [row[:-1] for row in ordered] == [row[:-1] for row in whole]
    assert len({row[-1] for row in ordered}) > 2


def _read_unfetched(workspace, contents, settings=None):
    write_inputs(workspace, contents, settings)
    return read_folder(workspace / "inputs", load_settings(workspace))


@pytest.mark.parametrize("pack", PACKINGS.values(), ids=PACKINGS)
def test_a_file_past_the_limit_is_read_and_leaves_nothing(
    tmp_path, monkeypatch, small_chunks, pack
):
    content = pack(FOLDER["fannie"].encode())
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", len(FOLDER["fannie"]) // 4)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    (source,) = _read_unfetched(tmp_path, {"file": content}).sources
    assert source.rows_kept == 40 and "Parquet SCAN" in source.scan.explain()
    assert source.sha256 == hashlib.sha256(content).hexdigest()
    assert inputs_hash(Workspace(tmp_path)) and not list(scratch.iterdir())


def test_inspect_prints_the_same_from_chunks(tmp_path, capsys, request):
    (tmp_path / "file").write_bytes(zip_of(FOLDER))
    inspect(tmp_path / "file", True, None)
    whole = capsys.readouterr()
    request.getfixturevalue("small_chunks")
    inspect(tmp_path / "file", True, None)
    assert capsys.readouterr() == whole and whole.out.count("\n") == 1 + 120 + 118 + 40 + 116


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (gzip.compress(fannie({}).encode() * 50 + b"\n" * 3_000_000), "over 300 times its size"),
        (fannie({}).encode() * 50 + b"0" * 2_000_000, "a line runs on for over 1 MB"),
        (zip_of({"a": fannie({}), "b": "0" * 100_001}), "holds over .* Split it"),
        (gzip.compress(FOLDER["fannie"].encode() * 40)[:-20], "cannot be opened"),
    ],
    ids=["bomb", "endless line", "beside it", "cut short"],
)
def test_a_streamed_start_lets_nothing_else_through(tmp_path, monkeypatch, content, told):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(UserError, match=told):
        read_one(tmp_path, content)


def test_the_first_vintage_is_checked_in_every_chunk(tmp_path, small_chunks):
    text = fannie(*({2: n, 14: "011984" if n > 37 else "012007"} for n in range(40)))
    with pytest.raises(UserError, match=r"row 39: 1984-01-01 is before 1985.*\(2 rows\)"):
        _read_unfetched(tmp_path, {"file": text})


@pytest.mark.parametrize(
    "text", [fannie({}, {2: 2}), performance({}), lendingclub({}, {})], ids=len
)
def test_the_way_that_a_file_was_saved_changes_no_row(tmp_path, text):
    usual = read_one(tmp_path, text).rows
    for content in (
        text.encode("utf-8-sig"),
        text.encode("utf-16"),
        text.replace("Made-up", "Café").replace("\n", "\r\n").encode("cp1252"),
        text.replace("\n", "\r").replace("|", "\t").encode(),
    ):
        assert read_one(tmp_path, content).rows.equals(usual)
