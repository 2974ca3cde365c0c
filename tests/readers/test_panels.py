import io
from datetime import date

import polars as pl
import pytest

from lossbook_pipeline.books.facilities.reader import main_rating
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.places import state_of_zip
from running import public_data
from tapes import h2, messages, read, read_one, table

STATEMENT = {
    "account_id": "1",
    "month": "2020-01",
    "balance": 50,
    "credit_limit": 100,
    "payment": 5,
}
CODES = {
    "LoanNumber": "CREDG063",
    "OrigLoanNumber": "CREDG064",
    "OutstandingBalance": "CREDK448",
    "CommittedBalance": "G074",
    "CumulativeChargeoffs": "credg076",
    "LineReportedOnFRY9C": "CREDK449",
    "PropertyType": "CREDK451",
    "OriginationDate": "CRED9912",
    "MaturityDate": "CRED9914",
    "Location": "CREDK453",
    "InternalRating": "CREDG080",
    "PD": "CREDG082",
    "PastDue": "CREDG077",
    "NonAccrualDate": "CREDG078",
}


def statements(*changes):
    return table([STATEMENT | change for change in changes])


@pytest.mark.parametrize("form", ["codes", "parquet", "xlsx"])
def test_a_panel_reads_alike_by_mdrm_code_and_in_any_format(tmp_path, form):
    text = h2({"PD": 0.02}, {"LoanNumber": "B", "PD": 0.5, "NonAccrualDate": "2015-02-01"})
    frame, content = pl.read_csv(io.StringIO(text), try_parse_dates=True), io.BytesIO()
    writers = {"codes": frame.rename(CODES).write_csv, "parquet": frame.write_parquet}
    (writers | {"xlsx": frame.write_excel})[form](content)
    expected = read_one(tmp_path / "plain", text).rows
    assert expected["non_accrual_date"].to_list() == [None, date(2015, 2, 1)]
    assert read_one(tmp_path / form, content.getvalue()).rows.equals(expected)


@pytest.mark.parametrize(
    ("change", "column", "expected"),
    [
        *(
            ({"NonAccrualDate": mark}, "non_accrual_date", None)
            for mark in ("9999-12-31", "12/31/9999", "99991231", "2958465", "12/31/99", "31DEC9999")
        ),
        ({"MaturityDate": "9999-01-01"}, "maturity_date", None),
        ({"MaturityDate": "6/30/45"}, "maturity_date", date(2045, 6, 30)),
        ({"CumulativeChargeoffs": "NA"}, "cumulative_charge_offs", None),
        ({"ReportDate": "2015 Q2"}, "period_start", date(2015, 4, 1)),
        ({"PD": "2%"}, "bank_pd", 0.02),
        ({"InterestRate": 0.0575}, "interest_rate_pct", 5.75),
        ({"CRED7889": "5.75%"}, "interest_rate_pct", 5.75),
        ({"InterestRate (%)": 5.75}, "interest_rate_pct", 5.75),
        ({"InterestRate": "NA"}, "interest_rate_pct", None),
        ({"InterestRate": 0}, "interest_rate_pct", 0),
        ({"InterestRate": 0, "OutstandingBalance": 0}, "interest_rate_pct", None),
        ({"Location": "Multiple"}, "state", None),
        ({"Location": "CA"}, "state", None),
        ({"Location": "2139"}, "state", "MA"),
        ({"LineReportedOnFRY9C": 3}, "facility_type", "income_producing"),
        ({"LoanNumber": "00120.0"}, "loan_number", "120"),
        ({"LoanNumber": "10,000"}, "loan_number", "10000"),
        ({"OrigLoanNumber": "A"}, "earlier_numbers", None),
        ({"OrigLoanNumber": "Z; A, 007"}, "earlier_numbers", ["7", "Z"]),
        ({}, "impairment_reserve", 0),
    ],
)
def test_sentinels_and_spellings(tmp_path, change, column, expected):
    assert read_one(tmp_path, h2(change)).rows[column].to_list() == [expected]


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"PD": 5}, 'column PD: "5" is not from 0 to 1'),
        ({"OutstandingBalance": -1}, 'column OutstandingBalance: "-1" is negative'),
        ({"CommittedBalance": ""}, "column CommittedBalance: it is empty"),
        ({"PropertyType": 13}, 'column PropertyType: "13" is not one of'),
        ({"ReportDate": "2015"}, 'column ReportDate: "2015" is not a quarter'),
        ({"ReportDate": "2115-03-31"}, 'column ReportDate: "2115-03-31" is in the future'),
        ({"LoanNumber": "1.23457E+15"}, 'column LoanNumber: "1.23457E+15" has lost digits'),
    ],
)
def test_a_bad_report_is_left_out_and_explained(tmp_path, change, told):
    inputs = read(tmp_path, {"panel.csv": h2({"LoanNumber": "B"}, change)})
    assert inputs.sources[0].rows.height == 1
    assert f"panel.csv, row 3, {told}" in messages(inputs)


