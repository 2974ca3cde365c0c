from datetime import date

import pytest

from lossbook_pipeline.errors import UserError
from running import public_data
from tapes import call_report, messages, read, read_one

ASSETS = {"Schedule RC": (["RCFD2170", "RCON2170"], {1: ["", 50], 2: [90, 80]})}


def test_only_the_needed_columns_and_schedules_of_a_full_archive_are_read(tmp_path):
    remarks = {
        1: [7, 5, 'an "open quote'],
        2: [7, "CONF", "a\ttab and a\r\nbroken line"],
        3: [7, 6, "é"],
    }
    schedules = {
        "Schedule RCM": (["RCON9999", "RCON3190", "TEXT4087"], remarks),
        "Schedule NARR": (["RCON6979", "TEXT6980"], {1: ["true", '"never closed']}),
    }
    inputs = read(tmp_path, {"any name.zip": call_report("12312014", schedules)})
    narrative, borrowing = inputs.sources
    assert (narrative.status, narrative.reading, messages(inputs)) == ("ignored", None, "")
    assert borrowing.rows.select("bank_id", "month", "item", "thousands").rows() == [
        ("1", date(2014, 12, 1), "other_borrowing", 5),
        ("3", date(2014, 12, 1), "other_borrowing", 6),
    ]


def test_an_archive_given_twice_counts_once_and_an_amended_one_stops_the_run(tmp_path):
    archive = call_report("03312015", ASSETS)
    inputs = read(tmp_path, {"a.zip": archive, "b.zip": archive})
    assert [source.status for source in inputs.sources] == ["used", "duplicate"]
    amended = call_report("03312015", {"Schedule RC": (["RCON2170"], {1: [51]})})
    with pytest.raises(UserError, match="keep only the later download"):
        read(tmp_path, {"b.zip": amended})


@pytest.mark.parametrize(
    ("files", "told"),
    [
        ({"rc.txt": '"IDRSSD"\tRCON2170\n1\t5\n'}, "this name has none"),
        ({"e.csv": "bank,type,start,finish\n1,ela,2015-03,2015-05"}, "no column named end"),
        (
            {
                "p.csv": "bank,date,x\n1,2015-04-01,1\n"
                + "".join(f"{n},2015-03-31,1\n" for n in range(20))
            },
            'row 2, column date: "2015-04-01" is in another month',
        ),
        (
            {"a.zip": call_report("03312015", ASSETS), "b.csv": "bank,date,x\n1,2015-03,1"},
            "different bank panels",
        ),
        (
            {"a.csv": "bank,date,x\n1,2015-03,1", "b.csv": "bank,date,x,y\n1,2015-03,2,1"},
            "a.csv, row 2, and b.csv, row 2, both give x for bank 1 in 2015-03",
        ),
    ],
)
def test_bank_files_that_would_mislead_are_refused(tmp_path, files, told):
    with pytest.raises(UserError, match=told):
        read(tmp_path, files)


def test_ready_indicators_keep_their_names_and_an_outcome_is_kept_out(tmp_path):
    text = "Bank,Quarter,Country,Liquid / assets,In crisis\n7,2015 Q1,IT,12%,1\n7,2015 Q2,IT,,0\n"
    inputs = read(tmp_path, {"panel.csv": text})
    assert inputs.sources[0].rows.select("period_start", "name", "value", "is_item").rows() == [
        (date(2015, 3, 1), "Liquid / assets", 0.12, False),
        (date(2015, 6, 1), "Liquid / assets", None, False),
    ]
    assert "column In crisis: it may be the outcome" in messages(inputs)


def test_a_panel_of_raw_items_loads_only_the_other_columns_that_are_named(tmp_path):
    text = "bank_id,date,total_assets,hqla,outflows,inflows,cds,other\n7,2015-03-31,9,3,2,1,80,5\n"
    inputs = read(tmp_path, {"panel.csv": text}, '[banks]\nextra_indicators = ["cds"]')
    rows = inputs.sources[0].rows
    assert rows.filter(is_item=False)["name"].to_list() == ["cds"] and rows.height == 5
    assert "also has other, but only raw items" in messages(inputs)


def test_a_few_raw_items_in_their_own_file_are_still_items_and_a_loan_tape_is_no_panel(tmp_path):
    files = {
        "a.csv": "bank,date,cet1_capital,NPL,NPL %\n7,2015-03,5,1,2",
        "b.csv": "Loan ID,Bank,Date,Amount\nLN1,7,2015-03,5",
    }
    panel, tape = read(tmp_path, files).sources
    assert dict(panel.rows["name", "is_item"].rows()) == {
        "cet1_capital": True,
        "NPL": False,
        "NPL %": False,
    }
    assert tape.status == "unrecognised"


def test_events_are_months_and_one_that_ends_first_is_explained(tmp_path):
    text = "bank_id,type,start,end\n7,State guarantee,2015 Q1,2015 Q2\n8,ELA,2015-02-17,\n"
    inputs = read(tmp_path, {"events.csv": text + "9,ELA,2015-02,2014-01\n9,ELA,2016-02,ongoing\n"})
    assert inputs.sources[0].rows.select("event_type", "start_month", "end_month").rows()[:2] == [
        ("state_guarantee", date(2015, 1, 1), date(2015, 6, 1)),
        ("ela", date(2015, 2, 1), None),
    ]
    assert 'events.csv, row 4, column end: "2014-01" is before the start' in messages(inputs)


def test_the_fdics_list_loads_as_it_is(tmp_path):
    source = read_one(tmp_path, public_data("banks/banklist.csv").read_bytes())
    assert source.reading.excluded.is_empty()
    assert source.rows.row(0)[:3] == ("27332", "failure", date(2024, 4, 1))
