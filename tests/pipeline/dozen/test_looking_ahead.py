"""The dozen loans' budget, capital, limits, prices and what-ifs."""

import math

import duckdb
import polars as pl
import pytest

from lossbook_pipeline.commands.what_if import compare
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.planning.changes import Change
from lossbook_pipeline.planning.prices import price_tape
from lossbook_pipeline.planning.what_if import what_if
from lossbook_pipeline.settings import load_settings
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace
from running import findings, rows, value

PROPOSED = """\
loan_id,program,approved_amount,term_months,interest_rate_pct,collateral_value,credit_score,borrower_id
usual,1-4 Family,250000,360,6,400000,780,
dear,1-4 Family,250000,360,14,400000,780,
weak,1-4 Family,250000,360,6,400000,560,
thin,1-4 Family,250000,360,6,260000,780,
new,Business,100000,60,,,,
known,Business,100000,60,,,,G
huge,Business,9000000,60,7,,,
boat,Boats,1000,12,6,,,
typo,Business,1OOO,12,6,,,
"""


def changed(book, **change):
    with duckdb.connect(book / "warehouse.duckdb", read_only=True) as connection:
        return what_if(Warehouse(connection, {}), load_settings(book), Change(**change)).figures


def test_the_budget_starts_from_the_books_and_each_identity_holds_to_the_cent(book):
    query = """
        with start as (select program, balance, allowance as booked from results.allowance)
        select
            count(*),
            max(abs(opening_balance + new_lending - repayments - charge_offs - closing_balance)),
            max(abs(earlier + provision - charge_offs + recoveries - allowance)),
            max(abs(closing_balance - balance))
        from (
            select *, coalesce(lag(allowance) over own, booked) as earlier
            from results.budget join start using (program)
            window own as (partition by scenario, program order by quarter)
        )
    """
    ((count, *gaps),) = rows(book, query)
    assert count == 7 * 7 * 12 and gaps == pytest.approx([0, 0, 0], abs=1e-6)


def test_the_loans_in_default_are_charged_off_as_their_workouts_end(book):
    query = "select charge_offs, losses from results.loss_paths where scenario = ? order by quarter"
    (first, arising), *later = rows(book, query, "baseline")
    assert 0.1 < first / arising < 0.25
    assert first + sum(each for each, _ in later) == pytest.approx(
        arising + sum(x for _, x in later)
    )


def test_capital_follows_the_budget(book):
    query = "select sum(provision) from results.budget where scenario = 'severe' and quarter <= 4"
    earned = 150_000 - value(book, query)
    query = "select capital from results.capital_paths where (scenario, quarter) = ('severe', 4)"
    assert earned < 0 and value(book, query) == pytest.approx(1_200_000 + earned - 40_000)


def test_risk_weights_are_the_standardised_ones(book):
    weighted = dict(rows(book, "select program, standardised from results.risk_weights"))
    assert weighted["1-4 Family"] == 245_000 / 2 and weighted["Business"] == 3 * 420_000
    assert weighted["Investor CRE"] == 2 * 860_000 + 1.5 * 2 * 800_000


def test_the_reverse_stress_ends_at_a_minimum(book):
    query = """
        select is_reached, cet1_ratio_pct - 4.5, leverage_ratio_pct - 4 from results.reverse_stress
    """
    ((is_reached, *room),) = rows(book, query)
    assert is_reached and min(room) == pytest.approx(0, abs=0.1)


def test_limits_are_tested_and_a_breach_names_no_borrower(book):
    query = "select bucket, value, is_breached from results.limits order by set_by, bucket"
    capital = 1_200_000 + value(book, "select sum(allowance) from results.allowance")
    assert rows(book, query) == [
        ("Commercial real estate, not owner-occupied", pytest.approx(332e6 / capital), False),
        ("C", 860_000, True),
        ("D", 860_000, True),
        ("leases, Worse leases", pytest.approx(100 * 840 / 6112), False),
    ]
    assert "OVER A LIMIT: 2 borrowers" in findings(book)
    query = "select sum(loans_pct), sum(tail_pct) from results.concentrations group by dimension"
    assert rows(book, query) == [pytest.approx((100, 100))] * 5


def test_a_price_follows_the_risk_and_not_the_quote(book, tmp_path):
    (tmp_path / "new.csv").write_text(PROPOSED)
    found = price_tape(Workspace.open(book), tmp_path / "new.csv").rows
    rate, capital, earned, remark = (
        dict(found["loan_id", name].rows())
        for name in ("break_even_rate_pct", "capital", "return_on_capital_pct", "remark")
    )
    assert 4 < rate["usual"] == rate["dear"] < min(rate["weak"], rate["thin"]) < 9
    assert earned["dear"] > earned["usual"] and earned["new"] is None
    assert capital["known"] > capital["new"]
    assert "amount is outside" in remark["huge"] and rate["huge"] > rate["new"]
    assert "no model of the programme Boats" in remark["boat"]
    assert "row 10, column approved_amount" in remark[None]
    assert found.filter(pl.col("capital").is_null()).height == 2


def test_another_scenario_gives_the_runs_own_figure_for_it(book):
    was, now = changed(book, scenario="severe")["Allowance"]
    query = "select sum(allowance), sum(severe) from results.line_allowances"
    assert rows(book, query) == [pytest.approx((was, now), abs=0.05)]


@pytest.mark.parametrize("change", [{"prices_pct": -20}, {"unemployment": 3}, {"notches": 2}])
def test_a_shock_raises_the_allowance_and_takes_that_from_capital(book, change):
    figures = changed(book, **change)
    (was, now), (before, after) = figures["Allowance"], figures["Common equity"]
    assert now > 1.01 * was and before - after == pytest.approx(0.79 * (now - was))


def test_a_sale_releases_its_own_allowance_and_books_the_difference(book):
    held = value(book, "select allowance from results.allowance where program = 'Business'")
    figures = changed(book, sells=True, price_pct=90, where={"program": ["business"]})
    moves = {name: now - was for name, (was, now) in figures.items()}
    assert moves["Loans"] == moves["Loans' risk-weighted assets"] == -1_260_000
    assert moves["Allowance"] == pytest.approx(-held) and all(map(math.isfinite, moves.values()))
    assert moves["Further provision today"] == pytest.approx(126_000 - held)


@pytest.mark.parametrize(
    ("change", "where", "told"),
    [
        (Change(), [], "Give --scenario"),
        (Change(scenario="sever"), [], "Did you mean severe"),
        (Change(sells=True), [], "--sell needs --where"),
        (Change(sells=True), ["program=Boats"], "no live loan has the program Boats"),
        (Change(notches=1), ["officer=Ann"], "no column of the loans"),
    ],
)
def test_a_wrong_what_if_is_refused(book, change, where, told):
    with pytest.raises(UserError, match=told):
        compare(book, change, where, False)
