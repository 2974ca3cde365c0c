"""Freddie Mac's and Fannie Mae's files, on made-up rows."""

from datetime import date

import pytest

from agency_files import fannie, originations, performance, zip_of
from lossbook_pipeline.commands.inspect import inspect
from lossbook_pipeline.errors import UserError
from tapes import messages, read, read_one

FEATURES = '[loans]\nextra_features = ["credit_score", "LTV", "debt_to_income", "purpose"]'
# 170,000 + 9,000 + 12,000 - 110,000 is charged off, and 30,000 + 1,000 is recovered.
LIQUIDATED = {2: 201006, 3: "0.00", 4: "RA", 9: "09", 10: 201006, 27: 170000, 28: 9000}
LOSS_NEGATIVE = LIQUIDATED | {14: 30000, 15: 110000, 16: 1000, 17: -12000, 22: -50000}
LOSS_POSITIVE = LIQUIDATED | {14: -30000, 15: -110000, 16: -1000, 17: 12000, 22: 50000}
OTHER = "F07Q10000002"


def freddie(tmp_path, loans, reports, settings=None):
    return read(tmp_path, {"a": loans, "b": reports}, settings)


def values(source, *columns):
    return source.rows.select(columns).rows()


@pytest.mark.parametrize("width", [25, 26, 27, 31, 32])
def test_an_origination_file_of_any_release(tmp_path, width):
    unknown = {20: OTHER, 1: 9999, 10: 999, 12: 999, 21: 9}
    reports = performance({}, {1: OTHER})
    tape = freddie(tmp_path, originations({}, unknown, width=width), reports, FEATURES).sources[0]
    assert tape.kind.name == "freddie_mac_origination"
    terms = ("program", "approval_date", "approved_amount", "term_months", "interest_rate_pct")
    assert values(tape, *terms)[0] == ("Freddie Mac", date(2007, 2, 1), 180000, 360, 6.125)
    assert values(tape, "collateral_value", "^extra:.*$") == [
        (200000, "720.0", "90.0", "41.0", "purchase"),
        (None,) * 5,
    ]
    assert "guaranteed_amount" not in tape.rows


def test_a_loan_stays_in_the_year_that_its_number_names(tmp_path):
    number = "F07Q40000001"
    inputs = freddie(tmp_path, originations({20: number, 2: 200802}), performance({1: number}))
    assert values(inputs.sources[0], "approval_date") == [(date(2007, 12, 1),)]


@pytest.mark.parametrize(
    ("row", "width", "months"),
    [({31: "Y"}, 32, 0), ({31: "Y"}, 31, 0), ({25: "N", 30: "Y", 31: 700}, 31, 0), ({}, 32, None)],
)
def test_interest_only_is_found_where_the_release_puts_it(tmp_path, row, width, months):
    tape = freddie(tmp_path, originations(row, width=width), performance({})).sources[0]
    assert values(tape, "amortisation_months") == [(months,)]


def test_arrears_flags_and_closing_codes(tmp_path):
    rows = [
        {4: 2, 8: "Y", 30: "F"},
        {4: "XX", 8: "P", 30: "T"},
        {4: "RA"},
        *({3: 0, 9: code} for code in ("01", "02", "03", "09", "06", "16", "96")),
        *({3: 0, 4: months_late, 9: "15"} for months_late in (0, 6)),
    ]
    text = performance(*(row | {1: f"F07Q1{at:07}"} for at, row in enumerate(rows)))
    source = read_one(tmp_path, text)
    assert values(source, "status", "days_past_due", "is_modified", "in_forbearance")[:3] == [
        ("live", 60, True, True),
        ("live", None, True, False),
        ("workout", None, False, False),
    ]
    closed = ["paid", *["charged_off"] * 3, *["sold"] * 4, "charged_off"]
    assert source.rows["status"][3:].to_list() == closed
    assert values(source, "report_date", "maturity_date")[0] == (
        date(2007, 4, 30),
        date(2037, 2, 1),
    )


