"""A history's LGD, against planted workouts and recoveries."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from lossbook.histories import Assumptions, HistoryForecaster, Timeline, fit_models, live_lines
from lossbook.histories.matrices import resolutions
from lossbook.histories.recoveries import recovery_curve
from lossbook.histories.workouts import workouts
from lossbook.scenarios import Outlook, Scenario
from planted_history import DEFAULT, Plan


def book_of(hazard, paid=0.0, **plan):
    """Quarterly, with no arrears and no cure."""
    chain = np.eye(6)
    chain[0] = [0.93, 0, 0, 0.05, 0.02, 0]
    chain[DEFAULT] = [0, 0, 0, 1 - hazard - paid, paid, hazard]
    return Plan(chain, 3, **{"periods": 24, "term_months": 360, **plan}).book()


def lgds(book, outlook=None):
    lines, forecaster = live_lines(book), HistoryForecaster(fit_models(Timeline.of(book)))
    return lines.with_columns(lgd=forecaster.project(lines, outlook or Outlook(), 4).lgd[0])


def performing(rows):
    return rows.filter(~pl.col("is_in_default"))["lgd"].mean()


def test_open_workouts_are_censored_and_an_old_one_gets_the_loss_that_is_left():
    def severity(waited):
        return np.minimum(0.1 + 0.07 * waited, 0.8)

    book, ages = book_of(0.12, severity=severity, loans=12_000), np.arange(1, 200)
    chances, rows = 0.12 * 0.88 ** (ages - 1), lgds(book)
    closed = book.loans.filter(status="charged_off")["charge_off_amount"].mean() / 1000
    assert closed < 0.85 * chances @ severity(ages)
    assert performing(rows) == pytest.approx(chances @ severity(ages), rel=0.03)
    for quarters in (2, 12):
        found = rows.filter("is_in_default", months_in_default=3 * quarters)["lgd"].mean()
        assert found == pytest.approx(chances @ severity(ages + quarters), rel=0.03)


def test_time_to_resolution_is_that_of_the_planted_hazards():
    table = resolutions(workouts(Timeline.of(book_of(0.15, paid=0.05))), 3).head(9)
    ended = 1 - 0.8 ** np.arange(9)
    assert table["charged_off"].to_numpy() == pytest.approx(0.75 * ended, abs=0.025)
    assert table["still_open"].to_numpy() == pytest.approx(1 - ended, abs=0.025)


@pytest.mark.parametrize("is_interest_in_loss", [False, True])
def test_the_lgd_is_nominal_and_the_economic_one_discounts_all_that_is_collected(
    is_interest_in_loss,
):
    book = with_recoveries(book_of(0.2, periods=40))
    book = book.of(book.loans.with_columns(interest_rate_pct=12.0))
    lines = (
        live_lines(book)
        .remove("is_in_default")
        .with_columns(is_interest_in_loss=is_interest_in_loss)
    )
    ahead = HistoryForecaster(fit_models(Timeline.of(book))).project(lines, Outlook(), 4)
    assert ahead.lgd[0].mean() == pytest.approx(0.5 * (1 - 0.3), rel=0.005)

    recovered, quarter = 0.1 * 1.01**-12 + 0.2 * 1.01**-36, 1.01**-3
    waiting = 0.2 * quarter / (1 - 0.8 * quarter)
    shortfall = 0.5 * (1 - recovered) * waiting + (0 if is_interest_in_loss else 1 - waiting)
    assert ahead.economic_lgd[0].mean() == pytest.approx(shortfall, rel=0.01)


def test_what_is_already_charged_off_is_not_reserved_again():
    book = book_of(0.2)
    models = fit_models(Timeline.of(book))
    tape = book.loans.filter("is_in_workout").with_columns(balance=700.0, charge_off_amount=300.0)
    lines = live_lines(replace(book, loans=tape, reports=pl.DataFrame()))
    ahead = HistoryForecaster(models).project(lines, Outlook(), 4)
    assert ahead.expected_losses.sum(axis=0) == pytest.approx(200, rel=0.01)


def with_recoveries(book):
    """A tenth of each charge-off comes back after one year, and a fifth after three."""
    lost = book.reports.filter(status="charged_off")
    later = [
        lost.with_columns(
            pl.col("report_date").dt.offset_by(f"{years}y"),
            recovery_amount=share * pl.col("charge_off_amount"),
            charge_off_amount=0.0,
        ).filter(pl.col("report_date") <= book.loans["as_of_date"][0])
        for years, share in ((1, 0.1), (3, 0.2))
    ]
    return replace(book, reports=pl.concat([book.reports, *later], how="diagonal"))


def test_recent_charge_offs_do_not_dilute_the_recoveries():
    book = with_recoveries(book_of(0.5, periods=40))
    curve = np.cumsum(recovery_curve(Timeline.of(book)))
    assert curve[[11, 12, 35, 36]] == pytest.approx([0, 0.1, 0.1, 0.3])
    assert performing(lgds(book)) == pytest.approx(0.5 * 0.7, rel=0.01)

    totals = book.reports.group_by("loan_id").agg(pl.col("recovery_amount").sum())
    on_tape = replace(
        book, loans=book.loans.join(totals, "loan_id"), reports=book.reports.drop("recovery_amount")
    )
    assert sum(recovery_curve(Timeline.of(on_tape))) == pytest.approx(0.3, abs=0.01)


def test_a_stated_recovery_rate_serves_only_where_the_inputs_give_none():
    book = replace(book_of(0.5, periods=40), assumptions=Assumptions(recovery_rate=0.6))
    assert performing(lgds(book)) == pytest.approx(0.2, rel=0.01)
    assert performing(lgds(with_recoveries(book))) == pytest.approx(0.35, rel=0.01)


def test_the_loss_follows_the_collateral_and_that_follows_house_prices():
    book = book_of(0.4)
    value = (600.0 + pl.col("loan_id").cast(int) % 900).alias("collateral_value")
    lost = pl.when(pl.col("charge_off_amount") > 0).then(1000 - 0.6 * value).otherwise(0.0)
    loans, reports = (
        each.with_columns(value, charge_off_amount=lost, house_price_growth_pct=0.0)
        for each in (book.loans, book.reports)
    )
    book = replace(book, loans=loans, reports=reports)
    lines = live_lines(book).filter(~pl.col("is_in_default"), pl.col("collateral_value") > 1000)
    forecaster = HistoryForecaster(fit_models(Timeline.of(book)))
    for fall in (0.0, -30.0):
        ahead = forecaster.project(lines, Outlook(Scenario((3, 12), None, (fall, fall))), 4)
        expected = 1 - 0.6 * lines["collateral_value"].to_numpy() * np.exp(fall / 100) / 1000
        assert ahead.lgd[2] == pytest.approx(expected, abs=0.07)
        assert ahead.lgd[2].mean() == pytest.approx(expected.mean(), abs=0.02)
