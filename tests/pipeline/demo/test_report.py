"""The demo's report, its board pack, and the labels of synthetic data."""

import html
import re
import shutil

import altair as alt
import duckdb
import pytest

from browser import LAPTOP, check_report, faults_of, page_at
from lossbook_pipeline.pack.board_pack import write_board_pack
from lossbook_pipeline.report import loan_list, render_report
from lossbook_pipeline.report.board import cards, decisions
from lossbook_pipeline.report.breakdowns import breakdowns
from lossbook_pipeline.report.changes import Changes
from lossbook_pipeline.report.chart import Chart
from lossbook_pipeline.report.outlook_tables import concentrations
from lossbook_pipeline.report.published import Published
from lossbook_pipeline.store.swap import _OWN_PAGE
from lossbook_pipeline.store.warehouse import Warehouse
from running import lossbook, report_pages, rows, value

TODAY = "as_of_date = '2024-12-31'"
HOSTILE = """</script><img src=x onerror="alert(1)"> '&\\ {{ 1 }} #panic("a")"""


@pytest.fixture(scope="module")
def pages(demo):
    return report_pages(demo)


@pytest.fixture
def altered(demo, tmp_path):
    """A copy of the warehouse, which a test may change."""
    with duckdb.connect(shutil.copyfile(demo / "warehouse.duckdb", tmp_path / "a.db")) as copy:
        yield Warehouse(copy, {})


def total_rows(page):
    cells = (
        re.findall(r"<td.*?>(.*?)</td>", row) for row in re.findall('<tr class="total">.*', page)
    )
    return [[re.sub("<.*?>", "", each) for each in row] for row in cells]


def test_synthetic_data_is_labelled_wherever_it_shows(demo, pages):
    assert "SYNTHETIC DATA" in (demo / "printed.txt").read_text()
    assert "SYNTHETIC DATA" in lossbook("query", "tranches", "--workspace", demo).stderr
    for page in pages.values():
        assert _OWN_PAGE.decode() in page[:1000]
        assert "SYNTHETIC DATA" in page
        assert all(
            "(synthetic data)" in each for each in re.findall('<figure.*?label="(.*?)"', page)
        )
    for table in ("marts.loans", "marts.macro_series", "results.metrics", "results.risk_measures"):
        assert value(demo, f"select bool_and(is_synthetic) from {table}")


def test_the_first_page_has_the_warehouses_figures(demo, pages):
    loans, allowance = rows(
        demo, f"select sum(amortised_cost), sum(allowance) from results.allowance where {TODAY}"
    )[0]
    provision = value(demo, f"select sum(provision) from results.roll_forward where {TODAY}")
    past = """
        select sum(allowance) / sum(amortised_cost) from results.allowance
        group by as_of_date order by as_of_date desc
    """
    amounts = (f"{each:,.0f}" for each in (loans, allowance, provision))
    assert total_rows(pages["index.html"]) == [
        ["All loans", *amounts, *(f"{share:.2%}" for (share,) in rows(demo, past)), ""]
    ]
    lowest = value(demo, "select min(cet1_ratio_pct) from results.capital_paths")
    assert f"<strong>{lowest:.1f}%" in pages["index.html"]


def test_every_way_of_splitting_a_segment_adds_up_to_it(demo, pages):
    query = f"select program, amortised_cost, allowance from results.allowance where {TODAY}"
    for program, loans, allowance in rows(demo, query):
        page = pages[f"segments/{program.lower().replace(' ', '-')}.html"]
        totals = [row[2:4] for row in total_rows(page)]
        assert len(totals) >= 4 and totals == [[f"{loans:,.0f}", f"{allowance:,.0f}"]] * len(totals)


def test_loans_and_borrowers_are_named_only_in_their_own_folder(pages):
    naming = {name for name, page in pages.items() if re.search(r"SYNTHETIC-[A-Z]?\d{4}", page)}
    assert naming == {"loans/index.html", "loans/watch.html"}


