"""A dozen loans of a lender with no losses of its own, run as a new user would."""

import shutil

import polars as pl
import pytest

from dozen_loans import SETTINGS
from running import lossbook, report_text, rows, value, write_inputs


def coverage(workspace, scenario="weighted"):
    query = "select loan_id, ecl_lifetime / exposure from results.loan_reserves where scenario = ?"
    return dict(rows(workspace, query, scenario))


def rerun(book, tmp_path, settings):
    workspace = shutil.copytree(book, tmp_path / "book")
    (workspace / "lossbook.toml").write_text(SETTINGS + settings)
    lossbook("run", workspace)
    return workspace


def test_each_loan_has_a_reserve_that_its_own_standing_explains(book):
    found = coverage(book)
    assert 0.0005 < found["HOME"] < 0.006 and 0.01 < found["CAR"] < 0.05
    assert found["PASS"] < 0.012 and found["DOUBTFUL"] > 20 * found["PASS"]
    assert found["COVERED"] < 0.001 and 0.375 < found["SHORT"] < 0.6
    assert found["FIRM3"] > 2 * found["FIRM1"]
    severe = coverage(book, "severe")
    assert all(severe[name] > 1.5 * found[name] for name in ("HOME", "CAR", "PASS", "FIRM1"))


def test_a_pool_history_counts_as_the_programmes_record(book):
    query = """
        select program, own_weight from results.credibility where quantity = 'default'
    """
    weights, found = dict(rows(book, query)), coverage(book)
    assert weights["Business"] == pytest.approx(0, abs=0.01) and weights["Worse leases"] > 0.4
    # The other leases borrow from it, and loans of another type do not.
    assert found["WORSE"] > found["LEASE"] > 2 * found["FIRM1"]
    query = "select own from results.benchmarks where (program, measure) = (?, ?)"
    assert value(book, query, "Worse leases", "net_charge_off_rate") == pytest.approx(0.028)


def test_the_type_sets_the_basel_class(book):
    classes = dict(rows(book, "select loan_id, exposure_class from results.loan_capital"))
    assert [classes[x] for x in ("HOME", "CAR", "PASS")] == [
        "mortgage",
        "other_retail",
        "corporate",
    ]


def test_a_type_that_is_a_guess_is_the_one_warning_and_stops_a_close(book):
    query = "select message from audit.findings where severity = 'warning' and step != 'limits'"
    ((message,),) = rows(book, query)
    assert "GUESS for Plan 7" in message
    assert "Plan 7" in lossbook("close", book, succeeds=False).stderr
    assert not list(book.glob("closes/*"))


def test_the_run_and_the_report_say_how_much_is_the_lenders_own(book):
    assert "Own PD" in (book / "printed.txt").read_text()
    page = report_text(book)
    assert "How much of each figure is your own" in page and "could not be drawn" not in page


@pytest.mark.slow
def test_score_gives_a_programme_with_no_models_the_runs_figures(book, tmp_path):
    lossbook("score", book / "inputs/tape.csv", "--workspace", book, "--output", tmp_path / "a.csv")
    scored = dict(pl.read_csv(tmp_path / "a.csv")["loan_id", "expected_loss_lifetime"].rows())
    query = "select loan_id, expected_loss_lifetime from results.loan_forecasts"
    assert scored == pytest.approx(dict(rows(book, query)))


@pytest.mark.slow
def test_the_lenders_own_choices_replace_the_industrys(book, tmp_path):
    chosen = """
        [peers.loan_types]
        "Plan 7" = "other_consumer"
        [ratings]
        classes = {pass = [3, 4], special_mention = [6], substandard = [7], doubtful = [8]}
        pd_pct = {6 = 10}
        lgd = {6 = 0.5}
        [remaining_life]
        programs = ["Leases"]
        loss_rates_pct = {Leases = 1.0}
    """
    workspace = rerun(book, tmp_path, chosen)
    query = "select pd_1y, lgd_1y from results.loan_forecasts where loan_id = 'FIRM3'"
    assert rows(workspace, query)[0] == pytest.approx((0.1, 0.5), rel=0.08)
    assert coverage(workspace)["LEASE"] == pytest.approx(0.022, rel=0.02)
    assert coverage(workspace)["ODD"] > 1.5 * coverage(book)["ODD"]
    lossbook("close", workspace)


@pytest.mark.slow
def test_with_no_industry_a_thin_programme_must_state_its_rate(book, tmp_path):
    workspace = shutil.copytree(book, tmp_path / "book")
    (workspace / "lossbook.toml").write_text('[peers]\nindustry = "none"\n')
    assert "loss_rates_pct" in lossbook("run", workspace, succeeds=False).stderr
    chosen = '[peers]\nindustry = "none"\n[remaining_life]\nloss_rate_pct = 1.0\n'
    workspace = rerun(book, tmp_path / "stated", chosen)
    assert coverage(workspace)["LEASE"] == pytest.approx(0.022, rel=0.02)
    assert not rows(workspace, "from results.credibility")


@pytest.mark.slow
def test_a_lender_elsewhere_starts_from_its_own_peers(book, tmp_path):
    workspace = shutil.copytree(book, tmp_path / "own")
    types = rows(book, "select distinct loan_type from results.credibility")
    rates = "series,geography,date,value,is_synthetic\n" + "".join(
        f"charge_off_rate_{name},US,{year}-{month:02}-01,3.0,true\n"
        for (name,) in types
        for year in range(2015, 2024)
        for month in (1, 4, 7, 10)
    )
    write_inputs(workspace, {"peers.csv": rates})
    found = coverage(rerun(workspace, tmp_path, '[peers]\nindustry = "inputs"\n'))
    # 3% a year, on a loan that has about 1.7 years left and is of half the usual risk.
    assert found["FIRM1"] == pytest.approx(0.03, rel=0.35)
