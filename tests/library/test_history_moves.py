"""A history's moves and lifetime losses, against the closed forms of planted Markov chains."""

import json
from dataclasses import asdict, replace
from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest

from lossbook import FitError
from lossbook.histories import (
    HistoryForecaster,
    Timeline,
    fit_models,
    live_lines,
    rating_migration,
    roll_rates,
)
from lossbook.histories.book import first_days, month_of
from lossbook.histories.engine import HistoryEngine
from lossbook.histories.holidays import Holiday, find_holidays
from lossbook.projections import Segment
from lossbook.projections import forecast as forecast_of
from lossbook.scenarios import Outlook, Scenario
from lossbook.storage import FORMAT_VERSIONS, models_from_json, models_to_json
from lossbook.term_loans import LoanModels
from lossbook.validation.walk_forward import walk_forward
from planted_history import (
    ARREARS,
    DEFAULT,
    RATINGS,
    Plan,
    lifetime_loss,
    with_economy,
)


def forecast(book, models=None, outlook=None):
    lines = live_lines(book)
    segment = Segment(lines, HistoryForecaster(models or fit_models(Timeline.of(book))))
    figures = forecast_of(segment, outlook or Outlook())
    return lines.hstack(figures).with_columns(rate=pl.col("expected_loss_lifetime") / 1000)


def mean_by(rows, key, name="rate"):
    return rows.group_by(key).agg(pl.col(name).mean()).sort(key)[name].to_numpy()


def as_matrix(table):
    wide = table.sort("to_rank").pivot("to_state", index="from_rank", values="share")
    return wide.sort("from_rank").drop("from_rank").fill_null(0).to_numpy()


@cache
def fitted(is_rated):
    plan = Plan(RATINGS, 3, periods=32) if is_rated else Plan(loans=10_000)
    book = replace(plan, term_months=600).book()
    return book, fit_models(Timeline.of(book))


def test_roll_rates_recover_the_planted_matrix():
    table = roll_rates(Timeline.of(fitted(False)[0]))
    assert as_matrix(table) == pytest.approx(ARREARS[:4], abs=0.025)
    assert table["from_state"].unique(maintain_order=True)[-1] == "default"


def test_a_years_migration_is_the_fourth_power_of_a_quarters():
    table = rating_migration(Timeline.of(fitted(True)[0]))
    absorbing = RATINGS.copy()
    absorbing[DEFAULT] = np.eye(6)[DEFAULT]
    assert table["from_state"].unique(maintain_order=True).to_list() == ["AA", "A", "BB"]
    assert as_matrix(table) == pytest.approx(
        np.linalg.matrix_power(absorbing, 4)[:3, :5], abs=0.015
    )


def test_lifetime_loss_by_arrears_is_that_of_the_fundamental_matrix():
    rows = forecast(*fitted(False))
    assert mean_by(rows, "days_past_due") == pytest.approx(lifetime_loss(ARREARS), rel=0.06)
    assert rows.filter("is_in_default")["pd_1y"].to_numpy() == pytest.approx(1)


def test_lifetime_loss_and_first_default_by_rating_are_those_of_the_fundamental_matrix():
    rows, order = forecast(*fitted(True)), [1, 0, 2, 3]
    assert mean_by(rows, "risk_rating") == pytest.approx(lifetime_loss(RATINGS)[order], rel=0.06)
    first = np.linalg.solve(np.eye(3) - RATINGS[:3, :3], RATINGS[:3, DEFAULT])
    assert mean_by(rows, "risk_rating", "pd_lifetime")[:3] == pytest.approx(first[order[:3]], 0.06)


def test_the_projection_is_exact_for_the_fitted_matrix():
    book, models = fitted(True)
    transitions = tuple(
        tuple(replace(each, slopes=tuple(0.0 for _ in each.slopes), drift=0.0) for each in group)
        for group in models.moves.transitions
    )
    models = replace(models, moves=replace(models.moves, transitions=transitions))
    lines = live_lines(book).filter(risk_rating="BB").head(1)
    matrix = models.moves.matrix()
    expected = [(np.linalg.matrix_power(matrix[:, :-2], n) @ matrix[:, -2])[2] for n in range(8)]
    assert HistoryForecaster(models).project(lines, Outlook(), 8).pd[:, 0] == pytest.approx(
        expected
    )