def test_a_cecl_bank_is_not_shown_ifrs_9_or_irb(pages):
    """The list of assumptions is whole."""
    showing = {name for name, page in pages.items() if re.search(r"IFRS|\bIRB", page)}
    assert showing <= {"data.html"} and "Tranche losses" in pages["tail.html"]


def test_the_charge_off_trend_is_the_files_own(demo, pages):
    query = """
        select sum(own.charge_off_amount - own.recovery_amount) / (sum(own.balance) / 4)
        from marts.loan_reports as own join marts.loans using (loan_id)
        where program = 'Home mortgages' and year(report_date) = 2010
    """
    shown = re.search(
        r'"Year: 2010; Of the balance, a year: (.*?)%', pages["segments/home-mortgages.html"]
    )
    assert float(shown[1]) / 100 == pytest.approx(value(demo, query), rel=0.06)


def test_the_last_three_years_charge_off_rate_leaves_out_older_charge_offs(demo):
    """Some of its loans were charged off before the reports began, and recovered in them."""
    own = """
        select sum(own.charge_off_amount - own.recovery_amount) / (sum(own.balance) / 4)
        from marts.loan_reports as own join marts.loans using (loan_id)
        where program = $1 and report_date > '2021-12-31'
    """
    shown = (
        "select own from results.benchmarks where (program, measure) = ($1, 'net_charge_off_rate')"
    )
    program = "Commercial and industrial"
    assert value(demo, shown, program) == pytest.approx(value(demo, own, program), rel=0.05)


def test_a_book_in_another_currency_is_converted_once(altered):
    before = {each.label: each.value for each in cards(Published(altered))}
    owed = (
        "select sum(allowance * if(book = 'cre_facilities', 0.5, 1)) from results.line_allowances"
    )
    altered.connection.execute(
        "update results.allowance set exchange_rate = 0.5 where book = 'cre_facilities'"
    )
    after = {each.label: each.value for each in cards(Published(altered))}
    # The roll-forward was converted when it was stored.
    assert after["Provision"] == before["Provision"]
    assert after["Allowance"] == f"{altered.value(owed):,.0f}"


@pytest.mark.parametrize("name", ["Rate", "loans", "segment", "rating", "borrower", "value"])
def test_a_kept_column_may_have_any_name(altered, name):
    altered.connection.execute(f"alter table results.line_allowances rename channel to {name}")
    run = Published(altered)
    kept = run.settings.loans.model_copy(update={"keep_columns": (name,)})
    few = run.settings.report.model_copy(update={"most_loans": 100})
    run.settings = run.settings.model_copy(update={"loans": kept, "report": few})
    data = loan_list.loan_data(run)
    labels = [each["label"] for each in data["dimensions"]]
    assert len(set(labels)) == len(labels) == len(breakdowns(run)[None]) + 1
    assert sum(data["loans"]["loans"] + data["rest"]["loans"]) == pytest.approx(
        run.booked.total("amortised_cost")
    )
    assert "borrower" not in concentrations(run)


def test_every_chart_is_valid_and_users_text_stays_text(altered, monkeypatch, tmp_path):
    loan = altered.value("select arg_max(line_id, allowance) from results.line_allowances")
    change = altered.connection.execute
    change(
        "update results.line_allowances set line_id = $1, channel = $1 where line_id = $2",
        [HOSTILE, loan],
    )
    change("update results.adjustments set name = $1, reason = $1", [HOSTILE])
    for table in ("allowance", "line_allowances", "segment_roll_forward"):
        change(f"update results.{table} set program = ? where program = 'Farmland'", [HOSTILE])
    specs = []
    monkeypatch.setattr(Chart, "svg", lambda chart: specs.append(chart.spec) or "")
    pages = render_report(altered)
    assert len(specs) >= 50
    for spec in specs[::4]:
        alt.Root.validate(spec)
    assert not [name for name, page in pages.items() if "<img" in page]
    assert HOSTILE in html.unescape(pages["allowance.html"])
    (tmp_path / "loans.html").write_text(pages["loans/index.html"], "utf-8")
    with page_at((tmp_path / "loans.html").as_uri()) as (page, problems):
        page.locator("#loans td button").first.click()
        assert (page.inner_text("#loan-id"), page.locator("img").count(), problems) == (
            HOSTILE,
            0,
            [],
        )
    write_board_pack(tmp_path / "pack.pdf", Published(altered))
    assert 8 <= len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "pack.pdf").read_bytes())) <= 12


