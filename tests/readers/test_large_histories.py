"""A lender's own history, read a chunk at a time. All rows are made up."""

import io
from datetime import date

import polars as pl
import pyarrow as pa
import pytest
from pyarrow.parquet import write_table

from agency_files import zip_of
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.files import archives, chunked_reading, large_files
from lossbook_pipeline.readers.folder import read_folder
from lossbook_pipeline.settings import load_settings
from running import write_inputs
from tapes import table

FEATURES = '[loans]\nextra_features = ["grade", "score"]'


def history(changes, delimiter=",", months=(1, 2, 3), **on_every_row):
    """Eight loans a month. `changes` are by the row's place."""
    rows = [
        {"loan_id": loan, "report_date": date(2020, month, 28), "balance": 900 - month}
        | on_every_row
        for month in months
        for loan in range(8)
    ]
    return table([row | changes.get(at, {}) for at, row in enumerate(rows)], delimiter)


def parquet(text):
    pl.read_csv(text.encode(), try_parse_dates=True).write_parquet(content := io.BytesIO())
    return content.getvalue()


def outcome(workspace):
    """All that a run would store, or why it would stop."""
    try:
        inputs = read_folder(workspace / "inputs", load_settings(workspace))
    except UserError as error:
        return str(error)
    found = {"findings": {each.message for each in inputs.findings}}
    for source in inputs.sources:
        assert source.kind.table == "loans" or "frame" not in vars(source.reading.kept)
        found[source.name] = {
            "status": (source.kind.name, source.status, source.reading.rows_read),
            "rows": source.rows.to_dicts(),
            "excluded": [
                {name: value for name, value in row.items() if value is not None}
                for row in source.reading.excluded.to_dicts()
            ],
        }
    return found


@pytest.fixture
def in_chunks(tmp_path, monkeypatch):
    """Gives the outcome in small chunks, once it has shown that to be that of whole files."""

    def read(contents, settings=None):
        write_inputs(tmp_path, contents, settings)
        whole = outcome(tmp_path)
        monkeypatch.setattr(large_files, "CHUNK_BYTES", 350)
        monkeypatch.setattr(large_files, "CHUNK_ROWS", 9)
        assert outcome(tmp_path) == whole
        return whole

    return read


def test_what_only_a_late_row_shows_holds_for_the_first_rows_too(in_chunks):
    early = {"approval_date": "02/03/2019", "balance": "1.500", "days_past_due": "", "grade": "ab"}
    late = {"approval_date": "25/03/2019", "balance": "7,25", "days_past_due": 30, "grade": "AB"}
    text = history({23: late | {"score": "high"}}, ";", **early, score="07")
    rows = in_chunks({"file": text}, FEATURES)["file"]["rows"]
    assert rows[0]["approval_date"] == date(2019, 3, 2)
    assert (rows[0]["balance"], rows[0]["days_past_due"]) == (1500, 0)
    assert (rows[0]["extra:score"], rows[-1]["extra:grade"]) == ("07", "ab")


def test_what_a_chunk_alone_would_be_refused_for_is_judged_in_the_whole(in_chunks):
    odd = {"interest_rate_pct": 0.25, "balance": -1, "payment": "none due"}
    text = history(
        dict.fromkeys(range(9), odd), months=range(1, 13), interest_rate_pct=5, payment=10
    )
    found = in_chunks({"file": parquet(text)})
    assert [row["interest_rate_pct"] for row in found["file"]["rows"]] == [0.25] * 9 + [5] * 87
    assert "row 2, column payment" in str(found["findings"])


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (history({20: {"approval_date": "02/03/2019"}}), 'row 22, column approval_date: "02/03'),
        (history({20: {"interest_rate_pct": 0.05}}), "row 22, column interest_rate_pct"),
        (history({23: {"loan_id": 0, "report_date": "2020-01-28"}}), "rows 2 and 25, column"),
    ],
    ids=["date", "rate", "clash"],
)
def test_a_refusal_names_the_same_row(in_chunks, text, told):
    assert told in in_chunks({"file": text})


def test_rows_are_left_out_for_the_same_reasons(in_chunks):
    lines = history({3: {"status": "odd"}, 20: {"status": "odder"}}, status="live").splitlines()
    lines[12:12] = ["Second page"]
    lines += [lines[1], lines[18], "Total,,21552,", "Made up for a test"]
    found = in_chunks({"file": zip_of({"a": "\n".join(lines)})})
    assert [(row["reason"], row.get("balance")) for row in found["file/a"]["excluded"]] == [
        *(("unknown status", None), ("wrong number of cells", None), ("unknown status", 897)),
        *(("duplicate", None), ("duplicate", 897), *[("not a data row", None)] * 2),
    ]