def test_a_line_is_projected_alike_whatever_the_horizon_and_the_other_lines():
    book, models = fitted(False)
    lines, forecaster = live_lines(book).head(40), HistoryForecaster(models)
    short = forecaster.project(lines.tail(7), Outlook(), 4)
    long = forecaster.project(lines, Outlook(), 240)
    assert short.expected_losses == pytest.approx(long.expected_losses[:4, -7:])
    repaid = (-np.diff(long.survival, axis=0, prepend=1.0) - long.pd).clip(min=0)
    assert (long.pd + repaid).sum(axis=0) == pytest.approx(1)


def test_a_downgrade_since_origination_raises_the_pd_and_an_upgrade_lowers_it():
    book, models = fitted(True)
    rows = forecast(book, models).filter(pl.col("age_years") <= 1)
    then = HistoryForecaster(models).pd_at_origination(rows)
    rows = rows.with_columns(ratio=pl.col("pd_lifetime") / then)
    assert rows.filter(pl.col("first:risk_rating") == "AA", risk_rating="BB")["ratio"].min() > 1.5
    assert rows.filter(pl.col("first:risk_rating") == "BB", risk_rating="AA")["ratio"].max() < 0.8


@pytest.mark.slow
def test_gaps_late_entry_and_vanished_loans_leave_the_loss_as_it_is():
    book, _ = fitted(False)
    random, day = np.random.default_rng(2), pl.col("report_date")
    vanishes = (pl.col("loan_id").cast(int) % 3 == 0) & (day > pl.date(2013, 6, 30))
    is_missed = pl.Series(random.random(book.reports.height) < 0.05)
    reports = book.reports.filter(day.dt.year() > 2010, ~vanishes, ~is_missed)
    status = pl.when(vanishes).then(pl.lit("vanished")).otherwise("status")
    loans = book.loans.with_columns(
        status=status, charge_off_amount=pl.when(~vanishes).then("charge_off_amount")
    )
    rows = forecast(replace(book, loans=loans, reports=reports))
    assert mean_by(rows, "days_past_due") == pytest.approx(lifetime_loss(ARREARS), rel=0.08)


def test_a_history_without_arrears_has_only_default_and_payoff_and_still_reserves_late_loans():
    chain = np.eye(6)
    chain[0], chain[DEFAULT] = [0.95, 0, 0, 0.02, 0.03, 0], [0, 0, 0, 0.7, 0, 0.3]
    book = Plan(chain, 3, periods=32, term_months=600).book()
    models = fit_models(Timeline.of(book))
    assert mean_by(forecast(book, models), "is_in_default") == pytest.approx([0.2, 0.5], rel=0.06)
    late = replace(book, loans=book.loans.with_columns(days_past_due=60))
    assert forecast(late, models)["rate"].min() > 0.35


def test_charge_offs_that_come_after_maturity_are_reserved():
    """A one-year line is repaid at maturity, or else charged off some months after it."""

    def at_maturity(matrix, period, age, waited):
        matrix[:, 0] = [1, 0, 0, 0, 0, 0]
        matrix[age == 12, 0] = [0.08, 0, 0, 0, 0.92, 0]
        matrix[age > 12, 0] = [0.85, 0, 0, 0, 0, 0.15]

    rows = forecast(Plan(matrix=at_maturity, term_months=12, loans=12_000).book())
    rows = rows.with_columns(is_overdue=pl.col("months_to_maturity") <= 0)
    assert mean_by(rows, "is_overdue") == pytest.approx([0.04, 0.5], rel=0.08)


@pytest.mark.slow
def test_a_renewal_at_maturity_ends_the_contract_that_is_reserved_for():
    def each_year(matrix, period, age, waited):
        matrix[:, 0] = [1, 0, 0, 0, 0, 0]
        matrix[age % 12 == 0, 0] = [0.8, 0, 0, 0, 0.1, 0.1]

    book, day = Plan(matrix=each_year, term_months=12).book(), pl.col("report_date")
    age = month_of("report_date") - month_of("report_date").first().over("loan_id")
    due = first_days(month_of("report_date") + 12 - age % 12).alias("maturity_date")
    reports = book.reports.with_columns(due)
    last = reports.group_by("loan_id").agg(pl.col("maturity_date").sort_by(day).last())
    rows = forecast(replace(book, loans=book.loans.join(last, "loan_id"), reports=reports))
    assert rows["rate"].mean() == pytest.approx(0.1 * 0.5, rel=0.08)