def test_a_warning_that_names_a_loan_is_passed_round_without_it(altered):
    loan = altered.value(
        "select min(line_id) from results.line_allowances where book = 'term_loans'"
    )
    told = f'{loan} has 12,345 rows in 2024. a.csv, row 3, column Note: "77" is repeated.'
    altered.connection.execute("insert into audit.findings values ('a', 0, 'warning', ?)", [told])
    shown = "[a loan] has 12,345 rows in 2024. a.csv, row 3, column Note: [not shown] is repeated."
    assert shown in [each.text for each in decisions(Published(altered))]


@pytest.mark.parametrize("most_sums", [30_000, 40])
def test_the_loans_past_the_limit_still_count_in_the_totals(altered, monkeypatch, most_sums):
    monkeypatch.setattr(loan_list, "_MOST_SUMS", most_sums)
    run = Published(altered)
    few = run.settings.report.model_copy(update={"most_loans": 100})
    run.settings = run.settings.model_copy(update={"report": few})
    data = loan_list.loan_data(run)
    listed, rest = data["loans"], data["rest"]
    assert len(listed["line_id"]) == 100 and len(rest["lines"]) <= most_sums
    assert sum(listed["allowance"] + rest["allowance"]) == pytest.approx(
        run.booked.total("allowance"), abs=0.01
    )
    hundredth = "select amortised_cost from results.line_allowances order by 1 desc offset 99"
    assert min(listed["loans"]) == pytest.approx(altered.value(hundredth))


def test_a_cent_more_of_allowance_shows_as_a_change(altered):
    change = altered.connection.execute
    change("delete from audit.run_results where run_number = 3")
    change(
        "insert into audit.run_results select * replace (3 as run_number) "
        "from audit.run_results where run_number = 4"
    )
    assert [row[::3] for row in Changes.read(Published(altered)).table.rows] == [
        ["Allowance", "same"]
    ]
    change(
        "update audit.run_results set value = value + 0.01 "
        "where (run_number, book, measure) = (4, 'cards', 'allowance')"
    )
    assert [row[::3] for row in Changes.read(Published(altered)).table.rows] == [
        ["Allowance", "+0.01"]
    ]


def test_every_page_on_a_laptop_and_a_phone(demo):
    check_report(demo, least_charts=50)


def test_a_total_opens_down_to_a_loan_by_the_keyboard_alone(demo):
    query = """
        select line_id, allowance from results.line_allowances
        where (program, state) = ('Investor property', 'MI') order by amortised_cost desc
    """
    own = rows(demo, query)
    with page_at((demo / "reports" / "index.html").as_uri()) as (page, problems):
        page.set_viewport_size(LAPTOP)
        page.locator("figure").first.press("ArrowRight")
        by_key = page.inner_text("#tip")
        page.locator("figure").first.locator(".role-mark [aria-label]").first.hover()
        assert re.search(r"\d,\d{3}", by_key) and page.inner_text("#tip") == by_key
        page.get_by_role("link", name="Investor property").press("Enter")
        page.get_by_role("link", name="MI", exact=True).press("Enter")
        assert f"{sum(each for _, each in own):,.0f}" in page.inner_text("#groups .total")
        page.get_by_role("button", name="Owed").press("Enter")
        assert page.locator("#loans td").first.inner_text() == own[0][0]
        page.get_by_label("Search").fill(own[1][0].lower())
        page.get_by_role("button", name=own[1][0]).press("Enter")
        assert page.inner_text("#steps .total").split() == ["Allowance", f"{own[1][1]:,.2f}"]
        assert (faults_of(page), problems) == ([], [])
