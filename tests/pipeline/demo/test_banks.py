"""The demo's early warning of bank crises."""

import pytest

from running import CHECKOUT, report_pages, rows, value


def test_the_banks_are_of_the_papers_size_and_beat_their_capital_ratio_out_of_time(demo):
    assert value(demo, "select count(*) from marts.bank_periods") == pytest.approx(12_800, rel=0.02)
    assert value(demo, "select count(distinct bank_id) from marts.bank_events") == 31
    assert value(demo, "select count(*) from results.bank_indicators") == 20
    query = """
        select model, value from results.metrics
        where (family, split, metric) = ('ews', 'all', 'average_precision')
    """
    found = dict(rows(demo, query))
    assert found["champion"] == found["weighted_average"] > found["cet1_ratio"] + 0.1
    run_up = [
        p
        for (p,) in rows(
            demo, "select probability from results.bank_run_up order by periods_before"
        )
    ]
    assert len(run_up) == 9 and run_up[0] > run_up[-1]


def test_the_watch_list_is_the_backtests_last_period_and_its_signals_are_counted_alike(demo):
    query = """
        select count(*), max(abs(probability - weighted_average)), avg(is_signal::int),
            avg(is_on_watch::int)
        from results.bank_watch_list join results.bank_scores using (bank_id, period_start)
    """
    last = """
        select banks, 0, vulnerable_share, watch_share from results.bank_trends
        order by period_start desc
    """
    assert rows(demo, query)[0] == pytest.approx(rows(demo, last)[0])
    hits = """
        select count(*) from results.bank_scores
        join marts.bank_outcomes using (bank_id, period_start)
        join results.bank_thresholds using (window_start)
        where (horizon, model, preference) = (3, 'lasso', 0.9)
            and is_broad_crisis and lasso > threshold
    """
    stored = "select value from results.bank_signals where (model, preference, metric) = (?, ?, ?)"
    assert value(demo, hits) == value(demo, stored, "lasso", 0.9, "hits") > 0


def test_the_year_ahead_leads_and_stands_beside_the_capital_ratio_on_the_same_rows(demo):
    query = """
        select metric, value from results.metrics where (family, model, split) = ('ews', ?, 'all')
    """
    own, rival = (dict(rows(demo, query, name)) for name in ("year_ahead", "year_ahead_cet1_ratio"))
    counts = "select count(is_crisis), sum(is_crisis::int) from results.bank_year_ahead"
    assert {(each["rows"], each["defaults"]) for each in (own, rival)} == set(rows(demo, counts))
    assert own["auc"] > max(0.75, rival["auc"])
    ranks = [row[0] for row in rows(demo, (CHECKOUT / "sql" / "watch_list.sql").read_text())]
    assert ranks[:3] == [1, 2, 3] and ranks[-1] is None
    page = report_pages(demo)["banks.html"]
    assert page.index("for a crisis within a year") < page.index("for a crisis 3 months on")


def test_every_pair_of_indicators_has_its_correlations(demo):
    query = """
        select correlation, standardised_correlation from results.bank_correlations
        where (indicator, other_indicator) = ('lcr', 'npl_ratio')
    """
    ((raw, standardised),) = rows(demo, query)
    assert raw == pytest.approx(value(demo, "select corr(lcr, npl_ratio) from marts.bank_periods"))
    assert raw < 0 < standardised
    assert value(demo, "select count(*) from results.bank_correlations") == 400