def test_a_loan_past_maturity_keeps_a_reserve_though_the_history_has_seen_none():
    book, models = fitted(False)
    rows = forecast(replace(book, loans=book.loans.with_columns(term_months=1)), models)
    assert rows.filter(pl.col("months_to_maturity") < 0)["rate"].min() > 0.01


def surge(recovers, **plan):
    def matrix(matrix, period, age, waited):
        is_hit = np.arange(len(age)) % 6 == 0
        if period in (40, 41, 42):
            matrix[is_hit, period - 40] = np.eye(6)[period - 39]
        if period == 43 and recovers:
            matrix[is_hit, DEFAULT] = np.eye(6)[0]

    return Plan(matrix=matrix, term_months=600, **plan).book()


def test_a_payment_holiday_is_not_fitted_on_and_real_distress_is():
    book = surge(recovers=True)
    (holiday,) = find_holidays(Timeline.of(book))
    assert holiday.is_confirmed and not find_holidays(Timeline.of(surge(recovers=False)))
    rows = forecast(book)
    assert mean_by(rows, "days_past_due") == pytest.approx(lifetime_loss(ARREARS), rel=0.08)


def test_a_surge_too_recent_to_judge_is_distress_whatever_its_date_unless_a_holiday_is_stated():
    book = surge(recovers=False, periods=43)
    later = pl.col(pl.Date).dt.offset_by("85mo").dt.month_end()
    in_2020 = replace(
        book, loans=book.loans.with_columns(later), reports=book.reports.with_columns(later)
    )
    assert in_2020.reports["report_date"].max() == date(2020, 8, 31)
    spans = ((date(2020, 6, 1), date(2020, 8, 31)),)
    stated = replace(in_2020, assumptions=replace(book.assumptions, payment_holidays=spans))
    usual, pandemic, holiday = (
        forecast(each).filter("is_in_default", months_in_default=0)["rate"].mean()
        for each in (book, in_2020, stated)
    )
    assert usual == pandemic == pytest.approx(lifetime_loss(ARREARS)[DEFAULT], rel=0.2)
    assert holiday < 0.5 * usual


def test_a_stored_holiday_that_was_guessed_from_the_date_is_dropped():
    stored = json.loads(models_to_json(fitted(False)[1])) | {"format_version": 101}
    guessed, shown = (asdict(Holiday(1, 5, 40, 0.9, each)) for each in (False, True))
    stored["models"]["moves"]["states"]["holidays"] = [guessed, shown]
    assert models_from_json(json.dumps(stored)).moves.states.holidays == (Holiday(**shown),)


def test_a_modified_loan_is_forborne_for_two_years():
    book, _ = fitted(False)
    last = book.reports.select(month_of("report_date").max()).item()
    for months, is_forborne in ((23, True), (24, False)):
        reports = book.reports.with_columns(is_modified=month_of("report_date") >= last - months)
        lines = live_lines(replace(book, reports=reports))
        old = lines.filter(pl.col("first:month") < last - months)
        assert old["is_forborne"].unique().to_list() == [is_forborne]


def test_a_balloon_is_found_from_balances_that_fall_slowly():
    book, models = fitted(True)
    months = month_of("report_date") - month_of("report_date").first().over("loan_id")
    reports = book.reports.with_columns(pl.col("balance") * (1 - months / 300))
    loans = book.loans.drop("amortisation_months", "balance").with_columns(term_months=120)
    lines = live_lines(replace(book, loans=loans, reports=reports)).filter(months_to_maturity=60)
    ahead = HistoryForecaster(models).project(lines, Outlook(), 24)
    assert np.median(ahead.balance[18]) == pytest.approx(1000 * (1 - 117 / 300), rel=0.001)


