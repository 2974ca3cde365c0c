"""The same synthetic loans, altered in several ways, as programmes of one run."""

from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from lossbook.scenarios import MACRO_COLUMNS
from lossbook.term_loans import (
    fit_models,
    lgd_contest,
    lgd_models,
    out_of_time,
    pd_contest,
    pd_models,
)
from lossbook.term_loans.engine import TapeEngine
from lossbook.term_loans.forecast import forecast
from lossbook.validation.walk_forward import walk_forward
from lossbook_pipeline.books.loans.fit.findings import data_findings
from lossbook_pipeline.sample import Economy, synthetic_loans
from running import (
    QUICK,
    books,
    findings,
    lossbook,
    programmes_of,
    rows,
    sql_score_error,
    value,
    write_inputs,
)

pytestmark = pytest.mark.slow
CUT = 2019


def with_another_future(loans):
    """After the cut, every exit is a total loss, and the new loans are others."""
    exit_date = pl.coalesce("charge_off_date", "paid_date")
    exits_later, is_new = exit_date.dt.year() > CUT, pl.col("approval_date").dt.year() > CUT

    def where(condition, name, value):
        return pl.when(condition).then(value).otherwise(name).alias(name)

    return loans.remove(is_new & (pl.col("credit_grade") == "B")).with_columns(
        where(exits_later, "status", pl.lit("charged_off")),
        where(exits_later, "charge_off_date", exit_date),
        where(exits_later, "charge_off_amount", pl.col("approved_amount")),
        where(exits_later, "paid_date", None),
        where(is_new, "approved_amount", 9 * pl.col("approved_amount")),
        where(is_new, "naics_code", pl.lit("111111")),
    )


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    economy = Economy.draw(2)
    dated = synthetic_loans(economy, 10_000, 2).with_columns(program=pl.lit("dated"))

    leaky = dated.with_columns(
        term_months=pl.col("term_months") + (pl.col("status") == "charged_off")
    )

    is_grade_c = (pl.col("status") == "live") & (pl.col("credit_grade") == "C")
    troubled = dated.gather_every(4).with_columns(
        status=pl.when(is_grade_c).then(pl.lit("workout")).otherwise("status")
    )

    def copy(name, loans):
        return loans.with_columns(loan_id=name + pl.col("loan_id"), program=pl.lit(name))

    tape = pl.concat(
        [
            dated,
            copy("troubled", troubled),
            copy("undated", dated.with_columns(paid_date=pl.lit(None, pl.Date))),
            copy("changed", with_another_future(dated)),
            copy("unpaid", leaky.filter(pl.col("status") != "paid").gather_every(4)),
            copy("resolved", dated.filter(pl.col("status") != "live").gather_every(4)),
        ]
    )
    # A ratio that a spreadsheet or pandas would write as inf for some loans.
    tape = tape.with_columns(cover=1 / (pl.col("loan_id").str.tail(1).cast(int)))
    files = {"loans.csv": tape.write_csv(), "macro.csv": economy.long_table().write_csv()}
    settings = QUICK + "[loans]\nextra_features = ['cover']"
    workspace = write_inputs(tmp_path_factory.mktemp("book"), files, settings)
    lossbook("run", workspace)
    return workspace


@pytest.mark.parametrize("horizon", ["1y", "5y", "lifetime"])
def test_the_forecast_for_live_loans_does_not_depend_on_having_payoff_dates(book, horizon):
    query = f"select program, sum(pd_{horizon}) from results.loan_forecasts group by 1"
    defaults = dict(rows(book, query))
    assert defaults["undated"] == pytest.approx(defaults["dated"], rel=0.1)


def test_a_sample_with_every_default_gives_the_whole_books_pd(book):
    with programmes_of(book) as found:
        (dated,) = (programme for programme in found if programme.name == "dated")
        limit = dated.settings.validation.model_copy(update={"max_loans": 2500})
        settings = dated.settings.model_copy(update={"validation": limit})
        whole, sampled = dated.book(), replace(dated, settings=settings).book()
    assert sampled.years["loan_id"].n_unique() == pytest.approx(2500, rel=0.06)
    assert sampled.loss_rows().sort("loan_id").equals(whole.loss_rows())
    exact, near = (forecast(each, fit_models(each, "logit_hazard")) for each in (whole, sampled))
    assert near["loan_id"].equals(exact["loan_id"])
    for name in ("pd_1y", "expected_loss_lifetime"):
        assert near[name].sum() == pytest.approx(exact[name].sum(), rel=0.05)
    assert "a random 25.0% of its loans" in str(list(data_findings(sampled)))


