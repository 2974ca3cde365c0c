"""One run on made-up facilities, cards and banks whose right answers can be worked out by hand."""

from datetime import date
from math import log

import pytest

from running import findings, lossbook, report_text, rows, value, write_inputs
from tapes import h2, table

HOSTILE = "<script>'); --"
LATE = {"PastDue": 90, "OutstandingBalance": 800}
GONE = {"OutstandingBalance": 0, "CommittedBalance": 0}
D = {"InternalRating": "D:1"}


def after_a_year(*changes):
    """Four quiet quarters, and then these. None is a quarter with no report."""
    return [{"OutstandingBalance": balance} for balance in (600, 610, 620, 700)] + list(changes)


FACILITIES = {
    "past_due": after_a_year(LATE, {}, LATE),
    "charge_off": after_a_year({"OutstandingBalance": 500, "CumulativeChargeoffs": 300}),
    "reserve": after_a_year({"ASC31010": 1}),
    "non_accrual": after_a_year({"NonAccrualDate": "2016-03-31"}),
    "extended": after_a_year(D | {"MaturityDate": "2019-01-15"}),
    "renewed": after_a_year({"PD": 1, "RenewalDate": "2016-02-15"}),
    "sold": after_a_year(GONE | {"DispositionFlag": 4, "CumulativeChargeoffs": 100}),
    "liquidated": after_a_year(GONE | {"DispositionFlag": 3}),
    "lost_more": after_a_year(GONE | {"DispositionFlag": 3, "CumulativeChargeoffs": 900}),
    "gap_between": [{}, None, None, {"OutstandingBalance": 9}, LATE],
    "gap_at_lag": [{}, None, {}, {}, {}, LATE],
    "renumbered": [
        *({}, {}),
        {"LoanNumber": "second", "OrigLoanNumber": "renumbered"},
        {"LoanNumber": "third", "OrigLoanNumber": "renumbered"},
        LATE | {"LoanNumber": "fourth", "OrigLoanNumber": "second,third"},
    ],
    "closed_under_its_old_number": [{}, GONE | {"DispositionFlag": 6}],
    "successor": [None, *[{"OrigLoanNumber": "closed_under_its_old_number"}] * 3, LATE],
    "split": [{}, {}],
    **{half: [None, None, {"OrigLoanNumber": "split"}, {}, LATE] for half in ("half_1", "half_2")},
    "entered_in_default": [LATE, {}, {}, {}, LATE, {}, LATE],
    "healthy_extension": after_a_year({"MaturityDate": "2019-01-15", "PastDue": 89}, {}, {}),
    "only_rated": after_a_year(D, D, D),
    "later_non_accrual": after_a_year({"NonAccrualDate": "2016-04-01"}),
    "repaid": after_a_year(GONE | {"DispositionFlag": 1}),
    "cured": after_a_year(*[{"CumulativeChargeoffs": 50}] * 3),
    "silent_bank": [{"BankID": HOSTILE}] * 2,
}
# Balances and payments. On 1,000 the minimum is 25.
ACCOUNTS = {
    "three_missed": ([1000] * 5, [0, 0, 24, 0, 1000], [0, 1, 2, 3, 0]),
    "not_in_a_row": ([1000] * 6, [0, 0, 25, 0, 25, 0], [0, 1, 1, 2, 2, 3]),
    "catches_up": ([1000] * 6, [0, 0, 0, 49, 40, 50], [0, 1, 2, 2, 1, 0]),
    "floor": ([100] * 3, [0, 4, 9], [0, 1, 0]),
    "owes_less_than_the_floor": ([3] * 3, [0, 3, 2], [0, 0, 1]),
    "in_credit": ([-20] * 4, [0] * 4, [0] * 4),
    "written_off": ([1000, 1000, 1000, 0], [0, 0, 0, 10], [0, 1, 2, 3]),
    "gap": ([1000, None, 1000, 1000], [0] * 4, [0, 0, 1]),
}
ITEMS = {
    **{"total_assets": 1000, "hqla": 120, "outflows": 100, "inflows": 90},
    **{"encumbered_assets": 200, "collateral_reused": 20, "collateral_received": 100},
    **{"encumbered_eligible_assets": 90, "eligible_collateral_reused": 10},
    **{"eligible_assets": 300, "eligible_collateral_received": 100, "excess_liquidity": 10},
    **{"pool_overcollateralisation": 20, "uncommitted_eligible_securities": 70},
    **{"outstanding_bonds": 200, "maturing_bonds": 60, "central_bank_funding": 80},
    **{"total_funding": 800, "non_performing_loans": 30, "gross_loans": 600},
    **{"tier1_capital": 55, "total_capital": 70, "risk_weighted_assets": 500},
}
EVENTS = """bank_id,type,start,end
A,ELA,2016-05,
A,ELA,2016-05,2016-06
A,restriction,2016-06,2016-07
A,ela,2016-10,
Z,ela,2016-01,
"""
SERIES = [
    *(f"sovereign_yield,US,2016-{month:02},{month}" for month in range(1, 13)),
    *(f"house_price_index,MO,{2014 + q // 4}Q{q % 4 + 1},{100 * 1.01**q}" for q in range(12)),
    *(f"bbb_corporate_yield,US,{year}Q1,{rate}" for year, rate in ((2015, 4), (2016, 6))),
    *(f"10_year_treasury_yield,US,{year}Q1,{rate}" for year, rate in ((2015, 2), (2016, 2.5))),
]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    reports = [
        {"LoanNumber": name, "ReportDate": f"{2015 + q // 4} Q{q % 4 + 1}"} | change
        for name, changes in FACILITIES.items()
        for q, change in enumerate(changes)
        if change is not None
    ]
    months = [
        {"account_id": name, "month": f"2016-{month:02}", "credit_limit": 900}
        | {"balance": balance, "payment": payment}
        for name, (balances, payments, _) in ACCOUNTS.items()
        for month, (balance, payment) in enumerate(zip(balances, payments, strict=True), 1)
        if balance is not None
    ]
    banks = [
        {"bank_id": bank, "date": f"2016-{month:02}"}
        | ITEMS
        | {"net_bond_issues": 3 * month, "sight_deposits": 400 if month < 3 else 440}
        | {"cet1_capital": 50 + month if month in (3, 6) else ""}
        for bank, months in (("A", 12), ("merged", 4))
        for month in range(1, months + 1)
    ]
    files = {
        "banks.csv": table(banks),
        "events.csv": EVENTS,
        "ready.csv": "bank_id,date,y,Own ratio\nA,2016-01,0,0.5\nA,2016-02,1,0.7\n",
        "odd.csv": h2(*reports[1::2]),
        "even.csv": h2(*reports[::2]),
        "cards.csv": table(months),
        "series.csv": "\n".join(["series,geography,date,value", *SERIES]),
    }
    workspace = write_inputs(tmp_path_factory.mktemp("panels"), files)
    lossbook("run", workspace)
    return workspace


