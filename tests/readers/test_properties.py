"""Whole files, saved in any mix of ways or damaged anywhere."""

import csv
import io
from datetime import date

from hypothesis import given
from hypothesis import strategies as st

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.settings import load_settings
from tapes import h2, read, read_one, sba

ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r"])
LOANS = st.lists(
    st.tuples(st.dates(date(1990, 1, 1), date(2020, 1, 1)), st.integers(100, 10**10)),
    min_size=1,
    max_size=5,
)
HEADER = ["loan_id", "approval_date", "approved_amount", "term_months", "status", "charge_off_date"]
SAMPLES = (
    sba({}, {"LoanStatus": "CHGOFF", "ChargeOffDate": "2010-11-22"}),
    h2({}, {"ReportDate": "2015-06-30"}),
    "series,geography,date,value\nx,US,2009 Q1,1.5\nx,CA,2009 Q2,2\n",
    "account_id,month,balance,credit_limit,payment\na,2020-01,5,9,1\na,2020-02,6,9,1\n",
    "bank_id,date,capital\na,2020-01,5\na,2020-02,6\n",
    "DATE,UNRATE\n2009-01-01,7.8\n2009-02-01,8.3\n",
)


@given(
    LOANS,
    ENCODINGS,
    LINE_ENDS,
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")]),
    st.sampled_from(["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]),
    st.sampled_from(["{:.2f}", "${:,.2f}", " {:,.2f} €"]),
    st.sampled_from([str.upper, str.title, lambda name: name.replace("_", " ")]),
    st.booleans(),
)
def test_a_tape_is_read_right_or_a_setting_is_asked_for(
    tmp_path_factory, loans, encoding, line_end, marks, days, money, spelt, has_title
):
    (delimiter, mark), text = marks, io.StringIO(newline="")
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerows([["Loans of the Société"], []] * has_title)
    writer.writerow(map(spelt, [*HEADER, "charge_off_amount"]))
    for number, (day, cents) in enumerate(loans):
        amount = money.format(cents / 100)
        amount = amount.translate(str.maketrans(".,", ",.")) if mark == "," else amount
        writer.writerow([number, day.strftime(days), amount, 120, "live", "", ""])
    writer.writerows([[], ["Source: our ledger"]] * has_title)
    folder, content = tmp_path_factory.mktemp("tape"), text.getvalue().encode(encoding)
    try:
        source = read_one(folder, content)
    except UserError as error:
        assert "date_order" in str(error)
        order = "day_first" if days.startswith("%d") else "month_first"
        source = read_one(folder, content, f"[inputs]\ndate_order = '{order}'")
    found = source.rows.select("approval_date", "approved_amount").rows()
    assert found == [(day, cents / 100) for day, cents in loans]


@given(st.sampled_from(SAMPLES), st.data())
def test_a_damaged_file_is_refused_with_its_name_or_has_every_row_counted(
    tmp_path_factory, sample, data
):
    content = bytearray(sample.encode())
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content) - 1))
        content[at : at + data.draw(st.integers(0, 3))] = data.draw(
            st.sampled_from([b"", b",", b'"', b"\n", b"\0", b"\xff", b"-", b"e999", b"9" * 30])
        )
    try:
        (source,) = read(tmp_path_factory.mktemp("file"), {"damaged": bytes(content)}).sources
    except UserError as error:
        assert "damaged" in str(error)
    else:
        assert source.reading.rows_read == source.reading.rows_kept + len(source.reading.excluded)


@given(ENCODINGS, LINE_ENDS)
def test_the_settings_read_the_same_however_they_were_saved(tmp_path_factory, encoding, line_end):
    folder = tmp_path_factory.mktemp("settings")
    text = line_end.join(["# Société", "[loans.statuses]", '"Soldé" = "paid"', ""])
    (folder / "lossbook.toml").write_bytes(text.encode(encoding))
    assert load_settings(folder).loans.statuses == {"Soldé": "paid"}
