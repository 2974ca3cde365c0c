"""The planted books' term loans: planted parameters, and results that agree with each other."""

import polars as pl
import pytest

from lossbook.term_loans import fit_models
from lossbook_pipeline.sample import LOANS_FILE
from lossbook_pipeline.sample.loans import TRUE_DEFAULT, TRUE_LGD, TRUE_PREPAYMENT
from running import programmes_of, rows, value

pytestmark = pytest.mark.slow

ON_A_TAPE = "program = 'synthetic'"


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("default", TRUE_DEFAULT),
        ("prepayment", TRUE_PREPAYMENT),
        ("lgd", TRUE_LGD),
    ],
)
def test_the_planted_parameters_are_recovered(planted, model, truth):
    """The champion need not be the true specification, so that one is fitted here."""
    with programmes_of(planted) as (on_a_tape, _):
        models = fit_models(on_a_tape.book(), "logit_hazard", "fractional_logit")
    fit = {"default": models.default, "prepayment": models.prepayment, "lgd": models.lgd.estimator}[
        model
    ]
    table = fit.coefficients().filter(~pl.col("term").str.contains("^(intercept|age)"))
    fitted = table.select("term", "estimate", "standard_error").rows()
    assert set(truth) <= {term for term, _, _ in fitted}
    for term, estimate, error in fitted:
        assert abs(estimate - truth.get(term, 0)) < 4 * error, term
        assert term not in truth or abs(truth[term]) > 4 * error, f"{term} is too vague to test"


def test_the_forecast_is_close_to_each_loans_true_pd(planted):
    truth = pl.read_csv(planted / "inputs" / LOANS_FILE, infer_schema_length=None).drop_nulls(
        "true_pd_1y"
    )
    query = f"select loan_id, pd_1y from results.loan_forecasts where {ON_A_TAPE}"
    forecast = dict(rows(planted, query))
    assert set(forecast) == set(truth["loan_id"])
    both = truth.with_columns(pd=pl.col("loan_id").replace_strict(forecast))
    # Three of the combination's four models lack some of the planted macro effects.
    assert both["pd"].sum() == pytest.approx(both["true_pd_1y"].sum(), rel=0.15)
    assert both.select(pl.corr("pd", "true_pd_1y")).item() > 0.95


def test_the_results_agree_with_each_other(planted):
    assert value(
        planted,
        """
        select bool_and(
            0 < pd_1y and pd_1y <= pd_5y and pd_5y <= pd_lifetime
            and if(is_in_workout, pd_1y = 1, pd_lifetime < 1)
            and abs(pd_5y * lgd_5y * ead_5y - expected_loss_5y) < 1e-6
            and ead_1y <= exposure * 1.001
        ) from results.loan_forecasts join marts.loans using (loan_id)
        """,
    )
    by_loan = value(planted, "select sum(expected_loss_5y) from results.loan_forecasts")
    measure = (
        "select value from results.risk_measures where scenario = 'baseline' and measure = ? "
        "and horizon_months is not distinct from ? and book = 'term_loans'"
    )
    assert value(planted, measure, "expected_loss", 60) == pytest.approx(by_loan)
    by_tranche = value(
        planted,
        "select sum(expected_loss * (detachment - attachment)) from results.tranches "
        "where scenario = 'baseline' and horizon_months = 60",
    )
    assert by_tranche * value(planted, measure, "exposure", None) == pytest.approx(
        by_loan, rel=0.02
    )


def test_every_grouping_of_the_contributions_adds_up_to_the_es(planted):
    query = """
        select dimension, sum(es_contribution) / any_value(value)
        from results.contributions join results.risk_measures using (book, horizon_months, level)
        where scenario = 'unconditional' and measure = 'es'
        group by book, dimension, horizon_months
    """
    assert [ratio for _, ratio in rows(planted, query)] == pytest.approx([1] * 17)


