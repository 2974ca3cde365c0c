"""The term loans' steps, and how the portfolio takes them."""

from functools import partial

from lossbook.scenarios import STRESS_MONTHS
from lossbook_pipeline.books.loans import TERM_FAMILIES
from lossbook_pipeline.books.loans.fit import challengers, holding, models, validation
from lossbook_pipeline.books.loans.report import model_charts
from lossbook_pipeline.books.loans.results import commitments, forecasts, history_tables, record
from lossbook_pipeline.books.loans.results.coverage import LOST_ROWS, STEP
from lossbook_pipeline.books.loans.results.details import DETAILS, UNREPORTED
from lossbook_pipeline.books.loans.results.experience import EXPERIENCE
from lossbook_pipeline.books.loans.results.scoring import SCORING
from lossbook_pipeline.modelling.approved import APPROVED_ROWS, LOSS_RATES
from lossbook_pipeline.modelling.evaluation import champion_metrics
from lossbook_pipeline.modelling.parts import (
    Balances,
    Challengers,
    Check,
    Fitting,
    Lending,
    Modelling,
    Step,
)

_MARTS = (
    *("marts.loans", "marts.loan_years", "marts.forecast_start", "marts.state_years"),
    *("marts.loan_reports", "audit.vintages", "audit.panel_vintages"),
)
_TESTS = [f"results.{name}" for name in validation.TABLES]
_FITTED = (*_MARTS, "results.fitted_models")
# A vintage that awaits a run is left out openly, with a warning. Any other must be there.
_DUE = """
    select loan_id from marts.loans
    anti join (from audit.vintages where not is_current) using (vintage)
"""

MODELLING = Modelling(
    steps=(
        Step(
            "describe_histories",
            "Counted the term loans' roll rates and recoveries",
            history_tables.store_histories,
            [f"results.{name}" for name in history_tables.TABLES],
            (*_MARTS, LOSS_RATES),
        ),
        Step(
            "validate_models",
            "Tested the term loans' models out of time",
            validation.store_validation,
            _TESTS,
            _MARTS,
            "validation",
            lambda warehouse: {
                "results.metrics": champion_metrics(warehouse, ("pd", "lgd")),
                "results.calibration": {"plot": model_charts.calibration_by_year(warehouse)},
            },
            Check(
                "no_feature_in_use_predicts_too_well",
                "results.feature_checks",
                "select feature as features from results.feature_checks "
                "where is_suspicious and is_in_use",
            ),
            fitting=Fitting(_TESTS, TERM_FAMILIES, "validation"),
        ),
        Step(
            "fit_models",
            "Fitted the term loans' champions",
            models.store_models,
            (holding.REFITTED, holding.FITTED, "results.coefficients"),
            (*_MARTS, "results.champions", APPROVED_ROWS),
            "models",
            fitting=Fitting(instead=models.store_approved_models),
        ),
        Step(
            "forecast_loans",
            "Forecast the live term loans",
            forecasts.store_forecasts,
            forecasts.TABLES,
            (*_FITTED, LOSS_RATES),
        ),
        STEP,
    ),
    lost_rows={
        **LOST_ROWS,
        **{
            table: f"{_DUE} except from (select distinct loan_id from {table})"
            for table in ("marts.loan_months", "marts.loan_years")
        },
    },
    lending=Lending(
        holding.hold_loans,
        (*_FITTED, commitments.UNFUNDED_LOANS),
        live="select program from marts.loans where status = 'live' "
        f"union all select program from {commitments.UNFUNDED_LOANS}",
        as_of="select max(as_of_date) from marts.loans",
        scoring=SCORING,
        experience=EXPERIENCE,
        unfunded=commitments.hold_unfunded,
        forecaster=holding.stored_forecaster,
        refit=partial(holding.hold_loans, table=holding.REFITTED),
        record=record.own_record,
        descriptions=record.DESCRIPTIONS,
        loan_types=record.PUBLISHED_TYPES,
        states="select state from marts.loans",
        details=DETAILS,
        horizons=(12, STRESS_MONTHS, 60),
        balances=Balances(
            "select step, loans, amount from marts.loan_balances "
            "qualify position < max(position) over () order by position",
            "select loan_id as line_id, if(balance < 0, 0, balance) as balance "
            "from marts.loans where status = 'live'",
            ("marts.loan_balances", "marts.loans", "intermediate.int_loan_standings"),
            UNREPORTED,
        ),
    ),
    challengers=Challengers(
        challengers.run_challengers,
        (*_FITTED, "marts.loan_months", "marts.held_out_years"),
        shares=("metrics", "roc_curves", "coefficients"),
        tables=challengers.OWN_TABLES,
        covered="select vintage from audit.vintages where is_current and loans > 0",
    ),
)
