"""The practice book, against sums taken straight from its files."""

import polars as pl
import pytest

from lossbook_pipeline.sample import HISTORY_FILE, SERVICED_FILE
from lossbook_pipeline.sample.loans import AS_OF
from lossbook_pipeline.sample.serviced_loans import PROGRAM
from running import rows, value

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def tape(planted):
    return pl.read_csv(planted / "inputs" / SERVICED_FILE, infer_schema_length=None)


@pytest.fixture(scope="module")
def live(planted):
    history = pl.read_csv(planted / "inputs" / HISTORY_FILE, try_parse_dates=True)
    return history.filter(report_date=AS_OF, status="live")


def reserved(planted, figure):
    query = f"""
        select loan_id, {figure} from results.loan_reserves
        where scenario = 'weighted' and program = ?
    """
    return dict(rows(planted, query, PROGRAM))


def test_each_live_loan_is_reserved_for_at_its_balance(planted, live):
    assert reserved(planted, "exposure") == dict(live.select("loan_id", "balance").rows())
    assert not value(planted, "select bool_or(step = 'unexplained') from results.reconciliation")


def test_stage_3_is_the_loans_90_days_late(planted, live):
    is_late = dict(live.select("loan_id", pl.col("days_past_due") >= 90).rows())
    assert any(is_late.values()) and reserved(planted, "stage = 3") == is_late


def test_the_guarantor_bears_its_share(planted, tape, live):
    share = pl.col("guaranteed_amount") / pl.col("approved_amount")
    shares = dict(tape.join(live, "loan_id", "semi").select("loan_id", share).rows())
    assert reserved(planted, "guaranteed_ecl / ecl_lifetime") == pytest.approx(shares)


def test_all_that_can_still_be_drawn_has_a_reserve(planted, tape, live):
    query = """
        select kind, sum(undrawn) from results.commitment_reserves
        where (book, scenario) = ('term_loans', 'weighted') and ecl_lifetime > 0 group by kind
    """
    unfunded = tape.filter(status="committed")["approved_amount"].sum()
    can_draw = live.filter(pl.col("days_past_due") < 90)
    expected = {"open_line": can_draw["undrawn_commitment"].sum(), "unfunded": unfunded}
    assert dict(rows(planted, query)) == pytest.approx(expected)


def test_recoveries_reach_the_seventh_that_was_planted(planted):
    assert value(planted, "select max(recovered) from results.recoveries") == pytest.approx(
        1 / 7, rel=0.2
    )
