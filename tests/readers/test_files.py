import gzip
import hashlib
import io
import zipfile
from datetime import date

import duckdb
import polars as pl
import pytest
import xlsxwriter

from lossbook_pipeline.errors import UserError
from tapes import SBA_LOAN, messages, read, read_one, sba

LOANS = (
    {"BusinessType": "SOCIÉTÉ"},
    {"LoanStatus": "CHGOFF", "ChargeOffDate": "2010-11-22", "GrossChargeOffAmount": "1234.5"},
)
CLEAN = sba(*LOANS)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook():
    content = io.BytesIO()
    frame = pl.read_csv(CLEAN.encode(), try_parse_dates=True)
    with xlsxwriter.Workbook(content) as book:
        frame.write_excel(book, position="A3")
        book.worksheets()[0].write("A1", "504 loans, all years")
        book.add_worksheet("Empty")
    return content.getvalue()


def parquet():
    content = io.BytesIO()
    pl.read_csv(CLEAN.encode(), try_parse_dates=True).write_parquet(content)
    return content.getvalue()


SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Latin-1": CLEAN.encode("latin-1"),
    "bare CR": CLEAN.replace("\n", "\r"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "tabs": sba(*LOANS, delimiter="\t"),
    "decimal comma": sba(*LOANS, delimiter=";").replace("1234.5", "1.234,5"),
    "dollars": CLEAN.replace("1234.5", '"$1,234.50"'),
    "title and footer": f"504 loans\n\n{CLEAN}\n,,,\nSource: SBA\n",
    "header case": CLEAN.replace("GrossApproval", " gross_approval "),
    "month first": CLEAN.replace("2007-03-15", "3/15/2007").replace("2010-11-22", "11/22/2010"),
    "day first": CLEAN.replace("2007-03-15", "15/3/2007").replace("2010-11-22", "22/11/2010"),
    "line break in a name": CLEAN.replace("Café,", "Café,\n"),
    "state name, short ZIP": CLEAN.replace("MA,02139", "Massachusetts,2139"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in zip": zipped({"loans/a.gz": gzip.compress(CLEAN.encode())}),
    "xlsx": workbook(),
    "parquet": parquet(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, form):
    expected = read_one(tmp_path / "clean", CLEAN).rows.drop("row_number")
    assert expected["charge_off_amount"].to_list() == [None, 1234.5]
    source = read_one(tmp_path / "other", SAVED_AS[form])
    assert source.rows.drop("row_number").equals(expected)
    assert [each.severity for each in source.findings()] == ["note"] * (form == "Latin-1")


def test_a_stray_byte_in_utf_8_costs_no_row_and_names_the_column_that_it_garbles(tmp_path):
    source = read_one(tmp_path, CLEAN.encode().replace(b"Inc.", b"Inc\x85"))
    assert source.rows["charge_off_amount"].to_list() == [None, 1234.5]
    (told,) = source.findings()
    assert "row 2, column BusinessType" in told.message and "encoding =" in told.message


def test_rows_are_numbered_as_an_editor_shows_them(tmp_path):
    text = "Title\n\n" + sba({"BorrName": "two\nlines"}, {"GrossApproval": "lots"}, {})
    assert 'file, row 6, column GrossApproval: "lots" is not a number' in messages(
        read(tmp_path, {"file": text})
    )


def test_a_row_with_shifted_or_lost_cells_is_left_out_without_its_text(tmp_path):
    shifted = ",".join(SBA_LOAN.values())
    reading = read_one(tmp_path, sba({}, {}, {}) + f"{shifted}\n504,cut off,12\n").reading
    assert reading.excluded.select("row_number", "reason").rows() == [
        (5, "wrong number of cells"),
        (6, "wrong number of cells"),
    ]
    assert "Invented" not in str(reading.excluded.rows())


@pytest.mark.parametrize(
    "later_rows", [{"BorrName": "plain"}, {}], ids=["to the end", "to a quote"]
)
def test_an_unclosed_quote_does_not_swallow_loans(tmp_path, later_rows):
    text = sba({}, {"BorrName": "OPEN"}, later_rows, later_rows).replace("OPEN", '"OPEN')
    with pytest.raises(UserError, match="row 3: a quotation mark is never closed"):
        read_one(tmp_path, text)


def test_a_cut_off_archive_is_refused(tmp_path):
    with pytest.raises(UserError, match="file: the archive cannot be opened"):
        read_one(tmp_path, gzip.compress(CLEAN.encode())[:-20])


def test_every_file_is_accounted_for(tmp_path):
    files = {
        "a/b/loans.csv": CLEAN,
        "notes.txt": "Call the bank on Monday",
        "photo.png": b"\x89PNG\0\0\0\x01" * 9,
        "~$loans.xlsx": "lock",
        "half.csv": CLEAN.replace("LoanStatus", "State of play"),
    }
    inputs = read(tmp_path, files)
    assert {source.name: source.status for source in inputs.sources} == {
        "a/b/loans.csv": "used",
        "half.csv": "unrecognised",
        "notes.txt": "unrecognised",
        "photo.png": "unrecognised",
        "~$loans.xlsx": "ignored",
    }
    assert inputs.sources[0].sha256 == hashlib.sha256(CLEAN.encode()).hexdigest()
    assert "notes.txt: not recognised" in messages(inputs)
    assert "looks like an SBA release, but row 1 has no column LoanStatus" in messages(inputs)


def test_too_many_unreadable_rows_stop_the_run_until_allowed(tmp_path):
    text = sba(*[{}] * 80, *[{"ApprovalDate": "spring"}] * 20)
    with pytest.raises(UserError, match=r"row 82, column ApprovalDate(.|\n)*20 of its 100 rows"):
        read_one(tmp_path, text)
    assert read_one(tmp_path, text, "[inputs]\nmax_unreadable_share = 0.25").rows.height == 80


def test_a_stated_mark_or_order_is_not_overruled_by_one_row(tmp_path):
    header = "series\tgeography\tdate\tvalue\n"
    with pytest.raises(UserError, match="decimal_mark"):
        read_one(tmp_path, f"{header}x\tUS\t2009\t250.000\n")
    text = (
        header
        + "x US 03/04/2009 250.000\ny US 2009 6.5\nz US 03/13/2009 1\nw US 2009 1".replace(
            " ", "\t"
        )
    )
    source = read_one(tmp_path, text, '[inputs]\ndecimal_mark = ","\ndate_order = "day_first"')
    assert source.rows.select("period_start", "value").rows()[1] == (date(2009, 4, 1), 250_000)
    assert source.reading.excluded["row_number"].to_list() == [3, 4]


def test_an_ambiguous_date_or_number_names_its_setting(tmp_path):
    dates = "series;geography;date;value\nx;US;03/04/2009;1\n"
    with pytest.raises(UserError, match=r"row 2, column date.*date_order"):
        read_one(tmp_path, dates)
    settled = read_one(tmp_path, dates, '[inputs]\ndate_order = "day_first"')
    assert settled.rows["period_start"].to_list() == [date(2009, 4, 1)]
    numbers = "series;geography;date;value\nx;US;2009;1,234\n"
    with pytest.raises(UserError, match=r"row 2, column value.*decimal_mark"):
        read_one(tmp_path, numbers)
    assert read_one(tmp_path, numbers, '[inputs]\ndecimal_mark = ","').rows["value"][0] == 1.234


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("\u041d3", "cp1251"), ("nale\u017cno\u015b\u0107", "cp1250"), ("\u8cc7\u672c", "shift_jis")],
)
def test_a_header_in_another_code_page_names_the_setting_that_reads_it(tmp_path, name, encoding):
    text = f"bank_id,date,{name}\n1,2015-01,70.5\n"
    if encoding == "cp1250":
        with pytest.raises(UserError, match=r"file: its text cannot be decoded.*encoding ="):
            read_one(tmp_path, text.encode(encoding))
    else:
        (told,) = read_one(tmp_path, text.encode(encoding)).findings()
        assert "row 1, column" in told.message and "encoding =" in told.message
    for content in (text.encode(encoding), text.encode(), text.encode("utf-16")):
        source = read_one(tmp_path, content, f'[inputs]\nencoding = "{encoding}"')
        assert (source.rows["name"].to_list(), source.findings()) == ([name], [])


