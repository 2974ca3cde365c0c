"""The planted books' facilities and cards, and the whole bank that they join."""

import polars as pl
import pytest

from lossbook_pipeline.sample import CARDS_FILE, CORPORATE_FILE, FACILITIES_FILE, facilities
from running import lossbook, report_text, rows, value

pytestmark = pytest.mark.slow


def test_the_facilities_have_the_shape_of_luo_and_murphys_table_5(planted):
    query = """
        select variable, facilities, mean, standard_deviation from results.facility_statistics
        where (facility_type, topic) = ('construction', 'regressors')
    """
    published = {
        "eadf": (0.797, 0.264),
        "auf": (-0.063, 0.262),
        "log_size": (15.276, 1.101),
        "utilisation": (0.862, 0.264),
        "reserves": (0.203, 7.364),
        "is_homebuilder": (0.594, 0.491),
        "house_price_change": (0.0063, 0.055),
        "cre_price_change": (0.065, 0.047),
        "bbb_spread_change": (0.196, 0.64),
    }
    found = rows(planted, query)
    assert len(found) == len(published)
    for name, count, mean, spread in found:
        assert count == 1777
        assert mean == pytest.approx(published[name][0], abs=0.15 * published[name][1]), name
        assert spread == pytest.approx(published[name][1], rel=0.1), name
    undefined = """
        select avg((undefined_reason is not distinct from 'fully drawn')::int)
        from results.conversion_measures where (facility_type, measure) = ('construction', 'leq')
    """
    assert value(planted, undefined) == pytest.approx(0.57, abs=0.025)


@pytest.mark.parametrize(("model", "utilisation"), [("table_6_6", 0), ("table_7_1", -1)])
def test_the_planted_ead_coefficients_are_recovered(planted, model, utilisation):
    query = "select term, estimate, standard_error from results.coefficients where model = ?"
    fitted = {term: (estimate, error) for term, estimate, error in rows(planted, query, model)}
    for term, truth in facilities.TRUE_EADF.items():
        estimate, error = fitted[term]
        # One outlier settles the reserves' effect, and a robust error cannot see its noise.
        error = 0.2 / 310 if term == "reserves" else error
        assert abs(estimate - truth - utilisation * (term == "utilisation")) < 3 * error, term
    for term in ("log_size", "utilisation", "reserves_if_not_fully_drawn", "is_homebuilder"):
        assert abs(facilities.TRUE_EADF[term]) > 5 * fitted[term][1]
    fits = "select count(distinct model) from results.coefficients where model like 'table%'"
    assert value(planted, fits) == 11


def test_the_defaults_found_from_payments_are_the_true_ones(planted):
    truth = pl.read_csv(planted / "inputs" / CARDS_FILE, try_parse_dates=True).filter(
        "true_is_default"
    )
    found = rows(
        planted, "select account_id, period_start from marts.account_months where is_default"
    )
    assert len(found) > 500 and set(found) == set(truth.select("account_id", "month").rows())


@pytest.mark.parametrize(
    ("book", "line", "lgd"),
    [("cre_facilities", "facility", facilities.TRUE_LGD), ("cards", "account", 0.8)],
)
def test_each_panels_losses_agree_from_line_to_reserve_and_simulation(planted, book, line, lgd):
    losses = f"results.{line}_losses"
    assert (
        value(planted, f"select max(abs(pd_1y * lgd_1y * ead_1y - expected_loss_1y)) from {losses}")
        < 1e-3
    )
    modelled = f"select avg(lgd_1y) from {losses} where program != 'corporate'"
    assert value(planted, modelled) == pytest.approx(lgd, abs=0.03)
    assert rows(
        planted,
        f"select distinct pd_1y = 1 from {losses} where stage = 3 and scenario = 'baseline'",
    ) == [(True,)]
    stress = dict(rows(planted, f"select scenario, sum(stress_loss) from {losses} group by 1"))
    assert stress["upside"] < stress["baseline"] < stress["downside"]
    reserved = "select scenario, sum(stress_loss) from results.reserves where book = ? group by 1"
    assert dict(rows(planted, reserved, book)) == pytest.approx(stress)
    simulated = """
        select scenario, value from results.risk_measures
        where (book, measure, horizon_months) = (?, 'expected_loss', 27)
    """
    del stress["weighted"]
    assert dict(rows(planted, simulated, book)) == pytest.approx(stress)


def test_the_panels_forecasts_hold_out_of_time(planted):
    query = """
        select family, value from results.metrics
        where (model, split, metric) = ('champion', 'all', 'predicted_over_actual')
            and program is null
    """
    ratios = dict(rows(planted, query))
    for family in ("pd_cre", "pd_card", "ead_cre", "ead_card"):
        assert ratios[family] == pytest.approx(1, abs=0.15), family
    tested = """
        select count(distinct (model, split)) from results.metrics
        where (family, protocol) = ('ead_card', 'paper')
    """
    assert value(planted, tested) == 7 * 2 * 2


