"""Files past the stated limits, and what lies beside the real inputs."""

import gzip
import io
import zipfile
from datetime import date
from types import SimpleNamespace

import polars as pl
import pytest
import xlsxwriter

from lossbook_pipeline import setting_types, settings
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.files import archives
from tapes import messages, read, read_one, sba


def zipped(*members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, member in enumerate(members):
            archive.writestr(str(number), member)
    return content.getvalue()


def parquet(rows):
    content = io.BytesIO()
    pl.select(value=pl.repeat(1, rows)).write_parquet(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        b"0" * 100_001,
        gzip.compress(b"0" * 100_001),
        zipped(b"0" * 60_000, b"0" * 60_000),
        zipped(*[gzip.compress(b"0" * 60_000)] * 2),
        parquet(20_000),
    ],
    ids=["plain", "gzip", "zip", "gzips in a zip", "parquet"],
)
def test_the_size_limit_is_of_all_that_a_file_unpacks_to(tmp_path, monkeypatch, content):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(UserError, match=r"^file: it holds over .* Split it"):
        read_one(tmp_path, content)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(1 << 40)
    with pytest.raises(UserError, match="over 4 GB"):
        next(archives.unpack(tmp_path / "huge", "huge"))


def test_too_many_columns_members_or_cells(tmp_path):
    book = io.BytesIO()
    with xlsxwriter.Workbook(book) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write("A1", "series")
        sheet.write("XFD1048576", "stray")
    for content, told in (
        ("a," * 20_000, "row 1: it has over 16,384 columns"),
        (zipped(*[""] * 10_001), "over 10,000 files"),
        (book.getvalue(), "reaches XFD1048576"),
    ):
        with pytest.raises(UserError, match=told):
            read_one(tmp_path, content)


def test_an_unfinished_download_is_named_and_a_lock_link_is_never_followed(tmp_path):
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs" / ".#loans.csv").symlink_to("nowhere")
    inputs = read(tmp_path, {"a.csv": sba({}), "b.csv.crdownload": sba({"GrossApproval": "9"})})
    assert [source.status for source in inputs.sources] == ["ignored", "used", "unused"]
    assert "b.csv.crdownload: not used" in messages(inputs)


def test_a_label_in_another_code_page_is_warned_of(tmp_path):
    label = "\N{CYRILLIC CAPITAL LETTER ZHE}" * 5
    text = sba({"BusinessType": label, "BorrName": "plain"})
    assert "garbled" not in messages(read(tmp_path, {"file": text}))
    told = messages(read(tmp_path, {"file": text.encode("cp1251")}))
    assert "row 2, column BusinessType: the file is not Unicode" in told


def test_settings_that_an_editor_renamed_are_not_passed_over(tmp_path):
    (tmp_path / "lossbook.toml.txt").write_text("[loans]")
    with pytest.raises(UserError, match=r"Rename it lossbook\.toml"):
        read_one(tmp_path, sba({}))


def test_today_is_judged_when_the_settings_are_read(monkeypatch):
    next_year = date(date.today().year + 1, 1, 1)
    stated = {
        "loans": {"as_of_date": next_year, "first_vintage": next_year.year},
        "cards": {"wide_last_month": next_year},
        "banks": {"first_test_year": next_year.year},
    }
    with pytest.raises(ValueError, match="4 validation errors"):
        settings.Settings.model_validate(stated)
    monkeypatch.setattr(setting_types, "date", SimpleNamespace(today=lambda: next_year))
    assert settings.Settings.model_validate(stated).loans.as_of_date == next_year
