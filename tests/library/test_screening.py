"""Codes for "no value" and heavy tails, in a feature that comes from a user's file."""

import duckdb
import numpy as np
import polars as pl
import pytest
from pydantic import TypeAdapter
from scipy.special import expit

from lossbook.estimators import Features
from lossbook.estimators.screening import Screen
from lossbook.pd import HazardFit, LogitHazard
from lossbook.term_loans import LoanModels
from lossbook_pipeline.books.loans.fit.sql_score import store_macro
from lossbook_pipeline.modelling.features import code_findings
from lossbook_pipeline.store.warehouse import Warehouse

ROWS, SLOPE = 20_000, -1 / 60
RANDOM = np.random.default_rng(1)
SCORES = RANDOM.normal(700, 50, ROWS).clip(300, 850).round()
IS_DEFAULT = RANDOM.random(ROWS) < expit(-2.5 + SLOPE * (SCORES - 700))
NUMBERS = {
    "score": SCORES,
    "even score": RANDOM.integers(300, 851, ROWS),
    "debt to income": RANDOM.uniform(0, 65, ROWS).round(1),
    "loan to value": RANDOM.normal(80, 9, ROWS).round(),
    "income": RANDOM.lognormal(11, 0.6, ROWS).round(-2),
    "sales": RANDOM.lognormal(6, 2.5, ROWS).round(),
    "count": RANDOM.poisson(0.1, ROWS),
    "flag": RANDOM.random(ROWS) < 0.02,
    "change": RANDOM.integers(-5, 40, ROWS),
    "direction": RANDOM.integers(-1, 2, ROWS),
    "term": RANDOM.choice([12, 36, 60, 96, 360], ROWS, p=[0.1, 0.5, 0.3, 0.05, 0.05]),
    "insured share": np.where(RANDOM.random(ROWS) < 0.7, 0, RANDOM.integers(50, 90, ROWS)),
}


def with_code(values, code, every=100):
    return np.where(np.arange(len(values)) % every == 0, code, values.astype(float))


def fitted(values, name="tape:x"):
    frame = pl.DataFrame({name: values, "is_default": IS_DEFAULT})
    return LogitHazard(Features((name,))).fit(frame)


def frame_of(*values):
    return pl.DataFrame({"tape:x": values}, {"tape:x": pl.Float64})


@pytest.mark.parametrize("every", [2, 100, ROWS])
@pytest.mark.parametrize(
    ("number", "code"),
    [
        *(("score", code) for code in (9999, 999, -1, -999, 9002, 99999999)),
        *(("even score", 999), ("debt to income", 999), ("debt to income", -1)),
        *(("loan to value", 999), ("income", 9999999), ("income", -1), ("sales", -999)),
        *(("count", 99), ("count", 98), ("flag", 9), ("change", -99), ("insured share", 999)),
    ],
)
def test_a_code_is_found(number, code, every):
    values = with_code(NUMBERS[number], code, every)
    assert Screen.learn(values).codes_in(values) == {code: ROWS // every}


def test_several_codes_and_unusual_ones_are_found():
    values = with_code(with_code(with_code(SCORES, 0, 31), 9999, 37), 5555, 41)
    assert list(Screen.learn(values).codes_in(values)) == [0, 5555, 9999]


@pytest.mark.parametrize("number", NUMBERS)
def test_no_real_value_is_taken_for_a_code(number):
    values = NUMBERS[number].astype(float)
    screen = Screen.learn(values)
    assert screen.codes_in(values) == {} and screen.low < screen.high


@pytest.mark.parametrize("code", [9999, 999, -1, -999, 0])
def test_a_code_gives_the_fit_of_an_empty_cell(code):
    estimates = fitted(with_code(SCORES, code)).logit.estimates
    assert estimates == pytest.approx(fitted(with_code(SCORES, np.nan)).logit.estimates)
    assert estimates[1] == pytest.approx(SLOPE, rel=0.05)


def test_a_heavy_tail_does_not_flatten_the_fit():
    heavy = np.exp((SCORES - 700) / 20)
    deciles = np.quantile(heavy, [0.1, 0.9])
    low, high = fitted(heavy).predict(frame_of(*deciles))
    assert low > 4 * high
    mistyped = np.where(np.arange(ROWS) % 1000 == 0, SCORES * 1000, SCORES)
    assert fitted(mistyped).logit.estimates[1] == pytest.approx(SLOPE, rel=0.1)
    assert "tape:x is over" in fitted(mistyped).logit.notes[0]


def test_other_features_are_taken_as_they_are():
    assert abs(fitted(with_code(SCORES, 9999), "x").logit.estimates[1]) < 1e-3


def test_a_code_that_training_lacked_counts_as_missing_and_is_named():
    fit, later = fitted(SCORES), frame_of(None, 9999, -1, 9999)
    assert len(set(fit.predict(later))) == 1
    (finding,) = code_findings(fit.design, later, "loans")
    assert finding.message.startswith("x is -1 on 1 and 9999 on 2 of its loans.")


@pytest.mark.parametrize("training", [with_code(SCORES, 9999), NUMBERS["sales"]])
def test_sql_scores_as_python_does(training):
    fit, values = fitted(training), [None, 9999, 999.99, -1, 0, 650, 123456, -12345, float("inf")]
    connection = duckdb.connect()
    connection.execute("create schema results")
    store_macro(Warehouse(connection, {}), {"a": LoanModels(fit, *[None] * 6)})
    query = """
        select results.pd_1y(
            {'program': 'a', 'is_in_workout': false, 'extra_features': map {'x': $1::varchar}},
            {'months_remaining': 12}
        )
    """
    found = [connection.execute(query, [value]).fetchone()[0] for value in values]
    assert found == pytest.approx(fit.predict(frame_of(*values)), rel=1e-12)


def test_a_stored_fit_keeps_its_screen_and_one_stored_without_stays_linear():
    fit, stored_as = fitted(SCORES), TypeAdapter(HazardFit)
    stored = stored_as.dump_python(fit, mode="json")
    assert stored_as.validate_python(stored) == fit
    del stored["logit"]["design"]["numeric"][0]["screen"]
    intercept, slope = fit.logit.estimates
    score = stored_as.validate_python(stored).logit.score(frame_of(9999))
    assert score == pytest.approx([intercept + 9999 * slope])