def test_a_samples_past_reserves_and_losses_both_stand_for_the_whole_book(book):
    def reserves(loaded):
        default = pd_contest(loaded, {"pd": pd_models(loaded)["logit_hazard"]}, 5, chooses=False)
        loss = lgd_contest(loaded, {"lgd": lgd_models(loaded)["two_stage"]}, 5, chooses=False)
        share, cut = loaded.sampled_share, default.windows[0].cut
        engine = TapeEngine(loaded, default, loss, last_year=default.final, sampled_share=share)
        return walk_forward(engine, [cut], 1)[0].reserves.select("predicted", "actual").row(-1)

    with programmes_of(book) as found:
        (dated,) = (programme for programme in found if programme.name == "dated")
        limit = dated.settings.validation.model_copy(update={"max_loans": 5000})
        half = replace(dated, settings=dated.settings.model_copy(update={"validation": limit}))
        assert reserves(half.book()) == pytest.approx(reserves(dated.book()), rel=0.25)


def test_programmes_of_any_size_are_pooled_at_one_rate(book):
    with programmes_of(book) as found:
        limit = found[0].settings.validation.model_copy(update={"max_loans": 5000})
        for programme in found:
            settings = programme.settings.model_copy(update={"validation": limit})
            sampled = replace(programme, settings=settings)
            loaded = sampled.book()
            share = sampled.pooled(loaded.years)["loan_id"].n_unique() / loaded.loans.height
            assert share == pytest.approx(0.5, abs=0.04), programme.name
    assert len(found) == 6


def test_past_fits_on_a_sample_of_the_sound_years_forecast_as_many_defaults(book, monkeypatch):
    def forecasts(loaded):
        models = {"logit_hazard": pd_models(loaded)["logit_hazard"]}
        contest = pd_contest(loaded, models, cuts=2, chooses=False)
        return [rows["predicted"].sum() for _, rows in contest.predictions("logit_hazard")]

    with books(book) as (first, *_):
        whole = forecasts(first)
        monkeypatch.setattr(out_of_time, "MOST_SOUND_ROWS", first.years.height // 4)
        thinned = forecasts(first)
    assert thinned != whole and thinned == pytest.approx(whole, rel=0.1)


def test_blocks_of_loans_change_no_forecast(book, monkeypatch):
    with books(book) as (first, *_):
        models = fit_models(first)
    whole = forecast(first, models)
    monkeypatch.setattr("lossbook.projections.projection._BLOCK_LINES", 700)
    assert whole.height > 1400
    assert_frame_equal(forecast(first, models), whole, rel_tol=1e-12)


def test_the_sql_macro_follows_each_programmes_own_models(book):
    assert sql_score_error(book) < 1e-12


def test_each_gets_the_payoff_model_that_its_data_allow(book):
    query = """
        select distinct program, model from results.coefficients
        where model in ('live_share', 'prepayment_hazard') and program like '%dated' order by 1
    """
    assert rows(book, query) == [("dated", "prepayment_hazard"), ("undated", "live_share")]


def test_a_loan_in_workout_is_lost_in_the_reserves_and_in_the_simulation_alike(book):
    workouts = """
        select distinct pd_1y, stage, ecl_12m = ifrs9_allowance, long_run_pd
        from marts.loans join results.loan_forecasts using (loan_id)
            join results.loan_reserves using (loan_id) join results.loan_capital using (loan_id)
        where is_in_workout
    """
    assert rows(book, workouts) == [(1, 3, True, 1)]
    simulated = """
        select value from results.risk_measures
        where (scenario, measure, horizon_months) = ('baseline', 'expected_loss', 27)
    """
    reserved = "select sum(stress_loss) from results.reserves where scenario = 'baseline'"
    assert value(book, simulated) == pytest.approx(value(book, reserved))


def test_a_tape_of_resolved_loans_alone_is_warned_of(book):
    assert findings(book).count("ONLY RESOLVED LOANS") == 1
    assert "Programme resolved: ONLY RESOLVED LOANS" in findings(book)


def test_a_tape_without_repaid_loans_and_with_overwritten_terms_is_warned_of(book):
    assert findings(book).count("NO REPAID LOANS") == findings(book).count("POSSIBLE LEAK") == 1
    assert "Programme unpaid: NO REPAID LOANS" in findings(book)
    assert "Programme unpaid: POSSIBLE LEAK. log_term_months" in findings(book)


@pytest.mark.parametrize(
    ("contest", "models", "names"),
    [
        (pd_contest, pd_models, ["logit_hazard", "logit_hazard_since_approval"]),
        (lgd_contest, lgd_models, ["fractional_logit", "two_stage", "tobit"]),
    ],
)
def test_changing_anything_after_the_cut_leaves_its_fits_and_its_champion_unchanged(
    book, contest, models, names
):
    with books(book) as (changed, dated, *_):
        is_later = pl.col("period_start").dt.year() > CUT
        shifted = changed.years.with_columns(pl.col(*MACRO_COLUMNS) + 5 * is_later)
        changed = replace(changed, years=shifted)
    one, other = (
        contest(each, {name: models(each)[name] for name in names}, cuts=5)
        for each in (dated, changed)
    )
    assert len(one.losses[CUT]) == len(names)
    assert one.losses[CUT] == other.losses[CUT]
    for name in names:
        assert one.test.fits[name, CUT] == other.test.fits[name, CUT]
        assert one.test.fits[name, CUT + 1] != other.test.fits[name, CUT + 1]
