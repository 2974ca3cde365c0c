"""Call report codes of every year become items that mean the same in each quarter."""

import re

import pytest

from dbt_sql import DBT, built
from lossbook_pipeline.books.banks.call_report_findings import of_call_reports
from lossbook_pipeline.books.banks.call_reports import ITEMS
from lossbook_pipeline.books.banks.findings import _of_failures
from tapes import call_report


def each(codes, value=1):
    return dict.fromkeys(codes.split(), value)


ALWAYS = {"2170": 1000, "B528": 500, "2200": 800, "3210": 90, "3123": 10} | each(
    "0071 0081 1754 1773 0416 B987 B989 2150 2215 2365 B993 B995 3190 2651 B571 3200 4073 4340 "
    "3814 3815"
)
PROPERTY_AND_BUSINESS = each("F176 F177 F182 F183 3495 3501 5400 C229 C230 1608")
OTHER_LOANS = each("B836 B577 K215 K218 5391 5461 1228")
SINCE_2011 = ALWAYS | each("F158 F159 F164 F165 J457 K222") | PROPERTY_AND_BUSINESS
IN_2006 = ALWAYS | each("3495 3501 5400 C229 C230 1608 B836 B577 5391 5461 1228")
IN_2006 |= each("3492 3504 B580 1415 3816", 2) | {"3818": 3, "A242": 120}


def archive(day, codes, basis="RCON"):
    names = [code if len(code) > 4 else basis + code for code in codes]
    return {f"{day}.zip": call_report(day, {"Schedule RC": (names, {1: list(codes.values())})})}


def panel(tmp_path, files, column):
    """A column of marts.bank_periods in order of quarter, and the warnings."""
    warehouse = built(tmp_path, files, "bank_periods")
    values = warehouse.read(f"select {column} from marts.bank_periods order by period_start")
    told = [each.message for each in of_call_reports(warehouse) if each.severity == "warning"]
    return values.to_series().to_list(), " ".join(told)


def test_the_reader_loads_exactly_the_codes_that_the_items_are_made_of():
    (model,) = DBT.glob("models/**/stg_call_reports.sql")
    quoted = " ".join(re.findall(r"'([A-Z\d ]+)'", model.read_text()))
    in_sql = set(re.findall(r"[A-Z\d]\d{3}\b|JJ34|PV\d\d", quoted))
    assert in_sql == set(" ".join(ITEMS.values()).split())


def test_non_accrual_loans_are_the_total_or_all_its_parts_in_any_year(tmp_path):
    consolidated = each("5379 5382 1253 1256 F168 F171 1583 RCFNB574")
    consolidated |= {
        k: v for k, v in (SINCE_2011 | OTHER_LOANS).items() if k not in ("1608", "B836", "1228")
    }
    files = {
        **archive("12312006", IN_2006),
        # On form 041, farm loans are a memorandum, and are among all other loans.
        **archive("12312014", SINCE_2011 | OTHER_LOANS | {"1583": 1, "J458": 1, "J459": 1}),
        **archive("12312015", consolidated | each("J458 J459"), basis="RCFD"),
        **archive("12312019", SINCE_2011 | {"1403": 25} | each("J458 J459")),
    }
    assert panel(tmp_path, files, "npl_ratio * 500") == (pytest.approx([17, 17, 22, 25]), "")


def test_a_quarter_with_only_some_parts_has_no_ratio_and_so_makes_no_jump(tmp_path):
    files = archive("12312016", SINCE_2011) | archive("03312017", SINCE_2011 | {"1403": 15})
    columns = "[npl_ratio, other_indicators['texas_ratio'], other_indicators['partial_npl_ratio']]"
    values, told = panel(tmp_path, files, columns)
    assert values == [[None, None, 0.02], [0.03, 0.16, 0.02]]
    assert "lack codes of non_accrual_loans in 2016 Q4." in told


def test_a_panel_that_never_has_the_total_keeps_one_narrower_meaning_and_says_so(tmp_path):
    values, told = panel(tmp_path, archive("12312016", SINCE_2011), "npl_ratio")
    assert values == [0.02] and "only real estate and commercial loans" in told


@pytest.mark.parametrize(
    ("code", "item", "indicator"),
    [
        ("F159", "construction_loans", "other_indicators['construction_over_loans']"),
        ("3815", "unused_commitments", "lcr"),
        ("3123", "loan_allowance", "other_indicators['texas_ratio']"),
    ],
)
def test_what_is_left_of_an_item_is_not_summed(tmp_path, code, item, indicator):
    whole = SINCE_2011 | {"1403": 15}
    files = archive("03312018", whole)
    files |= archive("06302018", {name: value for name, value in whole.items() if name != code})
    (first, second), told = panel(tmp_path, files, indicator)
    assert first > 0 and second is None and f"lack codes of {item} in 2018 Q2." in told


def test_the_same_bank_has_the_same_ratios_before_and_after_its_codes_change(tmp_path):
    files = archive("12312006", IN_2006)
    files |= archive("12312014", SINCE_2011 | OTHER_LOANS | each("J458 J459"))
    (before, after), told = panel(
        tmp_path, files, "[lcr, other_indicators['construction_over_loans']]"
    )
    assert before == after and None not in before and not told


def test_commitments_to_financial_institutions_go_on_through_their_split_of_2024(tmp_path):
    recent = SINCE_2011 | {"1403": 15, "J459": 1}
    files = archive("12312006", IN_2006) | archive("09302024", recent | {"J458": 70})
    files |= archive("12312024", recent | {"PV10": 30, "PV11": 40, "PV12": 40})
    warehouse = built(tmp_path, files, "bank_periods")
    totals = warehouse.read(
        "select unused_commitments from staging.stg_call_reports order by month"
    )
    assert totals.to_series().to_list() == [7000, 76_000, 76_000]
    _, before, after = warehouse.read("select lcr from marts.bank_periods order by period_start")[
        "lcr"
    ]
    assert before == after > 0


def test_a_four_period_file_gives_each_quarter_and_finds_failures(tmp_path):
    header = (
        "Reporting Period End Date\tIDRSSD\tFDIC Certificate Number\tFinancial Institution Name"
    )
    rows = "2019-03-31\t5\t77\tOAK\t1000\t90\n2019-06-30\t5\t77\tOAK\t1000\t20\n"
    files = {
        "year.txt": f"{header}\tRCON2170\tRCON3210\n\t\t\t\tASSETS\tEQUITY\n{rows}",
        "failed.csv": "CERT,FAILDATE\n77,8/2/2019\n",
    }
    warehouse = built(tmp_path, files, "bank_periods", "bank_events")
    query = "select bank_name, other_indicators['equity_over_assets'] from marts.bank_periods"
    assert sorted(warehouse.read(query).rows()) == [("OAK", 0.02), ("OAK", 0.09)]
    assert warehouse.read(
        "select bank_id, first_period::varchar from marts.bank_events"
    ).rows() == [("5", "2019-07-01")]


def test_failures_match_an_own_panel_on_its_certificates(tmp_path):
    files = {
        "panel.csv": "bank_id,cert,date,x\nA,0077,2009-03,1\nA,,2009-06,2\nB,,2009-03,3",
        "failed.csv": "Bank Name,Cert,Closing Date\nOak,77,23-Oct-09\n",
    }
    warehouse = built(tmp_path, files, "bank_events")
    assert warehouse.read("select bank_id, event_type from marts.bank_events").rows() == [
        ("A", "failure")
    ]
    (told,) = _of_failures(warehouse)
    assert told.message.startswith("33.3% of reports") and "named cert" in told.message
