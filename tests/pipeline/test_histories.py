"""A whole run on a programme with a history, beside one with a tape and a very small one."""

import polars as pl
import pytest

from planted_history import RATINGS, Plan, lifetime_loss
from running import findings, lossbook, report_text, rows, small_workspace, value

pytestmark = pytest.mark.slow


def as_file(plan, program):
    book = plan.book()
    terms = ("approval_date", "approved_amount", "term_months", "amortisation_months")
    return (
        book.reports.join(book.loans.select("loan_id", *terms, "interest_rate_pct"), "loan_id")
        .with_columns(loan_id=f"{program}-" + pl.col("loan_id"), program=pl.lit(program))
        .with_columns(is_synthetic=True)
        .drop("is_in_default")
    )


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = small_workspace(tmp_path_factory.mktemp("histories"))
    for program, loans in (("rated", 6000), ("thin", 30)):
        plan = Plan(RATINGS, 3, loans, periods=32, term_months=600)
        as_file(plan, program).write_csv(folder / "inputs" / f"{program}.csv")
    lossbook("run", folder)
    return folder


def test_a_history_is_reserved_at_its_closed_form(workspace):
    query = """
        select avg(expected_loss_lifetime / exposure)
        from results.loan_forecasts join marts.loans using (loan_id, program)
        where program = 'rated' group by risk_rating order by 1
    """
    found = [rate for (rate,) in rows(workspace, query)]
    assert found == pytest.approx(lifetime_loss(RATINGS), rel=0.1)


def test_each_programme_gets_the_models_that_its_data_can_bear(workspace):
    fitted = dict(rows(workspace, "select program, pd_model from results.fitted_models"))
    assert fitted["rated"] == "history_moves" and "thin" not in fitted
    assert "Programme thin: It has too few defaults for models of its own" in findings(workspace)
    query = """
        select value from results.metrics
        where family = 'pd' and model = 'history_moves' and split = 'all' and metric = ?
    """
    # Three standard errors of the year's 200 or so defaults.
    assert value(workspace, query, "predicted_over_actual") == pytest.approx(1, abs=0.21)
    assert value(workspace, query, "auc") > 0.7


def test_the_matrices_are_stored_and_charted(workspace):
    query = """
        select share from results.rating_migration
        where program = 'rated' and from_state = 'AA' and to_state = 'AA'
    """
    assert value(workspace, query) == pytest.approx(0.73, abs=0.02)
    page = report_text(workspace)
    assert all(title in page for title in ("Roll rates, by", "Rating migration, by", "Time to res"))


@pytest.mark.parametrize("is_tape", [False, True])
def test_a_history_or_its_last_reports_score_as_they_were_forecast(workspace, tmp_path, is_tape):
    reports = pl.read_csv(workspace / "inputs" / "rated.csv")
    if is_tape:
        reports = reports.filter(report_date=reports["report_date"].max(), status="live")
        reports = reports.rename({"report_date": "as_of_date"}).drop("charge_off_amount")
    reports.write_csv(tmp_path / "loans.csv")
    output = tmp_path / "scores.csv"
    lossbook("score", tmp_path / "loans.csv", "--workspace", workspace, "--output", output)
    query = "select sum(expected_loss_lifetime) from results.loan_forecasts where program = 'rated'"
    scored = pl.read_csv(output)["expected_loss_lifetime"].sum()
    assert scored == pytest.approx(value(workspace, query), rel=0.02 if is_tape else 1e-6)