def test_a_book_with_no_hidden_factor_gets_a_small_correlation_and_passes_its_backtest(planted):
    found = dict(rows(planted, "select component, value from results.correlations"))
    assert max(found["own"], found["sector"], found["region"]) < 0.02 < 0.1 < found["basel"]
    assert found["own"] < found["common"] < found["industry"] / 2
    passed = "select min(binomial_p) from results.coverage_tests where dependence = 'correlated'"
    assert value(planted, passed) > 0.01


def test_only_the_unconditional_forecast_carries_the_economys_uncertainty(planted):
    query = "select scenario, horizon_months from results.simulations where macro_volatility > 0"
    assert rows(planted, query) == [("unconditional", 60)]
    measure = """
        select scenario, value from results.risk_measures
        where horizon_months = 60 and measure = ? and coalesce(level, 0.99) = 0.99
    """
    mean, tail = (dict(rows(planted, measure, name)) for name in ("expected_loss", "es"))
    assert mean["upside"] < mean["baseline"] < mean["unconditional"] < mean["downside"]
    assert tail["unconditional"] > 1.02 * tail["baseline"]


def test_the_reserves_agree_with_the_forecast_and_the_simulation(planted):
    def by_scenario(column):
        query = f"select scenario, sum({column}) from results.reserves where book = ? group by 1"
        return dict(rows(planted, query, "term_loans"))

    ecl, undiscounted = by_scenario("ecl_lifetime"), "sum(expected_loss_lifetime)"
    weighted = 0.4 * ecl["baseline"] + 0.3 * (ecl["upside"] + ecl["downside"])
    assert ecl["weighted"] == pytest.approx(weighted)
    forecast = value(planted, f"select {undiscounted} from results.loan_forecasts")
    assert ecl["baseline"] == pytest.approx(forecast)
    simulated = """
        select scenario, value from results.risk_measures
        where (book, measure, horizon_months) = ('term_loans', 'expected_loss', 27)
    """
    stress = by_scenario("stress_loss")
    del stress["weighted"]
    assert dict(rows(planted, simulated)) == pytest.approx(stress)
    long_run = value(
        planted, f"select avg(long_run_pd) from results.loan_capital where {ON_A_TAPE}"
    )
    past = f"""
        select avg(rate) from (
            select 12 * sum(is_default::int) / sum(months_observed) as rate
            from marts.loan_years semi join (from marts.loans where {ON_A_TAPE}) using (loan_id)
            group by period_start
        )
    """
    own = "select own_weight from results.credibility where (program, quantity) = (?, 'economy')"
    borrowed = 1 - value(planted, own, "synthetic")
    assert borrowed < 0.1 and long_run == pytest.approx(value(planted, past), rel=borrowed)


def test_the_worst_grade_is_a_risk_driver_of_exactly_its_loans(planted):
    query = """
        select distinct extra_features['credit_grade']
        from results.loan_drivers join marts.loans using (loan_id)
        where feature = 'tape:credit_grade' and log_odds > 0.5
    """
    assert rows(planted, query) == [("C",)]


def test_a_true_model_passes_its_validation(planted):
    ratio = """
        select ci_low, value, ci_high from results.metrics
        where (family, model, split, metric) = ('pd', 'champion', 'all', 'predicted_over_actual')
            and program is null
    """
    ((low, middle, high),) = rows(planted, ratio)
    assert 0.75 < low < middle < high < 1.33
    totals = """
        select distinct sum(rows), sum(defaults) from results.calibration_tests
        where split = 'next_year' group by dimension
    """
    tested = f"""
        select count(*), sum(is_default::int) from (
            select is_default
            from marts.loan_years semi join (from marts.loans where {ON_A_TAPE}) using (loan_id)
            where period_start >= '2019-01-01'
            union all
            select bool_or(later.is_in_default or later.status = 'charged_off')
            from marts.loan_reports as start
            join marts.loan_reports as later
                on later.loan_id = start.loan_id
                and year(later.report_date) = year(start.report_date) + 1
            where month(start.report_date) = 12 and year(start.report_date) >= 2018
                and start.status = 'live' and not start.is_in_default
            group by start.loan_id, start.report_date
        )
    """
    assert rows(planted, totals) == rows(planted, tested)
    assert not value(planted, "select bool_or(is_suspicious) from results.feature_checks")