@pytest.mark.parametrize(
    ("text", "rating"), [("a:0.7;D:0.3", "A"), ("A:0.5; D:0.5", "D"), ("d", "D"), ("10:1;", "10")]
)
def test_a_split_rating_goes_by_its_largest_share(text, rating):
    assert main_rating(text) == rating


def test_a_zip_code_gives_its_state():
    codes = "00901 02903 05401 10007 20190 20500 39901 73301 88510 99501"
    assert " ".join(map(state_of_zip, codes.split())) == "PR RI VT NY VA DC GA TX TX AK"


def test_a_report_in_two_files_counts_once_and_two_that_differ_stop_the_run(tmp_path):
    first, later = {"ReportDate": "2014-12-31"}, {"ReportDate": "2015-06-30"}
    inputs = read(
        tmp_path, {"a.csv": h2(first, {}, {}), "b.csv": h2({}, later), "c.csv": h2(later)}
    )
    assert [(each.status, each.rows.height) for each in inputs.sources] == [
        *(("used", 2), ("used", 1), ("duplicate", 0))
    ]
    with pytest.raises(
        UserError, match=r"d.csv, row 2, and a.csv, row 3, give different .* balance"
    ):
        read(tmp_path, {"d.csv": h2({"OutstandingBalance": 5})})


def test_two_banks_may_use_one_number_but_one_bank_may_not_report_it_twice(tmp_path):
    others = ({"BankID": bank} for bank in "123")
    source = read_one(tmp_path, h2({}, {"OutstandingBalance": 1}, *others))
    assert source.rows["bank"].to_list() == ["1", "2", "3"]
    assert source.reading.excluded["reason"].to_list() == ["conflicting duplicate"] * 2


def test_a_panel_without_a_trigger_column_is_warned_of(tmp_path):
    inputs = read(tmp_path, {"panel.csv": h2({}).replace("PastDue", "Other")})
    assert "has no PastDue column, so defaults" in messages(inputs)


def test_the_wide_card_layout_runs_backwards(tmp_path):
    lines = public_data("cards/UCI_Credit_Card.csv").read_text().splitlines()
    rows = read_one(tmp_path, "\n".join(lines[:2])).rows
    assert rows["period_start"].to_list() == [date(2005, month, 1) for month in range(4, 10)]
    assert rows["balance"].to_list() == [0, 0, 0, 689, 3102, 3913]
    assert rows["payment"].to_list() == [0, 0, 0, 0, 689, 0]
    assert rows["arrears_months"].to_list() == [0, 0, 0, 0, 2, 2]
    assert rows["default_flag"].to_list() == [False] * 5 + [True]
    assert not [name for name in rows.columns if name.lower().endswith(("sex", "marriage"))]


def test_a_long_panel_takes_the_users_headers_and_features(tmp_path):
    text = statements({"Income": "$1,200"}).replace("credit_limit", "Line")
    settings = '[cards]\nextra_features = ["Income"]\n[cards.columns]\ncredit_limit = "Line"'
    rows = read_one(tmp_path, text, settings).rows
    assert rows.select("credit_limit", "extra:Income", "default_flag").rows() == [
        (100, "1200.0", None)
    ]


@pytest.mark.parametrize(
    ("text", "settings", "told"),
    [
        (statements({}).replace("payment", "other"), "", "no column shows a default"),
        (statements({}), '[cards]\nextra_features = ["AGE"]', "names AGE, but file has no such"),
        (statements({"opened_date": "1979-05-20"}), "", "row 2: 1979-05-20 is before 1985"),
        (
            statements(*({"account_id": n, "payment": -5} for n in range(20))),
            "",
            'row 2, column payment: "-5" is negative, as most are',
        ),
        (statements({"interest_rate": 0.18}), "", 'column interest_rate: "0.18" is under 1%'),
        (statements({"interest_rate": 180}), "", '"180" is not a yearly rate'),
        (statements({"recovery_amount": -5}), "", 'column recovery_amount: "-5" is negative'),
        (
            statements({"charge_offs": 50}, {"charge_offs": 50, "month": "2020-02"}),
            "",
            'row 3, column charge_offs: "50" is in an earlier month too',
        ),
    ],
)
def test_a_card_panel_that_would_mislead_is_refused(tmp_path, text, settings, told):
    with pytest.raises(UserError, match=told):
        read_one(tmp_path, text, settings)


def test_a_facilitys_rate_in_percent_without_its_sign_is_refused(tmp_path):
    with pytest.raises(UserError, match=r'row 2, column InterestRate: "5.75" is not a yearly rate'):
        read_one(tmp_path, h2({"InterestRate": 5.75}))


def test_a_cards_rate_and_losses_go_by_the_users_headers(tmp_path):
    names = {"interest_rate_pct": "APR", "charge_off_amount": "CO", "recovery_amount": "Back"}
    settings = "\n".join(["[cards.columns]", *(f'{k} = "{v}"' for k, v in names.items())])
    rows = read_one(tmp_path, statements({"APR": "19.9%", "CO": 50, "Back": 5}), settings).rows
    assert rows.select(*names).rows() == [(19.9, 50, 5)]