@pytest.mark.parametrize(
    ("row", "width", "loss"),
    [
        (LOSS_NEGATIVE, 32, (81000, 31000)),
        (LOSS_POSITIVE, 35, (81000, 31000)),
        (LOSS_POSITIVE, 32, (81000, 31000)),
        (LOSS_NEGATIVE | {17: 12000}, 32, (81000, 31000)),
        (LOSS_NEGATIVE, 23, (81000, 31000)),
        (LOSS_NEGATIVE | {17: 2000, 22: -36000}, 32, (67000, 31000)),
        (LOSS_NEGATIVE | {15: 200000, 22: 40000}, 32, (0, 0)),
        (LOSS_NEGATIVE | {15: 180000, 22: 20000}, 32, (11000, 11000)),
        (LOSS_NEGATIVE | {22: ""}, 32, (None, None)),
        (LOSS_NEGATIVE | {15: "U"}, 32, (None, None)),
        (LIQUIDATED | {22: 0}, 32, (None, None)),
        (LIQUIDATED | {15: "C", 22: 0}, 23, (0, 0)),
    ],
)
def test_a_loss_is_built_from_its_parts_whatever_their_signs(tmp_path, row, width, loss):
    inputs = freddie(tmp_path, originations({}), performance({}, row, width=width))
    found = values(inputs.sources[1], "charge_off_amount", "recovery_amount")
    assert found == [(None, None), loss]
    assert not [each for each in inputs.findings if each.severity == "warning"]


def test_a_stated_loss_that_does_not_tie_is_named(tmp_path):
    inputs = freddie(tmp_path, originations({}), performance({}, LOSS_NEGATIVE | {22: -60000}))
    assert "b, row 2, column 22 (actual loss): this is not the sum" in messages(inputs)


def test_the_first_value_of_the_home_stands_until_its_first_estimate(tmp_path):
    reports = performance({}, {2: 200705, 3: 150000, 26: 60}, {2: 200706})
    inputs = freddie(tmp_path, originations({}), reports)
    assert inputs.sources[1].rows["collateral_value"].to_list() == [200000, 250000, None]


def test_neither_of_freddies_files_passes_for_the_whole_book(tmp_path):
    with pytest.raises(UserError, match="Add the performance file"):
        read(tmp_path / "a", {"a": originations({})})
    inputs = freddie(tmp_path, originations({}, {20: OTHER}), performance({}, {1: "F07Q10000003"}))
    assert inputs.sources[0].rows.height == 1
    assert "a, row 2: no performance file has this loan" in messages(inputs)
    assert "b: 1 of its 2 loans are in no origination file" in messages(inputs)


def test_as_of_an_earlier_day_a_loan_not_yet_bought_is_not_there(tmp_path):
    reports = performance({}, {2: 200705}, {1: OTHER, 2: 200705})
    settings = "[loans]\nas_of_date = 2007-04-30"
    tape, history = freddie(tmp_path, originations({}, {20: OTHER}), reports, settings).sources
    assert values(tape, "source_loan_id", "as_of_date") == [("F07Q10000001", date(2007, 4, 30))]
    assert values(history, "source_loan_id") == [("F07Q10000001",)]
    assert history.as_of_date == date(2007, 4, 30)


def test_a_later_release_replaces_only_the_months_that_it_has(tmp_path):
    files = {
        "early": fannie({3: "082007"}, {12: 1}),
        "late": fannie({}, {3: "102007"}),
        "sample": fannie({3: "102007"}),
    }
    early, late, sample = read(tmp_path, files).sources
    assert values(early, "report_date") == [(date(2007, 8, 31),)]
    assert early.as_of_date == date(2007, 10, 31)
    assert (late.rows.height, sample.rows.height, sample.status) == (2, 0, "replaced")


def test_two_numberings_of_one_quarter_are_refused(tmp_path):
    with pytest.raises(UserError, match="Remove the older release"):
        read(tmp_path, {"old": performance({1: "F107Q1000001"}), "new": performance({})})


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ({3: "12x"}, 'column 3 (balance): "12x" is not a number'),
        ({2: 200713}, 'column 2 (month): "200713" is not a month'),
        ({2: ""}, "column 2 (month): it is empty"),
        ({2: 219901}, '"219901" is in the future'),
        ({9: 55}, '"55" is not a known closing code'),
        ({4: "Z"}, '"Z" is not a count'),
        ({5: "1|2"}, "it does not have the 32 fields"),
    ],
)
def test_a_bad_row_is_named_and_left_out(tmp_path, row, told):
    inputs = read(tmp_path, {"b": performance({}, {2: 200705}) + "\n" + performance(row)})
    assert inputs.sources[0].rows.height == 2
    assert "b, row 4" in messages(inputs) and told in messages(inputs)


