"""Charts of any number of categories, and charts that fail."""

import ast
import random
from datetime import date

import duckdb
import polars as pl
import pytest

from lossbook_pipeline.books.banks.charts import lasso_path
from lossbook_pipeline.books.cards import CARDS
from lossbook_pipeline.books.loans.report import history_section, model_charts
from lossbook_pipeline.books.panels.charts import exposure_by_scenario
from lossbook_pipeline.orchestration.assets.tables import plot_metadata
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.report import exploration, loss_charts, scenario_charts
from lossbook_pipeline.report.chart import Chart
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import PACKAGE
from running import QUICK, lossbook, report_text, value, write_inputs
from tapes import table


def holding(**tables):
    connection = duckdb.connect()
    connection.execute("create schema audit; create schema results")
    connection.execute("create table audit.input_files as select false as is_synthetic")
    for name, query in tables.items():
        connection.execute(f"create table results.{name} as {query}")
    return Warehouse(connection, {})


def drawn(chart):
    assert chart.html().startswith("<figure")
    return pl.concat(map(pl.DataFrame, chart.spec["datasets"].values()), how="diagonal_relaxed")


def test_500_ratings_are_joined_into_bands_whose_shares_go_by_the_loans():
    # The best rating has 938 loans, which default. Each of the others has one, which stays.
    moves = """
        select 'p' as program, 'R' || n as from_state, n as from_rank, 12 as months, 1.0 as share,
            if(n = 1, 'default', from_state) as to_state, if(n = 1, 502, n) as to_rank,
            if(n = 1, 938, 1) as loans
        from range(1, 501) as ratings(n)
    """
    chart = history_section._matrix(holding(moves=moves), "p", "moves", "Rating migration")
    rows = drawn(chart)
    assert rows["from_state"].n_unique() == 8 and "in bands" in chart.title
    best = rows.filter(from_state="R1 to R63")
    assert dict(best.select("to_state", "share").rows()) == {"default": 0.938, "R1 to R63": 0.062}


def test_of_many_scenarios_the_first_the_mildest_and_the_worst_are_drawn():
    book = lending_books()[0]
    paths = f"""
        select '{book.name}' as book, if(n = 0, 'baseline', 's' || n) as scenario, quarter,
            (n * 7 + 100) % 200 as charge_offs
        from range(200) as a(n), range(1, 41) as b(quarter) order by n, quarter
    """
    chart = scenario_charts.loss_path(holding(loss_paths=paths), book, "charge_offs")
    rows = drawn(chart)
    assert chart.title.endswith("9 of 200 scenarios") and rows["scenario"].n_unique() == 9
    assert rows["scenario"][0] == "baseline" and {0, 199} < set(rows["value"])


def test_of_many_levels_the_largest_are_drawn():
    rows = "select n as level, n % 2 = 0 as is_default, 1e2 + n as years from range(500) t(n)"
    history = exploration.History(rows, ("", ""), {"branch": "level"}, {})
    chart = exploration._by_segment(holding(), history, "branch")
    assert chart.title.endswith("branch, the 25 largest of 500")
    assert set(drawn(chart)["bucket"]) == set(map(str, range(475, 500)))


def test_exposure_under_many_scenarios_keeps_the_baseline_the_extremes_and_the_comparisons():
    losses = """
        select if(n = 33, 'baseline', 's' || n) as scenario, n as ead_1y, 1 as stage,
            5 as exposure, 300 as fully_drawn_ead
        from range(200) t(n)
    """
    warehouse = holding(**{CARDS.losses.removeprefix("results."): losses})
    labels = set(drawn(exposure_by_scenario(warehouse, CARDS))["label"])
    assert len(labels) == 14 and {"baseline", "s0", "s199", "Drawn today", "Fully drawn"} < labels


