"""The usual downloads of FHFA, FRED, the FDIC and the FFIEC, with made-up values."""

from datetime import date

import pytest

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.economy.observations import identify
from tapes import call_report, h2, messages, read, read_one

UNRATE = {"UNRATE.csv": "observation_date,UNRATE\n2020-01-01,4\n"}
REAL_TIME = "realtime_start,realtime_end,date,value\n"
FOUR_PERIODS = "Reporting Period End Date\tIDRSSD\tFDIC Certificate Number\tRCON2170\n"


def observed(tmp_path, name, text):
    (source,) = read(tmp_path, {name: text}).sources
    return source.rows.select("geography", "period_start", "value").rows()


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (
            "Title\n\nState,Abbreviation,FIPS,Year,Annual Change (%),HPI\nOhio,OH,39,2020,5,420",
            "OH",
        ),
        ("Year,Annual Change (%),HPI,HPI with 1990 base\n2020,5,420,210", "US"),
        ("state\tyr\tqtr\tindex_nsa\tindex_sa\tWarning\nOH\t2020\t1\t420\t425\t", "OH"),
        ("DV_ENC,2020,1,300\nUSA,2020,1,420", "US"),
        (
            "division\tyear\tqtr\tindex_po_not_seasonally_adjusted\tindex_po_seasonally_adjusted\n"
            "ENC\t2020\t1\t1\t1\nNE\t2020\t1\t2\t2\nUSA\t2020\t1\t420\t425",
            "US",
        ),
    ],
)
def test_fhfas_files_of_states_and_the_nation(tmp_path, text, place):
    assert observed(tmp_path, "file", text) == [(place, date(2020, 1, 1), 420)]


def test_fhfas_master_file_gives_each_place_one_kind_of_index(tmp_path):
    text = """hpi_type,hpi_flavor,frequency,level,place_name,place_id,yr,period,index_nsa,index_sa
traditional,purchase-only,monthly,USA or Census Division,United States,USA,2020,7,1,1
traditional,all-transactions,quarterly,USA or Census Division,United States,USA,2020,1,450,
traditional,all-transactions,quarterly,USA or Census Division,New England,DV_NE,2020,1,2,
traditional,purchase-only,quarterly,State,Ohio,OH,2020,2,3,3
traditional,all-transactions,quarterly,State,Ohio,OH,2020,1,400,
non-metro,all-transactions,quarterly,State,Ohio,OH,2020,3,4,
traditional,all-transactions,quarterly,MSA,"Akron, OH",10420,2020,1,5,
developmental,purchase-only,quarterly,Puerto Rico,Puerto Rico,PR,2020,1,150,151
"""
    source = read_one(tmp_path, text)
    assert dict(source.rows["geography", "value"].rows()) == {"US": 450, "OH": 400, "PR": 150}
    assert source.rows.height == 3 and not source.findings()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("zip5.csv", "Five-Digit ZIP Code,Year,Annual Change (%),HPI\n01001,2020,5,420"),
        ("tract.csv", "tract,state_abbr,year,annual_change,hpi\n01001020100,AL,2020,5,420"),
        ("hpi_at_nonmetro.csv", "State,Year,Quarter,Index\nOH,2020,1,420"),
    ],
)
def test_an_index_of_part_of_a_state_is_not_taken_for_the_states(tmp_path, name, text):
    inputs = read(tmp_path, UNRATE | {name: text})
    assert len(inputs.feeding("macro_observations")) == 1
    assert f"{name}: it is a house price index of small areas" in messages(inputs)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "ohur (1).csv",
            REAL_TIME + "2020-04-01,9999-12-31,2020-01-01,4.2\n2020-03-01,2020-03-31,2020-01-01,4\n"
            "2020-03-01,2020-03-31,2020-02-01,9\n2020-04-01,9999-12-31,2020-02-01,.\n",
        ),
        (
            "all.csv",
            "series_id,"
            + REAL_TIME
            + "OHUR,2020-03-01,,2020-01-01,4.2\nX,2021-01-01,,2020-01-01,.",
        ),
        (
            "obs.csv",
            "period_start_date,OHUR,realtime_start_date,realtime_end_date\n"
            "2020-01-01,4,2020-03-01,2020-03-31\n2020-01-01,4.2,2020-04-01,\n",
        ),
        ("alfred.csv", "observation_date,OHUR_20200401,OHUR_20200301\n2020-01-01,4.2,4\n"),
    ],
)
def test_of_several_vintages_the_latest_is_read(tmp_path, name, text):
    assert observed(tmp_path, name, text) == [("OH", date(2020, 1, 1), 4.2)]