@pytest.mark.parametrize("width", [108, 110, 113])
def test_fannies_terms_and_masked_balances(tmp_path, width):
    text = fannie({3: "022007", 12: "0.00"}, {3: "032007", 12: ""}, {40: "XX"}, width=width)
    source = read_one(tmp_path, text, FEATURES)
    assert values(source, "balance", "days_past_due", "status") == [
        (200000, 0, "live"),
        # A payment of 1,199.10, of which 1,000 is interest.
        (199800.90, 0, "live"),
        (198500, None, "live"),
    ]
    assert set(values(source, "program", "approval_date", "collateral_value", "^extra:.*$")) == {
        ("Fannie Mae", date(2007, 1, 1), 250000, "701.0", "80.0", "38.0", "cash-out refinance")
    }


def test_fannies_newest_score_and_her_flags(tmp_path):
    source = read_one(tmp_path, fannie({24: "", 111: 655, 42: "Y", 102: "F"}, width=113), FEATURES)
    found = values(source, "extra:credit_score", "is_modified", "in_forbearance")
    assert found == [("655.0", True, True)]


def test_fannies_loss_is_unknown_until_the_property_is_sold(tmp_path):
    closed = {12: "0.00", 40: "", 44: "09", 45: "092007", 46: 190000}
    sold = closed | {53: "032008", 54: 4000, 55: 3000, 57: -500, 58: 1500, 59: 120000, 60: 20000}
    text = fannie(sold, closed | {2: "2"}, closed | {2: "3", 44: "01"})
    columns = ("status", "balance", "charge_off_amount", "recovery_amount")
    assert values(read_one(tmp_path, text), *columns) == [
        ("charged_off", 0, 78000, 20000),
        ("charged_off", 0, None, None),
        ("paid", 0, None, None),
    ]
    earlier = read_one(tmp_path, text, "[loans]\nas_of_date = 2007-09-30")
    assert earlier.rows["charge_off_amount"].count() == 0


def test_an_outcome_is_no_feature(tmp_path):
    with pytest.raises(UserError, match="zero_balance_code: it holds the outcome"):
        read_one(tmp_path, fannie({}), '[loans]\nextra_features = ["zero_balance_code"]')


def test_another_file_with_as_many_fields_is_not_taken_for_one(tmp_path):
    files = {str(n): ("|".join(["200701"] * n) + "\n") * 3 for n in (32, 110)}
    inputs = read(tmp_path, files | {"real": fannie({})})
    assert [each.status for each in inputs.sources] == ["unrecognised", "unrecognised", "used"]


def test_inspect_prints_the_rows_of_a_years_download_and_offers_the_features(tmp_path, capsys):
    quarter = zip_of({"loans.txt": originations({}), "time.txt": performance({}, {2: 200705})})
    (tmp_path / "2007.zip").write_bytes(zip_of({"Q1.zip": quarter}))
    inspect(tmp_path / "2007.zip", True, None)
    rows, summary = capsys.readouterr()
    assert [line[:12] for line in rows.splitlines()] == ["source_loan_", *["F07Q10000001"] * 3]
    assert "Q1.zip/time.txt: Freddie Mac monthly" in summary and "credit_score, ltv" in summary


def test_a_month_stands_once_for_each_loan(tmp_path):
    rows = ({}, {2: 201205}, {}, {2: 201206}, {2: 201206, 3: 5}, {1: OTHER, 2: 201206})
    source = read_one(tmp_path, performance(*rows))
    assert source.rows["row_number"].to_list() == [1, 2, 6]
    assert source.reading.excluded.select("reason", "balance").rows() == [
        ("duplicate", None),
        ("conflicting duplicate", 179000),
        ("conflicting duplicate", 5),
    ]


def test_an_id_of_a_lenders_own_is_not_joined_to_a_publishers_loan(tmp_path):
    own = "loan_id,report_date,balance\n100000000001,2007-09-30,5\n"
    with pytest.raises(UserError, match="row 1: the loan id 100000000001 is in own too"):
        read(tmp_path, {"own": own, "public": fannie({})})
