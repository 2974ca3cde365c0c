"""One run on a small made-up book whose right answers can be worked out by hand."""

from datetime import date
from math import log

import pytest

from lossbook_pipeline.commands.query import ready_queries
from lossbook_pipeline.store.dbt_project import BuildFolder
from lossbook_pipeline.workspace import Workspace
from running import findings, lossbook, report_text, rows, value, write_inputs
from tapes import call_report, sba

HOSTILE = "x\"'); drop table marts.loans; --<script>{{ 1 }}"
PLACES = {
    "county": {"BorrState": "MO", "ProjectCounty": "SAINT LOUIS", "BorrZip": "63101"},
    "city": {"BorrState": "MO", "ProjectCounty": "ST. LOUIS CITY", "NaicsCode": "332710"},
    "state": {"BorrState": "MO", "NaicsCode": ""},
    "nation": {"BorrState": "GU"},
}
SERIES = [
    # Each unemployment rate spells its own period: 9.10 is October 2009.
    *(
        f"unemployment_rate,{place},{year}-{month:02},{base + year - 2000}.{month:02}"
        for place, base in (("US", 0), ("MO", 20))
        for year in range(2005, 2012)
        for month in range(1, 13)
        if place == "US" or not (year == 2010 and month > 2)
    ),
    *(f"unemployment_rate,county:29189,{year},{year - 1960}" for year in (2004, 2005, 2006)),
    *(f"house_price_index,US,{2005 + q // 4}Q{q % 4 + 1},{100 * 1.01**q}" for q in range(28)),
    *(
        f"{series},{place},{2005 + year},{100 * growth**year}"
        for series, place, growth in (
            ("industry_gdp", "MO/naics:72", 1.1),
            ("industry_gdp", "naics:31-33", 1.2),
            ("nominal_gdp", "US", 1.3),
        )
        for year in range(4)
    ),
    *(f"patents,{place},2007,{n}" for n, place in enumerate(("US", "MO", "naics:33", "zip:63101"))),
]
SETTINGS = f"""
[loans]
extra_features = ['''{HOSTILE}''']
[macro]
extra_series = ["patents"]
[macro.publication_lag_months]
patents = 18
"""


# Bank 1 files no report before it fails, bank 2 merges away, and bank 3 has foreign offices.
BANKS = {"06302011": (1, 2, 3), "09302011": (1, 2, 3), "12312011": (3,), "03312012": (3,)}


def quarter(day, banks):
    codes = ["RCFD2170", "RCON2170", "RCON3210", "RCON2200", "RCFN2200", "RCONJJ34", "RCON1773"]
    balances = {n: [2000 if n == 3 else "", 1000, 100, 800, 50 * (n == 3), 29, 70] for n in banks}
    filers = ["FDIC Certificate Number", "Financial Institution Name"]
    return call_report(
        day,
        {
            "Bulk POR": (filers, {n: [10 + n, f"Bank {n}"] for n in banks}),
            "Schedule RC": (codes, balances),
            "Schedule RCB": (
                ["RCON0416", "RCON1754", "RCON1773"],
                dict.fromkeys(banks, (25, 30, 70)),
            ),
            "Schedule RI": (["RIAD4340"], dict.fromkeys(banks, (15,))),
        },
    )


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    loans = [place | {"BusinessType": name, HOSTILE: HOSTILE} for name, place in PLACES.items()]
    loans += [{"LoanStatus": HOSTILE}]
    files = {
        "loans.csv": sba(*loans, AsOfDate="2011-06-30"),
        "series.csv": "\n".join(["series,geography,date,value", *SERIES]),
        "counties.txt": "STATE|STATEFP|COUNTYFP|COUNTYNAME\n"
        "MO|29|189|St. Louis County\nMO|29|510|St. Louis city\n",
        "old.csv": "DATE,FEDFUNDS\n2009-01-01,1\n2009-02-01,1\n",
        "new.csv": "DATE,FEDFUNDS\n2009-02-01,2\n2009-03-01,2\n",
        "ted.csv": "DATE,TEDRATE\n2009-01-29,1\n2009-01-30,2\n2009-02-02,9\n",
        "<b>notes.txt": "nothing",
        "failed.csv": "Bank Name,Cert,Closing Date\nA,11,20-Jan-12\nB,99,3-May-13\n",
        **{f"{day}.zip": quarter(day, banks) for day, banks in BANKS.items()},
    }
    workspace = write_inputs(tmp_path_factory.mktemp("book"), files, SETTINGS)
    lossbook("run", workspace)
    return workspace


def month(book, loan, start, columns):
    (row,) = rows(
        book,
        f"select {columns} from marts.loan_months join marts.loans using (loan_id) "
        "where business_type = upper(?) and period_start = ?",
        loan,
        date.fromisoformat(f"{start}-01"),
    )
    return row


@pytest.mark.parametrize(
    ("loan", "start", "rate", "level"),
    [
        ("nation", "2009-12", 9.10, "nation"),
        ("state", "2009-12", 29.10, "state"),
        ("city", "2009-12", 29.10, "state"),
        ("county", "2007-12", 45, "county"),
        ("county", "2008-01", 46, "county"),
        ("county", "2008-12", 46, "county"),
        ("county", "2009-01", 28.11, "state"),
        ("state", "2010-07", 30.02, "state"),
        ("state", "2010-08", 10.06, "nation"),
    ],
)
def test_a_period_sees_what_was_published_in_the_narrowest_place(book, loan, start, rate, level):
    assert month(book, loan, start, "unemployment_pct, unemployment_level") == (rate, level)