@pytest.mark.parametrize(
    ("ids", "series", "place"),
    [
        ("CAUR caur CAURN LAUST060000000000003 LASST060000000000003", "unemployment_rate", "CA"),
        ("DCUR DCURN LAUST110000000000003A", "unemployment_rate", "DC"),
        ("PRUR PRURN LASST720000000000003", "unemployment_rate", "PR"),
        ("DCSTHPI", "house_price_index", "DC"),
        ("CANA CAPOP CARGSP CAICLAIMS MEHOINUSCAA672N LASST060000000000006", None, "CA"),
        ("SMS06000000000000001 CAUR_CH1 CASTHPI_PC1", None, "CA"),
        ("PCEDUR MANEMP NDMANEMP PAYEMS INDPRO USPHCI ASUR UNRATE_CH1 USSTHPI_PC1", None, "US"),
    ],
)
def test_a_fred_id_gives_its_place(ids, series, place):
    assert list(map(identify, ids.split())) == [(series or each, place) for each in ids.split()]


@pytest.mark.parametrize(
    "files",
    [
        {"sheet.csv": "FRED Graph Observations\nFederal Reserve Economic Data\n"},
        {"README.txt": "Series ID: UNRATE\n\nVintage dates\n2020-03-06\n"},
        {"FFIEC CDR Call Schedule GI 12312019.txt": '"IDRSSD"\t\n\t\n101\t\n'},
        {"FFIEC CDR Call Schedule GI 12312019.txt": '"IDRSSD"\n101\n'},
    ],
)
def test_notes_and_empty_schedules_are_passed_over_in_silence(tmp_path, files):
    inputs = read(tmp_path, UNRATE | files)
    assert {source.status for source in inputs.sources} == {"used", "ignored"}
    assert not messages(inputs)


@pytest.mark.parametrize("second", ["01/04/2020", "04/01/2020", "1.4.2020"])
def test_a_fred_file_saved_with_the_day_first_keeps_its_periods(tmp_path, second):
    rows = observed(tmp_path, "a.csv", f"DATE,OHUR\n01/01/2020,4\n{second},5\n")
    assert rows == [("OH", date(2020, 1, 1), 4), ("OH", date(2020, 4, 1), 5)]


def test_unread_observations_under_freds_title_are_not_passed_over(tmp_path):
    inputs = read(tmp_path, UNRATE | {"a.csv": "FRED Graph Observations\nday,X\n2020-01-01,4\n"})
    assert "a.csv: not recognised" in messages(inputs)


def test_bankfinds_failures_are_events_and_its_assistance_is_not(tmp_path):
    text = "CERT,FAILDATE,RESTYPE\n7,4/2/2010,FAILURE\n8,1/2/2009,ASSISTANCE\n,5/2/1934,FAILURE\n"
    source = read_one(tmp_path, text)
    assert source.rows.drop("row_number").rows() == [
        ("7", "failure", date(2010, 4, 1), date(2010, 4, 2))
    ]
    assert not source.findings()


def test_a_panel_may_name_its_banks_by_certificate_alone(tmp_path):
    rows = read_one(tmp_path, "CERT,REPDTE,ROA,FAILDATE\n77,2009-03-31,1.5,2010-04-02\n").rows
    assert rows.select("bank_id", "certificate", "name").rows() == [("77", "77", "ROA")]


def test_a_four_period_file_must_agree_with_the_quarters_own_archive(tmp_path):
    quarter = {"q.zip": call_report("03312019", {"Schedule RC": (["RCON2170"], {5: [1000]})})}
    read(tmp_path, quarter | {"year.txt": FOUR_PERIODS + "2019-03-31\t5\t77\t1000\n"})
    with pytest.raises(UserError, match="both give RCON2170 for bank 5 in 2019-03"):
        read(tmp_path, {"year.txt": FOUR_PERIODS + "2019-03-31\t5\t77\t1001\n"})


def test_a_blank_line_code_is_no_construction_loan(tmp_path):
    panel = h2({}, {"LoanNumber": "B", "LineReportedOnFRY9C": ""})
    inputs = read(tmp_path, {"panel.csv": panel})
    assert inputs.sources[0].rows["facility_type"].to_list() == ["construction", "unclassified"]
    assert "blank on 1 row" in messages(inputs) and "kept out of fitting" in messages(inputs)