def test_many_tranches_windows_and_indicators_are_cut_to_a_readable_number():
    grid = "from range(300) a(n), range(1, 41) b(x)"
    warehouse = holding(
        tranche_distribution=f"""
            select 'b' as book, 'unconditional' as scenario, 12 as horizon_months,
                n / 400 as attachment, (n + 1) / 400 as detachment, x / 40 as loss_share,
                1 / (n + x) as exceedance_probability {grid}
        """,
        roc_curves=f"""
            select 'champion' as model, n::varchar as split, x / 40 as false_positive_rate,
                x / 40 as true_positive_rate {grid}
        """,
        bank_lasso_path=f"""
            select 1 as horizon, 'i' || n as indicator, x as penalty, n / x as estimate,
                x = 9 as is_chosen {grid}
        """,
    )
    assert drawn(loss_charts.tranche_losses(warehouse, 12, "b"))["tranche"].n_unique() == 8
    assert drawn(model_charts.roc_out_of_time(warehouse))["line"].drop_nulls().n_unique() == 12
    assert set(drawn(lasso_path(warehouse, 1))["indicator"]) == {f"i{n}" for n in range(260, 300)}


def test_only_the_largest_programmes_have_charts_of_their_own():
    arrears = """
        select 'p' || n as program, n::double as balance, 1.0 as sampled_share
        from range(100, 600) t(n)
    """
    assert sorted(history_section.charts(holding(arrears=arrears))) == [
        f"p{n}" for n in range(588, 600)
    ]


def test_a_chart_of_a_sample_says_so():
    chart = Chart("Arrears", {"title": {"text": "Arrears"}})
    assert "random 25% of" in chart.of_sample(0.25).spec["title"]["subtitle"]
    assert chart.of_sample(1) == chart.of_sample(None) == chart


def test_a_chart_that_cannot_be_made_or_drawn_leaves_a_notice():
    unmade = loss_charts.loss_distribution(holding(), 12, "loans")
    undrawn = Chart("<b>Loss</b>", {"mark": "no such mark"})
    for chart in (unmade, undrawn):
        assert chart.html().startswith('<p class="undrawn">') and "<b>" not in chart.html()
        for shown in (chart.html(), plot_metadata(chart)["plot"].value):
            assert "this chart could not be drawn" in shown


def test_every_function_that_makes_a_chart_gives_a_notice_if_it_fails():
    makers = {
        f"{path.stem}.{node.name}": "or_notice" in "".join(map(ast.unparse, node.decorator_list))
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.FunctionDef)
        and node.returns
        and ast.unparse(node.returns) == "Chart | None"
    }
    only_called_by_others = {
        "exploration._bars",
        "model_charts._roc",
        "scenario_charts.lines_by_scenario",
        "state_map.chart",
    }
    assert {name for name, has_notice in makers.items() if not has_notice} == only_called_by_others


@pytest.mark.slow
def test_a_history_with_500_ratings_is_published_with_its_migration(tmp_path):
    chance, reports = random.Random(1), []
    days = pl.date_range(date(2019, 3, 1), date(2023, 12, 1), "3mo", eager=True).dt.month_end()
    terms = {"approval_date": "2019-01-15", "approved_amount": 10_000, "term_months": 120}
    for loan in range(1000):
        for age, day in enumerate(days):
            is_lost, balance = age > 0 and chance.random() < 0.01, 10_000 - 200 * age
            report = {"loan_id": loan, "report_date": day, "risk_rating": chance.randrange(500)}
            amounts = {
                "balance": balance * (not is_lost),
                "charge_off_amount": balance * is_lost / 2,
            }
            reports.append(
                report | amounts | terms | {"status": "charged off" if is_lost else "live"}
            )
            if is_lost:
                break
    lossbook("run", write_inputs(tmp_path, {"history.csv": table(reports)}, QUICK))
    report = report_text(tmp_path)
    assert "Rating migration in bands" in report and "could not be drawn" not in report
    assert value(tmp_path, "select count(distinct from_state) from results.rating_migration") > 490
    assert value(tmp_path, "select sum(allowance) from results.line_allowances") > 0