def test_changes_are_taken_within_one_geography(book):
    assert month(book, "county", "2009-01", "unemployment_change_pct") == pytest.approx((1,))
    assert month(book, "county", "2008-06", "unemployment_since_approval_pct") == (1,)
    assert month(book, "county", "2009-01", "unemployment_since_approval_pct") == pytest.approx(
        (1.1,)
    )
    growth = month(
        book, "state", "2009-03", "house_price_growth_pct, house_price_since_approval_pct"
    )
    assert growth == pytest.approx((400 * log(1.01), 800 * log(1.01)))


@pytest.mark.parametrize(
    ("loan", "growth", "level"),
    [("county", 1.1, "state_industry"), ("city", 1.2, "industry"), ("state", 1.3, "nation")],
)
def test_industry_gdp_falls_back(book, loan, growth, level):
    found = month(book, loan, "2009-06", "industry_gdp_growth_pct, industry_gdp_level")
    assert found == (pytest.approx(100 * log(growth)), level)


def test_a_carried_value_gives_no_growth_rather_than_zero(book):
    assert month(book, "state", "2011-03", "industry_gdp_growth_pct") == (None,)


def test_an_extra_series_joins_at_each_level_after_its_own_lag(book):
    columns = "extra_series['patents'], extra_series_levels['patents']"
    assert month(book, "county", "2009-06", columns) == (None, None)
    assert [month(book, loan, "2009-07", columns) for loan in PLACES] == [
        *((3, "zip"), (2, "industry"), (1, "state"), (0, "nation"))
    ]


def test_the_download_that_runs_latest_wins_and_days_are_averaged(book):
    rates = (
        "select value from marts.macro_series where series = 'fed_funds_rate' order by period_start"
    )
    assert rows(book, rates) == [(1,), (2,), (2,)]
    assert month(book, "state", "2009-02", "ted_spread_pct") == (1.5,)


def test_county_names_resolve(book):
    found = rows(book, "select county_fips from marts.loans where county is not null order by 1")
    assert found == [("29189",), ("29510",)]


def test_a_call_report_takes_the_whole_banks_figure_and_counts_each_item_once(book):
    query = """
        select total_assets, deposits, securities from staging.stg_call_reports
        where month = '2011-09-01' and bank_id != '2' order by bank_id
    """
    assert rows(book, query) == [(1e6, 8e5, 1e5), (2e6, 8.5e5, 1e5)]
    query = """
        select eligible_encumbrance, other_indicators['return_on_assets'] from marts.bank_periods
        where bank_id = '1' order by period_start
    """
    assert rows(book, query) == [(0.25, 0.03), (0.25, 0.02)]


def test_a_failure_is_found_by_its_certificate_and_a_merger_is_censored(book):
    query = """
        select bank_id, list(is_broad_crisis order by horizon), min(known_from)::varchar
        from marts.bank_outcomes where period_start = '2011-07-01' group by 1 order by 1
    """
    assert rows(book, query) == [
        ("1", [False, True, True], "2012-01-01"),
        ("2", [None] * 3, None),
        ("3", [False] * 3, "2011-10-01"),
    ]


def test_a_book_too_thin_to_model_still_publishes_and_says_so(book):
    assert "NOT MODELLED" in findings(book)
    assert rows(book, "select distinct method from results.allowance") == [("industry",)]
    assert value(book, "select count(*) from marts.loan_years") == 4 * 5


def test_names_and_streets_are_in_no_file_but_the_input(book):
    assert value(book, "select count(*) from marts.loans where zip_code = '63101'") == 1
    written = [path for path in book.rglob("*") if path.is_file() and "inputs" not in path.parts]
    assert not [path for path in written if b"Invented Street" in path.read_bytes()]
    for schema, table in rows(book, "select schema_name, table_name from duckdb_tables()"):
        text = str(rows(book, f"select * from {schema}.{table}")).lower()
        assert "invented" not in text and "made-up" not in text


def test_users_text_stays_text(book):
    assert value(book, "select distinct extra_features[?] from marts.loans", HOSTILE) == HOSTILE
    assert any(HOSTILE in row[-1] for row in rows(book, ready_queries()["excluded_rows"]))
    report = report_text(book)
    assert "&lt;script&gt;" in report and "&lt;b&gt;notes.txt" in report
    assert "<script>{{" not in report and "<b>" not in report


def dbt(book, *arguments):
    with BuildFolder(Workspace(book)).dbt() as process:
        return [result.status for result in process.invoke(*arguments)]


def test_the_dbt_unit_tests_pass(book):
    assert dbt(book, "test", "--select", "test_type:unit") == ["pass"] * 6


def test_a_full_refresh_with_a_vintage_filter_drops_no_vintage(book):
    filtered = ("--select", "tag:by_vintage", "--vars", "{vintages: [1999]}")
    assert set(dbt(book, "run", "--full-refresh", *filtered)) == {"success"}
    private = BuildFolder(Workspace(book)).path
    assert rows(private, "select vintage, is_current from audit.vintages") == [(2007, True)]
