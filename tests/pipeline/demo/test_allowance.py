"""The demo's allowance and walk, and what holds for the models of every one of its books."""

import re
from dataclasses import replace

import duckdb
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lossbook.projections import credit_losses
from lossbook.scenarios import Outlook
from lossbook_pipeline.portfolio.holdings import holdings
from lossbook_pipeline.settings import load_settings
from lossbook_pipeline.store.warehouse import Warehouse
from running import lossbook, rows, value

BOOKS = ("term_loans", "cre_facilities", "cards")
TODAY = "as_of_date = '2024-12-31'"


@pytest.fixture(scope="module")
def segments(demo):
    with duckdb.connect(demo / "warehouse.duckdb", read_only=True) as connection:
        found = holdings(Warehouse(connection, {}), load_settings(demo))
    whole = [segment for held in found for segment in held.segments]
    return [replace(each, lines=each.lines.gather_every(len(each.lines) // 12)) for each in whole]


def losses(segment, outlook):
    return credit_losses(next(segment.projections(outlook)))


@pytest.mark.parametrize("book", BOOKS)
def test_each_book_walks_from_the_quarter_before_to_the_cent(demo, book):
    query = f"""
        select step, round(100 * amount)::bigint from results.allowance_walk
        where book = ? and {TODAY}
    """
    steps = dict(rows(demo, query, book))
    booked = """
        select round(100 * sum(allowance)) from results.allowance where book = ? group by
        as_of_date order by as_of_date
    """
    *_, opening, closing = (cents for (cents,) in rows(demo, booked, book))
    assert (steps["opening"], steps.pop("closing")) == (opening, closing)
    assert sum(steps.values()) == closing and "unexplained" not in steps
    assert all(steps[each] for each in ("runoff", "ageing"))
    assert not any(steps[each] for each in ("scenario_weights", "basis", "model"))
    assert bool(steps["overlay"]) == (book == "term_loans")
    ecl = """
        select sum(ecl_lifetime - guaranteed_ecl) + (
            select sum(if(is_written_off, allowance, overlay)) from results.line_allowances
            where book = $1
        )
        from results.reserves where (book, scenario) = ($1, 'weighted')
    """
    # Each programme is rounded to the cent.
    programmes = value(
        demo, f"select count(*) from results.allowance where book = ? and {TODAY}", book
    )
    assert closing / 100 == pytest.approx(value(demo, ecl, book), abs=0.006 * programmes)


def test_the_closes_before_saw_the_same_books_and_their_runs_are_on_record(demo):
    assert not rows(demo, "select remark from results.roll_forward where remark is not null")
    assert not rows(demo, "select message from audit.findings where step = 'runs'")


def test_the_roll_forward_has_the_quarters_charge_offs_where_the_files_do(demo):
    found = dict(rows(demo, f"select book, charge_offs from results.roll_forward where {TODAY}"))
    query = """
        select sum(charge_off_amount * (1 - coalesce(guaranteed_share, 0))) from marts.loans
        where charge_off_date > '2024-09-30'
    """
    assert found["term_loans"] == pytest.approx(value(demo, query), abs=0.01)
    assert found["cards"] is None and found["cre_facilities"] > 0


def test_every_programme_has_candidates_with_a_range_around_its_reserve(demo):
    query = """
        select sum(weight), min(ecl_low), min(ecl_lifetime), max(ecl_lifetime), max(ecl_high),
            (select sum(modelled / (1 - guaranteed_share)) from results.line_allowances
                where program = each.program and not is_written_off)
        from results.candidate_reserves as each group by program having count(*) > 1
    """
    found = rows(demo, query)
    modelled = "select count(distinct program) from results.allowance where method like '% models'"
    assert len(found) == value(demo, modelled) == 8
    for weight, low, least, most, high, reserve in found:
        assert weight == pytest.approx(1) and low < least < most < high and low < reserve < high


def test_each_pd_is_tested_beside_its_rivals_with_each_default_counted_once(demo):
    query = """
        select model, value from results.metrics where (family, split, metric) = (?, 'all',
        'defaults') and program is null
    """
    for family in ("pd", "pd_cre", "pd_card"):
        found = dict(rows(demo, query, family))
        assert found["champion"] == found["last_year_rate"] == found["age_alone"]
    yearly = """
        select sum(actual) from results.calibration where family = 'pd' and calendar_year =
        split::int + 1
    """
    assert dict(rows(demo, query, "pd"))["champion"] == value(demo, yearly)


@given(st.lists(st.sampled_from([0.0, 0.5, 4.0]), min_size=6, max_size=6))
@settings(max_examples=8)
def test_an_economy_that_is_never_better_than_the_baseline_lowers_no_books_loss(segments, sizes):
    shocks = np.array(sizes).reshape(3, 2) * [1, -3]
    for segment in segments:
        usual, worse = (losses(segment, each).sum() for each in (Outlook(), Outlook(None, shocks)))
        for name in ("ecl_12m", "stress_loss", "ecl_lifetime"):
            assert worse[name][0] >= usual[name][0] * (1 - 1e-9)


def test_a_lines_reserve_does_not_depend_on_the_lines_beside_it(segments):
    for segment in segments:
        at = int(segment.lines["months_left"].arg_min())
        alone = losses(replace(segment, lines=segment.lines[[at]]), Outlook()).row(0)
        assert alone == pytest.approx(losses(segment, Outlook()).row(at), rel=1e-10)


@pytest.mark.parametrize("program", ["Small business", "Investor property", "cards"])
def test_explain_ends_at_the_lines_allowance(demo, program):
    query = """
        select line_id, allowance from results.line_allowances
        where program = ? and stage = 1 order by allowance desc limit 1
    """
    ((line, allowance),) = rows(demo, query, program)
    book = "cards" if program == "cards" else "term_loans"
    printed = lossbook("explain", line, "--workspace", demo, "--book", book).stdout
    assert printed.startswith("SYNTHETIC")
    assert re.findall(r"(?m)^Allowance +(.*)", printed) == [f"{allowance:,.2f}"]
    assert "Stage 1: performing" in printed and "Log odds" in printed


def test_it_is_a_believable_bank(demo):
    query = f"select program, balance, allowance from results.allowance where {TODAY}"
    names, balances, allowances = zip(*rows(demo, query), strict=True)
    assert len(names) > 10 and not [name for name in names if "synthetic" in name.lower()]
    assert max(balances) < 0.3 * sum(balances) and 0.008 < sum(allowances) / sum(balances) < 0.016
    thin = f"select count(*) from results.allowance where method = 'industry' and {TODAY}"
    assert value(demo, thin) >= 2
    assert value(demo, "select count(distinct as_of_date) from audit.closes") == 3