def test_the_panels_past_reserves_meet_the_losses_that_followed(planted):
    totals = """
        select sum(predicted), sum(actual), min(year(as_of_date)) from results.reserve_backtest
        where horizon_months = 12 and family = ?
    """
    ((predicted, actual, first),) = rows(planted, totals, "pd_card")
    lost = """
        select 0.8 * sum(exposure_at_default)
        from marts.accounts join marts.account_months using (account_id)
        where is_default and year(default_period) > ?
            and first_period_at_risk <= date_trunc('year', default_period)
    """
    assert actual == pytest.approx(value(planted, lost, first))
    assert predicted == pytest.approx(actual, rel=0.2)
    ((predicted, actual, first),) = rows(planted, totals, "pd_cre")
    # A few large facilities make most of the loss.
    error = """
        select sqrt(sum(cumulative_charge_offs ** 2)) from marts.facilities
        where facility_type = 'construction' and year(default_period) > ?
    """
    assert predicted == pytest.approx(actual, abs=2.5 * value(planted, error, first))
    page = report_text(planted)
    assert page.count("expected of the lines then performing") == 3


def test_the_whole_bank_adds_the_expected_losses_and_diversifies_the_tail(planted):
    query = """
        select book, value from results.risk_measures
        where (scenario, horizon_months, measure) = ('unconditional', 12, ?)
            and coalesce(level, 0.99) = 0.99
    """
    mean, tail = (dict(rows(planted, query, measure)) for measure in ("expected_loss", "es"))
    assert mean.pop("whole_bank") == pytest.approx(sum(mean.values()))
    # The facilities are nearly all of the sum, and the bank is simulated on paths of its own.
    bank = tail.pop("whole_bank")
    assert len(mean) == 3 and tail["cre_facilities"] < bank < 1.01 * sum(tail.values())


def test_every_books_loss_path_adds_up_to_its_stress_loss(planted):
    paths = "select (book, scenario), sum(losses) from results.loss_paths where quarter <= 9"
    reserves = "select (book, scenario), sum(stress_loss) from results.reserves"
    found, expected = (dict(rows(planted, f"{query} group by 1")) for query in (paths, reserves))
    assert found == pytest.approx(expected) and len({book for book, _ in found}) == 3


def test_a_defaulted_facility_is_reserved_only_for_what_is_left_to_lose(planted):
    query = """
        select count(*), sum(ecl_lifetime) from results.facility_losses
        join marts.facilities using (facility_id)
        where (scenario, stage) = ('weighted', 3) and program = 'construction'
            and cumulative_charge_offs > 0
    """
    assert rows(planted, query)[0] == pytest.approx((36, 38.4e6), rel=0.01)


def test_the_corporate_facilities_are_reserved_for_as_the_files_have_them(planted):
    reports = pl.read_csv(planted / "inputs" / CORPORATE_FILE)
    owed = reports.filter(pl.col("ReportDate") == pl.max("ReportDate"))["UtilizedExposure"].sum()
    query = """
        select sum(exposure), bool_and(ecl_lifetime > 0 or exposure = 0)
        from results.facility_losses where (scenario, program) = ('weighted', 'corporate')
    """
    assert rows(planted, query) == [(owed, True)]


def test_cecl_leaves_out_the_cards_future_drawings(planted):
    query = """
        select sum(ecl_lifetime) / sum(ifrs9_lifetime), max(ecl_lifetime) filter (exposure = 0),
            bool_and(ifrs9_allowance = if(stage = 1, ecl_12m, ifrs9_lifetime))
        from results.account_losses
    """
    ((share, of_undrawn, is_ifrs_9_whole),) = rows(planted, query)
    assert share < 0.9 and not of_undrawn and is_ifrs_9_whole


def test_every_book_has_capital_tranches_and_a_backtest(planted):
    classes = "select book, exposure_class from results.capital where capital > 0"
    assert set(rows(planted, classes)) == {
        ("term_loans", "corporate"),
        ("cre_facilities", "hvcre"),
        ("cre_facilities", "corporate"),
        ("cards", "revolving"),
    }
    assert value(planted, "select count(distinct book) from results.tranches") == 3
    for line in ("facility", "account"):
        assert (
            value(planted, f"select count(distinct calendar_year) from results.{line}_backtest")
            == 3
        )


@pytest.mark.parametrize(("file", "line"), [(FACILITIES_FILE, "facility"), (CARDS_FILE, "account")])
def test_the_stored_models_score_a_panel_as_the_run_did(planted, tmp_path, file, line):
    output = tmp_path / "scores.parquet"
    lossbook("score", planted / "inputs" / file, "--workspace", planted, "-o", output)
    scores = pl.read_parquet(output).drop_nulls("pd_1y")[f"{line}_id", "expected_loss_1y"]
    query = f"""
        select {line}_id, expected_loss_1y from results.{line}_losses
        where scenario = ? and program != 'corporate'
    """
    assert dict(scores.rows()) == pytest.approx(dict(rows(planted, query, "baseline")))
