"""Whole runs on synthetic books with a known truth: once as tapes alone, once with histories."""

import numpy as np
import polars as pl
import pytest

from known_books import PRODUCTS, known_book, write_histories, write_tapes
from lossbook.projections.flows import FLOWS, loss_path
from running import QUICK, lossbook, rows, value

FORMS = {"tapes": write_tapes, "histories": write_histories}
TOLERANCE = {"sound": 0.1, "late": 0.2}
_RESULTS = """
    select loan_id, exposure, expected_loss_lifetime, stage, ecl_lifetime, ifrs9_lifetime
    from results.loan_forecasts
    full join (
        select loan_id, stage, ecl_lifetime, ifrs9_lifetime from results.loan_reserves
        where scenario = 'baseline'
    ) using (loan_id)
"""

# What a tape alone gets wrong, as the manual reports. One that comes right must leave this list.
MISSES = {
    "test_the_recoveries_expected_on_written_off_loans_are_near_the_truth[tapes-balloons]",
    "test_nine_quarters_provisions_are_near_the_truth[tapes-lines]",
    "test_next_years_charge_offs_are_near_the_truth[tapes-arrears]",
    "test_next_years_charge_offs_are_near_the_truth[tapes-lines]",
}

pytestmark = pytest.mark.parametrize("name", PRODUCTS)


@pytest.fixture(autouse=True)
def known_misses(request):
    if request.node.name in MISSES:
        request.applymarker(pytest.mark.xfail(strict=True, raises=AssertionError))


# test_tape_forecasts.py holds the tapes to the same truth, without a whole run.
@pytest.fixture(scope="module", params=["histories", pytest.param("tapes", marks=pytest.mark.slow)])
def form(request):
    return request.param


@pytest.fixture(scope="module")
def workspace(form, tmp_path_factory):
    workspace = FORMS[form](tmp_path_factory.mktemp(form))
    (workspace / "lossbook.toml").write_text(QUICK)
    lossbook("run", workspace)
    return workspace


@pytest.fixture(scope="module")
def results(workspace):
    columns = ["loan_id", "exposure", "expected_loss_lifetime", "stage", "ecl_lifetime", "ifrs9"]
    return pl.DataFrame(rows(workspace, _RESULTS), columns, orient="row")


@pytest.fixture
def loans(results, name):
    """Each loan that is live in truth or in the results, with what both say of it."""
    of_book = results.filter(pl.col("loan_id").str.contains(name))
    return known_book(name).truth().join(of_book, "loan_id", "full", validate="1:1")


def test_every_live_loan_is_reserved_and_no_other(loans):
    assert not loans["balance"].has_nulls()
    assert (loans["ecl_lifetime"] > 0).all(ignore_nulls=False)


def test_exposure_is_the_balance_to_the_cent(loans):
    assert loans["exposure"].round(2).to_list() == loans["balance"].to_list()


def test_stages_follow_arrears(loans):
    assert (loans["stage"] == 3).to_list() == (loans["days_past_due"] >= 90).to_list()
    assert loans.filter("is_late")["stage"].min() == 2


@pytest.mark.parametrize("standing", TOLERANCE)
def test_lifetime_loss_is_near_the_truth(loans, standing):
    total = loans.filter(is_late=standing == "late").sum()
    ratio = (total["expected_loss_lifetime"] / total["loss_lifetime"]).item()
    assert ratio == pytest.approx(1, abs=TOLERANCE[standing])


def test_cecl_is_not_discounted(loans):
    assert loans["ecl_lifetime"].to_list() == pytest.approx(
        loans["expected_loss_lifetime"].to_list()
    )


@pytest.mark.parametrize("standing", TOLERANCE)
def test_discounting_moves_the_loss_as_it_does_the_true_cash_flows(loans, standing):
    total = loans.filter(is_late=standing == "late").sum().row(0, named=True)
    true = total["shortfall"] / total["loss_lifetime"]
    assert total["ifrs9"] / total["ecl_lifetime"] == pytest.approx(true, abs=0.03)


def test_the_recoveries_expected_on_written_off_loans_are_near_the_truth(workspace, name):
    query = "select expected_recoveries from results.allowance where program = ?"
    true = known_book(name).recoveries_to_come()
    assert value(workspace, query, name) == pytest.approx(true, rel=0.25)


def test_nine_quarters_provisions_are_near_the_truth(workspace, name):
    """In truth today's loans need no more, and each new one needs its lifetime loss."""
    query = """
        select sum(provision), sum(new_lending) from results.budget
        where (scenario, program) = ('weighted', ?) and quarter <= 9
    """
    ((provided, lent),) = rows(workspace, query, name)
    assert provided / (lent * known_book(name).new_loss_rate()) == pytest.approx(1, abs=0.15)


def test_next_years_charge_offs_are_near_the_truth(workspace, name):
    query = """
        select losses, defaults, performing, workout_losses, workout_balance, lagged_losses, quarter
        from results.loss_flows where (scenario, lending, program) = ('baseline', 'today', ?)
        order by quarter
    """
    flows = pl.DataFrame(rows(workspace, query, name), [*FLOWS, "quarter"], orient="row")
    net = loss_path(flows, np.zeros(1))["charge_offs"][:4].sum()
    assert net / known_book(name).truth()["charge_offs_1y"].sum() == pytest.approx(1, abs=0.2)