def defaults(book, columns):
    found = rows(book, f"select facility_id[3:], {columns} from marts.facility_defaults")
    return {name: values for name, *values in found}


def test_each_trigger_makes_one_first_default_and_nothing_else_does(book):
    triggers = {
        "is_90_days_past_due": {"past_due", "gap_between", "gap_at_lag", "renumbered"}
        | {"closed_under_its_old_number", "half_1", "half_2"},
        "has_charge_off": {"charge_off", "sold", "lost_more", "cured"},
        "has_impairment_reserve": {"reserve"},
        "is_non_accrual": {"non_accrual"},
        "is_extended_in_default": {"extended", "renewed"},
        "is_disposed_in_default": {"liquidated"},
    }
    for trigger, names in triggers.items():
        assert {name for name, (has,) in defaults(book, trigger).items() if has} == names
    quarters = defaults(book, "period_start")
    assert set(quarters) == set().union(*triggers.values())
    assert quarters["past_due"] == [date(2016, 1, 1)]
    assert value(book, "select sum(is_default::int) from marts.facility_quarters") == len(quarters)


@pytest.mark.parametrize(
    ("name", "earlier", "exposure"),
    [
        ("past_due", 600, 800),
        ("charge_off", 600, 800),
        ("sold", 600, 700),
        ("liquidated", 600, 700),
        ("lost_more", 600, 900),
        ("gap_between", 600, 800),
        ("gap_at_lag", None, 800),
        ("renumbered", 600, 800),
        ("closed_under_its_old_number", 600, 800),
        ("half_1", None, 800),
    ],
)
def test_the_lag_is_by_the_calendar_and_no_loss_passes_for_a_repayment(
    book, name, earlier, exposure
):
    assert defaults(book, "earlier_balance, exposure_at_default")[name] == [earlier, exposure]


def test_the_measures_convert_back_and_an_undefined_one_says_why(book):
    query = """
        select measure, value, implied_exposure, undefined_reason from results.conversion_measures
        where facility_id = ? order by measure
    """
    auf, ccf, eadf, leq = rows(book, query, "7/past_due")
    assert [each[1] for each in (auf, ccf, eadf, leq)] == pytest.approx([0.2, 4 / 3, 0.8, 0.5])
    assert [each[2] for each in (auf, ccf, eadf, leq)] == pytest.approx([800] * 4)
    assert {each[1:] for each in rows(book, query, "7/gap_at_lag")} == {
        (None, None, "no earlier report")
    }


def test_the_macro_changes_run_to_the_quarter_of_default(book):
    found = defaults(book, "house_price_change, house_price_level, bbb_spread_change")["past_due"]
    assert found == [pytest.approx(4 * log(1.01)), "state", pytest.approx(1.5)]


