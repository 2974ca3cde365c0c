"""A run reads only the files that it must, and gets what a fresh reading gives."""

from dataclasses import fields
from datetime import date

import polars as pl
import pytest

from agency_files import fannie, zip_of
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells import today
from lossbook_pipeline.readers.files import large_files
from lossbook_pipeline.readers.files.recognise import read_path
from lossbook_pipeline.readers.folder import read_folder
from lossbook_pipeline.readers.reading import Reading, Rows
from lossbook_pipeline.store import reading_cache, reading_files
from lossbook_pipeline.store.reading_cache import ReadingCache
from lossbook_pipeline.store.reuse import Watched
from lossbook_pipeline.workspace import PACKAGE, Workspace
from running import write_inputs
from tapes import h2, sba, table

TERMS = {"approval_date": "2019-06-15", "approved_amount": 900, "term_months": 60}


def month(day, *balances, dated="report_date", **more):
    rows = enumerate(balances)
    return table([{"loan_id": f"L{at}", dated: day, "balance": owed} | more for at, owed in rows])


def plainly(value):
    """As values that can be compared."""
    if isinstance(value, pl.LazyFrame):
        return value.collect_schema(), value.sort(
            "row_number", maintain_order=True
        ).collect().rows()
    if isinstance(value, Rows):
        return plainly(value.scan), value.hash
    if isinstance(value, Reading):
        return type(value), {
            each.name: plainly(getattr(value, each.name)) for each in fields(value)
        }
    return value


def whole(inputs):
    sources = [{name: plainly(each) for name, each in vars(s).items()} for s in inputs.sources]
    return sources, inputs.findings


def read_anew(root):
    """The files that were not reused, once the result has been shown to be a fresh reading's."""
    workspace = Workspace(root)
    cache, settings = ReadingCache(workspace), workspace.settings()
    assert whole(cache.read_inputs(settings)) == whole(read_folder(workspace.inputs, settings))
    return sorted(cache.read_anew)


@pytest.mark.slow
def test_every_sort_of_reading_comes_back_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr(large_files, "CHUNK_BYTES", 400)
    files = {
        "agency": fannie(*({2: number} for number in range(4))),
        "archive": zip_of({"sba": sba({}, {"LoanStatus": "odd"}, {}), "notes": "Made up"}),
        "facilities": h2({"LoanNumber": "007"}),
        "macro": "DATE,UNRATE\n2020-01-01,3.5\n2020-02-01,.\n",
        "tape 1": month("2020-01-31", 9, 8, 7, dated="as_of_date", **TERMS),
        "tape 2": month("2020-02-29", 8, 7, dated="as_of_date", **TERMS),
    }
    write_inputs(tmp_path, files)
    assert read_anew(tmp_path) == list(files)
    assert read_anew(tmp_path) == []


def test_a_month_that_is_added_changed_or_removed_is_settled_against_the_others(tmp_path):
    write_inputs(tmp_path, {"1": month("2020-01-31", 9, 8), "2": month("2020-02-29", 7, 6)})
    read_anew(tmp_path)
    for balance in (5, 4):
        (tmp_path / "inputs/3").write_text(month("2020-02-29", balance, as_of_date="2020-03-15"))
        assert read_anew(tmp_path) == ["3"]
    (tmp_path / "inputs/3").unlink()
    (tmp_path / "inputs/1").touch()
    assert read_anew(tmp_path) == []
    assert len(list((tmp_path / ".lossbook/readings").iterdir())) == 2


def test_only_a_setting_that_a_reader_asked_for_has_its_file_read_again(tmp_path, monkeypatch):
    write_inputs(tmp_path, {"1": month("2020-01-31", 9, status="live")})
    read_anew(tmp_path)
    for text, names in (
        ("[loans]\nas_of_date = 2020-01-31\n[simulation]\nseed = 2", []),
        ('[loans.statuses]\nlive = "workout"', ["1"]),
        ('[loans.statuses]\nlive = "workout"\n[loans.columns]\nstatus = "status"', ["1"]),
    ):
        (tmp_path / "lossbook.toml").write_text(text)
        assert read_anew(tmp_path) == names
    workspace, used = Workspace(tmp_path), set()
    (cache := ReadingCache(workspace)).read_inputs(Watched(workspace.settings(), used))
    assert cache.reused == ["1"] and "loans.statuses" in used
    monkeypatch.setattr(reading_cache, "code_version", lambda: "the next")
    assert read_anew(tmp_path) == ["1"]


@pytest.mark.slow
def test_a_file_is_read_again_once_a_date_of_its_own_has_come(tmp_path, monkeypatch):
    class Clock(date):
        @classmethod
        def today(cls):
            return day

    monkeypatch.setattr(today, "date", Clock)
    files = {
        "ahead": month("2020-04-30", 7),
        "past": month("2020-01-31", 9),
        "running": month("2020-03", 8),
        "short year": month("29-Feb-20", 9),
    }
    write_inputs(tmp_path, files)
    for day, names in (  # noqa: B007
        (date(2020, 3, 10), list(files)),
        (date(2020, 3, 31), ["running"]),
        (date(2020, 4, 1), ["ahead"]),
        (date(2021, 1, 1), ["short year"]),
    ):
        assert read_anew(tmp_path) == names


def test_a_date_in_a_late_chunk_counts_too(tmp_path, monkeypatch):
    monkeypatch.setattr(large_files, "CHUNK_BYTES", 100)
    write_inputs(tmp_path, {"1": month("2020-01-31", *range(1, 30)) + "L0,2150-01-31,5\n"})
    with today.shelf_life() as life:
        list(read_path(tmp_path / "inputs/1", "1", Workspace(tmp_path).settings()))
    assert life.last_day == date(2149, 12, 31)


def test_no_reader_asks_for_the_date_unnoted():
    modules = [*PACKAGE.glob("readers/**/*.py"), *PACKAGE.glob("books/**/*.py")]
    asking = {path.name for path in modules if "date.today()" in path.read_text()}
    assert asking == {"today.py", "reconciling.py"}, "use readers/cells/today.py"


def test_a_saved_reading_that_is_damaged_or_unfinished_is_not_used(tmp_path, monkeypatch):
    write_inputs(tmp_path, {"1": month("2020-01-31", 9)})
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(reading_files.gzip, "compress", lambda _: 1 / 0)
        read_anew(tmp_path)
    (folder := tmp_path / ".lossbook/readings").joinpath(".killed.partial").write_text("half")
    assert read_anew(tmp_path) == ["1"]
    (saved,) = folder.iterdir()
    for pattern in ("index.*", "*.parquet"):
        for damage in (
            lambda whole: whole[:-30],
            lambda whole: whole[:50] + b"damaged!" + whole[58:],
        ):
            path = next(saved.glob(pattern))
            path.write_bytes(damage(path.read_bytes()))
            assert read_anew(tmp_path) == ["1"]


def test_a_file_that_changes_after_it_was_hashed_is_not_saved_under_that_hash(tmp_path):
    write_inputs(tmp_path, {"1": month("2020-01-31", 9)})
    workspace = Workspace(tmp_path)
    cache = ReadingCache(workspace)
    (tmp_path / "inputs/1").write_text(month("2020-01-31", 80))
    with pytest.raises(UserError, match="changed while it was being read"):
        cache.read_inputs(workspace.settings())
    (tmp_path / "inputs/1").write_text(month("2020-01-31", 9))
    assert read_anew(tmp_path) == ["1"]
