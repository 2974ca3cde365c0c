"""The demo's report, and the labels of synthetic data."""

import re

import altair as alt
import duckdb

from browser import check_report
from lossbook_pipeline.report import render_report
from lossbook_pipeline.report.chart import Chart
from lossbook_pipeline.store.warehouse import Warehouse
from running import lossbook, value


def test_synthetic_data_is_labelled_wherever_it_shows(demo):
    assert "SYNTHETIC DATA" in (demo / "printed.txt").read_text()
    assert "SYNTHETIC DATA" in lossbook("query", "tranches", "--workspace", demo).stderr
    report = (demo / "reports" / "index.html").read_text()
    assert "SYNTHETIC DATA" in report
    assert all("(synthetic data)" in chart for chart in re.findall("<svg.*?</svg>", report))
    for table in ("marts.loans", "marts.macro_series", "results.metrics", "results.risk_measures"):
        assert value(demo, f"select bool_and(is_synthetic) from {table}")


def test_the_report_is_one_file_with_its_charts(demo):
    report = (demo / "reports" / "index.html").read_text()
    assert report.count("<svg") >= 24 and "could not be drawn" not in report
    assert not re.search(r"<script|(src|href)=\"(?!data:|#)", report)


def test_the_report_charts_the_historys_arrears_roll_rates_and_recoveries(demo):
    report = (demo / "reports" / "index.html").read_text()
    charts = " ".join(re.findall("<svg.*?</svg>", report)).lower()
    for subject in ("arrears", "roll rates", "recover"):
        assert subject in charts


def test_every_chart_is_valid_vega_lite(demo, monkeypatch):
    specs = []
    monkeypatch.setattr(Chart, "svg", lambda chart: specs.append(chart.spec) or "")
    with duckdb.connect(demo / "warehouse.duckdb", read_only=True) as connection:
        render_report(Warehouse(connection, {}))
    assert len(specs) >= 50
    for spec in specs:
        alt.Root.validate(spec)


def test_the_report_in_a_browser(demo):
    check_report(demo, least_charts=50)
