"""The yearly models on a lender's own tape, against synthetic books with a known loss."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest

from dbt_sql import built
from known_books import AS_OF, PRODUCTS, economy, known_book
from lossbook.projections import Segment, credit_losses, line_capital, pools_of
from lossbook.projections.commitments import losses_once_drawn
from lossbook.projections.reserves import ECL_COLUMNS, stages
from lossbook.scenarios import Outlook
from lossbook.storage import models_from_json, models_to_json
from lossbook.term_loans import fit_models
from lossbook.term_loans.commitments import as_if_funded, starting_today
from lossbook.term_loans.forecast import forecast
from lossbook.term_loans.forecaster import LoanForecaster, loan_lines
from lossbook_pipeline.books.loans.fit.programmes import Programme
from lossbook_pipeline.books.loans.fit.sql_score import store_macro
from lossbook_pipeline.books.loans.fit.tape_findings import tape_findings
from lossbook_pipeline.books.loans.settings import combined_models
from lossbook_pipeline.settings import Settings, load_settings

DAYS, LOSS = pl.col("days_past_due"), "expected_loss_lifetime"


def combined(book):
    return fit_models(book, "combination", members=combined_models(Settings().pd))


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    @cache
    def fit(name):
        folder = tmp_path_factory.mktemp(name)
        files = {"t.csv": known_book(name).tape().write_csv(), "m.csv": economy().write_csv()}
        warehouse = built(folder, files, "loan_years", "forecast_start", "state_years")
        book = Programme(warehouse, load_settings(folder), name, "marts.loans").book()
        return book, combined(book), warehouse

    return fit


def altered(book, **columns):
    return replace(book, loans=book.loans.with_columns(**columns))


def against_truth(name, book, models):
    truth = known_book(name).truth()
    both = truth.join(forecast(book, models), "loan_id")
    assert both.height == truth.height
    return both


def losses_of(segment):
    return pl.concat(map(credit_losses, segment.projections(Outlook()))).select(ECL_COLUMNS)


def without_arrears(book):
    """As a tape that dates only its charge-offs."""
    loans = book.loans.drop("balance", "days_past_due", "default_date", "amortisation_months")
    return replace(book, loans=loans.with_columns(is_in_workout=False, is_past_due=False))


def ratio(rows, found=LOSS, true="loss_lifetime"):
    return rows[found].sum() / rows[true].sum()


@pytest.mark.parametrize("name", PRODUCTS)
def test_the_lifetime_loss_is_the_true_one(fitted, name):
    book, models, _ = fitted(name)
    both = against_truth(name, book, models_from_json(models_to_json(models)))
    assert both["exposure"].to_list() == pytest.approx(both["balance"].to_list())
    assert ratio(both.filter(is_late=False)) == pytest.approx(1, abs=0.1)
    assert ratio(both.filter(is_late=True)) == pytest.approx(1, abs=0.2)
    assert both.filter(DAYS >= 90)["pd_1y"].unique().to_list() == [1]
    assert str(list(tape_findings(book, models))).count("ASSUMED") == 1


@pytest.mark.parametrize("name", PRODUCTS)
def test_sql_gives_the_same_pd(fitted, name):
    book, models, warehouse = fitted(name)
    warehouse.connection.execute("create schema results")
    store_macro(warehouse, {name: models})
    query = """
        select results.pd_1y(loans, forecast_start)
        from marts.loans join marts.forecast_start using (loan_id) order by loan_id
    """
    found = warehouse.read(query).to_series().to_numpy()
    assert found == pytest.approx(forecast(book, models)["pd_1y"].to_numpy(), rel=1e-12)


def test_the_late_loans_charge_offs_are_not_counted_again_within_the_year(fitted):
    both = against_truth("arrears", *fitted("arrears")[:2])
    assert ratio(both, "expected_loss_1y", "charge_offs_1y") == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("name", PRODUCTS)
def test_the_12_month_ecl_of_sound_loans_covers_a_year_of_defaults(fitted, name):
    book, models, _ = fitted(name)
    lines = loan_lines(book.start_rows().filter("is_live"))
    both = known_book(name).truth().join(undiscounted(lines, models), "loan_id")
    assert ratio(both.filter(is_late=False), "ecl_12m", "loss_1y") == pytest.approx(1, abs=0.2)


def undiscounted(lines, models):
    ahead = Segment(lines, LoanForecaster(models)).projections(Outlook())
    free = (
        replace(each, lines=each.lines.with_columns(interest_rate_pct=0.0), economic_lgd=None)
        for each in ahead
    )
    return pl.concat(map(credit_losses, free)).hstack(lines[["loan_id"]])


@pytest.mark.parametrize("name", ["arrears", "balloons"])
def test_stage_1_covers_a_year_of_defaults_though_the_tape_shows_only_charge_offs(fitted, name):
    """It cannot tell which loans are late, so all of them are in stage 1."""
    book = without_arrears(fitted(name)[0])
    lines, truth = loan_lines(book.start_rows().filter("is_live")), known_book(name).truth()
    both = truth.join(undiscounted(lines, combined(book)), "loan_id")
    assert ratio(both, "charge_offs_1y", "loss_1y") < 0.75
    assert ratio(both, "ecl_12m", "loss_1y") == pytest.approx(1, abs=0.15)


def test_basels_pd_is_of_default_and_not_of_the_charge_off_that_follows(fitted):
    book = without_arrears(fitted("arrears")[0])
    models = replace(combined(book), long_run_scale=1.0)
    new = loan_lines(book.start_rows().filter("is_live", months_on_book=1))
    lines = new.with_columns(exposure_class=pl.lit("other_retail"))
    pd = line_capital(Segment(lines, LoanForecaster(models)))["long_run_pd"]
    charged_off = forecast(book, models).join(new, "loan_id", "semi")["pd_1y"]
    assert pd.mean() > 1.15 * charged_off.mean()

    curing = replace(models, arrears=replace(models.arrears, workout_chance=0.5))
    never, half = (line_capital(Segment(lines, LoanForecaster(m))) for m in (models, curing))
    assert half["long_run_pd"].to_list() == pytest.approx((2 * never["long_run_pd"]).to_list())
    assert half["downturn_lgd"].mean() < 0.6 * never["downturn_lgd"].mean()


@pytest.mark.parametrize("name", PRODUCTS)
def test_discounting_moves_the_loss_as_it_does_the_true_cash_flows(fitted, name):
    book, models, _ = fitted(name)
    found = losses_of(
        Segment(loan_lines(book.start_rows().filter("is_live")), LoanForecaster(models))
    )
    true = ratio(known_book(name).truth(), "shortfall", "loss_lifetime")
    assert ratio(found, "ecl_discounted", "ecl_lifetime") == pytest.approx(true, abs=0.03)


@pytest.mark.parametrize("flag", ["in_forbearance", "is_modified"])
def test_a_forborne_or_modified_loan_is_in_stage_2(fitted, flag):
    book, *_ = fitted("arrears")
    lines = loan_lines(altered(book, **{flag: True}).start_rows().filter("is_live", DAYS == 0))
    assert stages(lines, np.zeros(lines.height), None, 2, 0.01).unique().rows() == [(2, "forborne")]


@pytest.mark.parametrize("name", ["lines", "balloons"])
def test_the_old_columns_are_enough_for_the_charge_offs_after_maturity(fitted, name):
    old = without_arrears(fitted(name)[0])
    both = against_truth(name, old, combined(old))
    assert ratio(both) == pytest.approx(1, abs=0.1)
    assert both[LOSS].min() > 0


def test_stated_terms_give_the_loss_that_the_balances_implied(fitted):
    book, models, _ = fitted("balloons")
    stated = altered(book, amortisation_months=300, balance=pl.lit(None, pl.Float64))
    found, implied = forecast(stated, combined(stated)), forecast(book, models)
    assert found["exposure"].sum() == pytest.approx(implied["exposure"].sum(), rel=0.002)
    assert found[LOSS].sum() == pytest.approx(implied[LOSS].sum(), rel=0.03)


def test_a_stated_recovery_rate_serves_only_where_the_tape_gives_none(fitted):
    book, models, _ = fitted("lines")
    stated = replace(book, assumptions=replace(book.assumptions, recovery_rate=0.5))
    assert combined(stated).recovery_share == pytest.approx(0.1, abs=0.01)
    without = altered(stated, recovery_amount=pl.lit(None, pl.Float64))
    gross = forecast(book, replace(models, recovery_share=0))[LOSS].sum()
    assert forecast(without, combined(without))[LOSS].sum() == pytest.approx(gross / 2)


def test_collateral_lowers_the_lgd_and_the_balance_at_default_is_its_denominator(fitted):
    book, *_ = fitted("lines")
    cover = pl.Series(np.random.default_rng(1).random(book.loans.height))
    owed = pl.col("approved_amount") / 2
    is_lost = pl.col("status") == "charged_off"
    secured = altered(
        book,
        balance=owed,
        balance_at_default=pl.when(is_lost).then(owed),
        collateral_value=cover * owed,
        charge_off_amount=pl.when(is_lost).then(owed * (0.8 - 0.6 * cover)),
        recovery_amount=pl.lit(None, pl.Float64),
    )
    sound = secured.loans.with_columns(cover=cover).filter(DAYS == 0)
    found = forecast(secured, combined(secured)).join(sound, "loan_id")
    assert (found["lgd_lifetime"] - (0.8 - 0.6 * found["cover"])).abs().max() < 0.02


def test_what_is_charged_off_already_is_not_reserved_again(fitted):
    book, models, _ = fitted("workouts")
    part = pl.when("is_in_workout").then(pl.col("balance") * 0.3)
    cut = altered(book, charge_off_amount=part, balance=pl.col("balance") - part.fill_null(0))
    before, after = (forecast(each, models).filter(pd_1y=1) for each in (book, cut))
    lost = [each[LOSS].sum() / before["exposure"].sum() for each in (before, after)]
    assert lost[1] == pytest.approx(lost[0] - 0.3, abs=0.06)
    assert after[LOSS].min() > 0


def test_a_workout_that_may_cure_loses_as_much_in_the_simulator_as_in_the_reserves(fitted):
    book, models, _ = fitted("arrears")
    may_cure = replace(models, arrears=replace(models.arrears, workout_chance=0.5))
    lines = loan_lines(book.start_rows().filter("is_live", "is_in_workout"))
    segment = Segment(lines, LoanForecaster(may_cure))
    life, year = (
        next(segment.projections(Outlook(), years)).expected_losses for years in (None, 1)
    )
    assert life.sum() > 1.001 * year.sum()
    pool = pools_of([segment], Outlook(), [12])[12]
    assert pool.expected_losses[0] == pytest.approx(life.sum(axis=0))


@pytest.mark.parametrize("sign", [1, -1])
def test_payoffs_follow_the_rate_over_the_market_only_in_the_right_direction(fitted, sign):
    book, *_ = fitted("lines")
    market = pl.col("market_rate_pct") - sign * pl.col("is_prepayment")
    models = combined(replace(book, years=book.years.with_columns(market)))
    assert ("rate_over_market_pct" in models.prepayment.design.features()) == (sign == 1)


def test_a_downgrade_shows_against_the_pd_at_origination(fitted):
    book, models, _ = fitted("lines")
    book = replace(book, assumptions=replace(book.assumptions, ratings=("a", "b", "c")))
    same, worse = (
        LoanForecaster(models).pd_at_origination(loan_lines(each.start_rows()))
        for each in (
            altered(book, first_risk_rating=pl.lit("A"), risk_rating=pl.lit(now)) for now in "AC"
        )
    )
    assert same / worse == pytest.approx(1.5**2)


def test_a_lines_loss_is_shared_between_its_drawn_and_undrawn_parts(fitted):
    """The book's lines never draw more, so an assumed drawing must not add to their loss."""
    book, models, _ = fitted("lines")
    open_lines = altered(book, undrawn_commitment=pl.col("approved_amount") - pl.col("balance"))
    lines = loan_lines(open_lines.start_rows()).with_columns(
        drawings=0.4 * pl.col("undrawn_commitment")
    )
    sound = lines.filter(~pl.col("is_in_default"))
    segment = Segment(sound, LoanForecaster(combined(open_lines)))
    drawn = losses_of(segment)
    undrawn = losses_once_drawn(segment, [Outlook()])[0] - drawn
    whole = losses_of(Segment(sound, LoanForecaster(models)))["ecl_lifetime"].sum()
    assert undrawn["ecl_lifetime"].sum() == pytest.approx(whole / 11, rel=0.1)
    assert (drawn + undrawn)["ecl_lifetime"].sum() == pytest.approx(whole, rel=0.02)


def test_an_unfunded_loan_loses_what_a_new_one_does(fitted):
    book, models, _ = fitted("workouts")
    lines, forecaster = loan_lines(book.start_rows()), LoanForecaster(models)
    new = lines.filter(months_on_book=1)
    loans = book.loans.join(new, "loan_id", "semi").with_columns(
        approval_date=AS_OF, balance=pl.lit(None, pl.Float64)
    )
    unfunded = replace(book, loans=loans, start=book.start.clear())
    promised = as_if_funded(unfunded, starting_today(unfunded, lines))
    found, expected = (losses_of(Segment(each, forecaster)) for each in (promised, new))
    assert new.height > 20
    assert found.sum().row(0) == pytest.approx(expected.sum().row(0), rel=0.02)