@pytest.mark.parametrize(
    ("word", "encoding", "settings"),
    [
        ("\N{CYRILLIC CAPITAL LETTER ZHE}" * 4, "cp1251", '[inputs]\nencoding = "cp1251"'),
        ("DOÑA", "cp1252", None),
        ("DOÑA", "utf-8", None),
        ("DOÑA", "utf-16", None),
    ],
)
def test_an_encoding_that_shows_late_is_that_of_the_whole_file(
    in_chunks, monkeypatch, word, encoding, settings
):
    for module in (archives, large_files):
        monkeypatch.setattr(module, "START_BYTES", 400)
    text = history({23: {"business_type": word}}, business_type="shop")
    found = in_chunks({"file": text.encode(encoding)}, settings)
    assert found["file"]["rows"][-1]["business_type"] == word


def test_a_large_file_whose_encoding_changes_names_the_setting(tmp_path, monkeypatch):
    monkeypatch.setattr(large_files, "CHUNK_BYTES", 350)
    for module in (archives, large_files):
        monkeypatch.setattr(module, "START_BYTES", 400)
    text = history({0: {"county": "Doña Ana"}, 23: {"county": "LAST"}}).encode()
    write_inputs(tmp_path, {"file": text.replace(b"LAST", "Doña Ana".encode("cp1252"))})
    assert "file: its text cannot be decoded" in outcome(tmp_path)


def test_files_restate_and_respell_each_other_chunk_by_chunk(in_chunks):
    terms = {"approval_date": "2019-06-15", "approved_amount": 900, "term_months": 60}
    respelled = {at: {"loan_id": "003"} for at in (3, 11, 19)}
    found = in_chunks(
        {
            "first": history({7: {"loan_id": "new", "balance": 0}}, days_past_due=0),
            "second": parquet(history(respelled | {2: {"balance": 5}}, months=(3, 4, 5))),
            "tape": table([{"loan_id": "03"} | terms]),
        },
        "[loans]\nas_of_date = 2020-05-31",
    )
    assert "second restates 1 row of first." in found["findings"]
    assert {row["reason"] for row in found["first"]["excluded"]} == {
        *("no value", "restated", "duplicate")
    }
    assert [row["days_past_due"] for row in found["second"]["rows"]] == [0] * 8 + [None] * 16
    assert found["second"]["rows"][3]["source_loan_id"] == "03"


@pytest.mark.parametrize("count", [1, 4])
def test_the_number_of_threads_changes_no_value(in_chunks, monkeypatch, count):
    monkeypatch.setattr(chunked_reading, "thread_count", lambda: count)
    # Only a late chunk shows that the decimal mark is a comma.
    found = in_chunks({"a": history({60: {"balance": "7,5"}}, ";", range(1, 10), balance="1.250")})
    assert {row["balance"] for row in found["a"]["rows"]} == {1250, 7.5}


def test_monthly_tapes_are_still_one_history(in_chunks):
    terms = {"approval_date": "2019-06-15", "approved_amount": 900, "term_months": 60}
    texts = {str(month): history({}, months=[month], **terms) for month in (1, 2)}
    found = in_chunks({name: each.replace("report_", "as_of_") for name, each in texts.items()})
    assert found["1"]["status"] == found["2"]["status"] == ("loan_history", "used", 8)


@pytest.mark.parametrize("pack", [str.encode, parquet], ids=["text", "parquet"])
def test_a_history_past_the_limit_is_read(tmp_path, monkeypatch, in_chunks, pack):
    found = in_chunks({"file": zip_of({"a": pack(history({}))})})
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 100)
    assert outcome(tmp_path) == found and len(found["file/a"]["rows"]) == 24


def test_a_parquet_column_of_json_costs_no_row(in_chunks):
    rows = pl.read_csv(history({}).encode()).to_arrow()
    rows = rows.append_column("notes", pa.array(["{}"] * 24, pa.json_()))
    write_table(rows, content := io.BytesIO(), store_schema=False)
    assert len(in_chunks({"file": content.getvalue()})["file"]["rows"]) == 24


def test_a_total_that_only_sums_show_needs_the_whole_file(tmp_path, monkeypatch, in_chunks):
    found = in_chunks({"file": history({}) + "Retail Total,2020-03-28,7176\n"})
    assert found["file"]["excluded"][0]["detail"] == "it is a total of other rows."
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 100)
    assert "file, row 26: it may be a total" in outcome(tmp_path)