@pytest.mark.parametrize("name", ["cyrillic-ish", "base64", "", "undefined"])
def test_an_unknown_encoding_is_refused(tmp_path, name):
    with pytest.raises(UserError, match=r"\[inputs\] encoding is .* Give a name"):
        read_one(tmp_path, CLEAN, f'[inputs]\nencoding = "{name}"')


@pytest.mark.parametrize("kind", ["date", "timestamp", "timestamptz"])
@pytest.mark.parametrize("other", ["1", "interval 3 day"])
def test_a_databases_limits_in_parquet_are_no_dates(tmp_path, kind, other):
    days = ["infinity", "-infinity", "0001-01-01", "9999-12-31", "1900-01-01", "1970-01-01"]
    (tmp_path / "loans.csv").write_text(sba(*({"ChargeOffDate": day} for day in days)))
    duckdb.connect().sql(
        f"set timezone = 'UTC'; select * replace (ChargeOffDate::{kind} as ChargeOffDate), {other} "
        f"from read_csv('{tmp_path}/loans.csv', all_varchar = true)"
    ).write_parquet(f"{tmp_path}/loans.parquet")
    source = read_one(tmp_path, (tmp_path / "loans.parquet").read_bytes())
    assert (source.rows.height, source.findings()) == (6, [])


@pytest.mark.parametrize("is_1904", [False, True])
def test_a_spreadsheets_limits_are_no_dates(tmp_path, is_1904):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"date_1904": is_1904}) as book:
        sheet, as_day = book.add_worksheet(), book.add_format({"num_format": "yyyy-mm-dd"})
        sheet.write_row(0, 0, SBA_LOAN)
        for row, serial in enumerate([0, 0.5, 2_958_465], start=1):
            sheet.write_row(row, 0, SBA_LOAN.values())
            sheet.write(row, list(SBA_LOAN).index("ChargeOffDate"), serial, as_day)
    source = read_one(tmp_path, content.getvalue())
    assert (source.rows.height, source.findings()) == (3, [])