def test_who_is_on_the_books_and_until_when_each_was_at_risk(book):
    query = "select facility_id, status, last_period_at_risk::varchar from marts.facilities"
    found = {name: tuple(rest) for name, *rest in rows(book, query)}
    assert found["7/healthy_extension"] == ("performing", "2016-07-01")
    assert found["7/cured"] == ("performing", "2016-01-01")
    assert found["7/only_rated"] == ("in_default", "2016-07-01")
    assert found["7/entered_in_default"] == ("in_default", "2015-01-01")
    assert found["7/repaid"] == ("closed", "2016-01-01")
    assert found["7/split"] == ("closed", "2015-07-01")
    assert found[f"{HOSTILE}/silent_bank"] == ("not_reported", "2015-04-01")


@pytest.mark.parametrize("name", ACCOUNTS)
def test_arrears_follow_the_minimum_payments(book, name):
    query = """
        select arrears_months, is_default, balance >= 0 from marts.account_months
        where account_id = ? order by period_start
    """
    assert rows(book, query, name) == [(state, state == 3, True) for state in ACCOUNTS[name][2]]


def test_a_card_balance_that_is_written_off_is_still_the_exposure(book):
    query = "select account_id, exposure_at_default from marts.account_months where is_default"
    assert dict(rows(book, query)) == {
        "three_missed": 1000,
        "not_in_a_row": 1000,
        "written_off": 990,
    }


def test_the_bank_indicators_by_hand(book):
    expected = {
        "lcr": 120 / 25,
        "asset_encumbrance": 220 / 1100,
        "eligible_encumbrance": 100 / 400,
        "sight_deposit_change": 0.9 * 0.1 / (1 + 0.9 + 0.81),
        "sight_deposit_coverage": 40 / 440,
        "liquid_over_assets": 0.1,
        "liquid_over_sight_deposits": 100 / 440,
        "central_bank_dependency": 0.1 / 0.106,
        "central_bank_over_funding": 0.1,
        "central_bank_over_assets": 0.08,
        "bond_fragility": (9 - 5) / 200,
        "net_issues_over_bonds": 9 / 200,
        "maturing_over_bonds": 0.3,
        "net_outflows_over_assets": 0.025,
        "cet1_ratio": 0.106,
        "tier1_ratio": 0.11,
        "total_capital_ratio": 0.14,
        "npl_ratio": 0.05,
        "systemic_liquidity_risk": None,
        "sovereign_yield": 3,
    }
    query = f"""
        select {", ".join(expected)} from marts.bank_periods
        where (bank_id, period_start) = ('A', '2016-04-01')
    """
    assert dict(zip(expected, rows(book, query)[0], strict=True)) == pytest.approx(expected)


def test_a_quarterly_item_is_carried_for_two_months_and_never_backwards(book):
    query = (
        "select 500 * cet1_ratio from marts.bank_periods where bank_id = 'A' order by period_start"
    )
    found = [each and round(each) for (each,) in rows(book, query)]
    assert found == [None, None, 53, 53, 53, 56, 56, 56, None, None, None, None]


@pytest.mark.parametrize(
    ("bank", "definition", "horizon", "expected"),
    [
        ("A", "broad", 1, "00011100111?"),
        ("A", "broad", 3, "011100111???"),
        ("A", "narrow", 1, "00011000111?"),
        ("A", "first", 1, "0001???01???"),
        ("A", "first", 2, "001????1????"),
        ("merged", "broad", 2, "00??"),
    ],
)
def test_each_definition_of_a_crisis(book, bank, definition, horizon, expected):
    query = f"""
        select string_agg(
            coalesce(is_{definition}_crisis::int::varchar, '?'), '' order by period_start
        )
        from marts.bank_outcomes where bank_id = ? and horizon = ?
    """
    assert value(book, query, bank, horizon) == expected


def test_a_ready_indicator_joins_the_raw_items_and_a_flag_is_kept_out(book):
    used = {name for (name,) in rows(book, "select indicator from results.bank_indicators")}
    assert {"Own ratio", "lcr"} <= used and "y" not in used
    assert "unless extra_indicators names them: y." in findings(book)


def test_books_too_thin_to_model_still_publish_and_say_so(book):
    assert "Facilities: NOT MODELLED" in findings(book) and "Cards: NOT MODELLED" in findings(book)
    assert "Banks: NOT MODELLED" in findings(book) and "not in the panel, such as Z" in findings(
        book
    )
    assert f"reports end over a year before the last quarter: {HOSTILE}" in findings(book)
    assert rows(book, "select distinct method from results.allowance") == [("industry",)]
    report = report_text(book)
    assert "Table 2" in report and "<script>'" not in report and "&lt;script&gt;" in report