@cache
def cyclical_book(effect):
    unemployment = 6 + 2 * np.sin(np.arange(60) / 6)

    def matrix(matrix, period, age, waited):
        matrix[:, 0, 1] *= np.exp(effect * (unemployment[period - 1] - 6))
        matrix[:, 0, 0] += 1 - matrix[:, 0].sum(axis=1)

    return with_economy(Plan(matrix=matrix, term_months=96).book(), unemployment)


@pytest.mark.parametrize("effect", [0.25, -0.25])
def test_a_worse_economy_never_lowers_a_loss(effect):
    book = cyclical_book(effect)
    models, random = fit_models(Timeline.of(book)), np.random.default_rng(1)
    book = book.of(book.loans.head(300))
    usual = forecast(book, models)["rate"]
    for rise, fall in random.uniform(0, [8, 40], (4, 2)):
        scenario = Scenario((6, 36), (3 + rise, 3.0), (-fall, -fall))
        worse = forecast(book, models, Outlook(scenario))["rate"]
        assert (worse >= usual - 1e-9).all()
        assert effect < 0 or worse.sum() > 1.2 * usual.sum()


def test_a_line_is_projected_alike_alone_among_others_and_beside_other_outlooks():
    book = cyclical_book(0.25)
    forecaster = HistoryForecaster(fit_models(Timeline.of(book)))
    lines = live_lines(book).head(300)
    outlooks = [Outlook(Scenario((6, 36), (4.0, 3.0), None)), Outlook()]
    worse, usual = forecaster.project_each(lines, outlooks, 24)
    assert worse.expected_losses.sum() > 1.2 * usual.expected_losses.sum()
    for outlook, together in zip(outlooks, (worse, usual), strict=True):
        for at in (0, 127, 128, 299):
            alone = forecaster.project(lines[at], outlook, 24).expected_losses[:, 0]
            assert alone == pytest.approx(together.expected_losses[:, at], rel=1e-9)


def test_a_test_year_sees_nothing_of_what_came_after_its_cut():
    def crisis(matrix, period, age, waited):
        if period >= 36:
            matrix[:, 0, :2] += [-0.03, 0.03]

    engines = (HistoryEngine.of(Timeline.of(Plan(matrix=x).book())) for x in (None, crisis))
    (calm,), (bad,) = (walk_forward(each, [2012], 1) for each in engines)
    closed = calm.predictions["lgd", "champion"]
    assert calm.models == bad.models
    assert calm.year_ahead["pd"].sum() == pytest.approx(
        calm.year_ahead["is_default"].sum(), rel=0.15
    )
    assert bad.year_ahead["pd"].sum() < 0.65 * bad.year_ahead["is_default"].sum()
    assert closed["predicted"].sum() == pytest.approx(closed["actual"].sum(), rel=0.15)


def test_models_come_back_from_json_in_a_format_that_a_reader_of_tapes_alone_refuses():
    _, models = fitted(False)
    assert models_from_json(models_to_json(models)) == models
    stored = json.loads(models_to_json(models))
    assert stored["format_version"] > FORMAT_VERSIONS[LoanModels]
    with pytest.raises(ValueError, match=r"format 103.*Upgrade Lossbook"):
        models_from_json(json.dumps(stored | {"format_version": 103}))


def test_a_history_that_is_too_thin_says_why():
    with pytest.raises(FitError, match="defaults, and its models need 20"):
        fit_models(Timeline.of(Plan(loans=100).book()))
    with pytest.raises(FitError, match="12 months apart"):
        Timeline.of(Plan(step=12, periods=6).book())


@pytest.mark.slow
def test_a_rating_that_never_changes_is_a_feature_and_survives_a_spell_of_arrears():
    def by_grade(matrix, period, age, waited):
        matrix[::2, 0, :2] += [-0.03, 0.03]

    book = Plan(matrix=by_grade, term_months=600, periods=48).book()
    grade = pl.when(pl.col("loan_id").cast(int) % 2 == 0).then(pl.lit("C")).otherwise(pl.lit("A"))
    rows = forecast(replace(book, reports=book.reports.with_columns(risk_rating=grade)))
    risky = ARREARS.copy()
    risky[0, :2] += [-0.03, 0.03]
    expected = [lifetime_loss(chain)[0] for chain in (ARREARS, risky)]
    assert mean_by(rows.filter(days_past_due=0), "risk_rating") == pytest.approx(expected, rel=0.1)
