"""What a run says of a model's record."""

import duckdb
import polars as pl
import pytest

from dbt_sql import SOURCES
from lossbook_pipeline.modelling.evaluation import Evaluation, champion_metrics, rival_findings
from lossbook_pipeline.store.warehouse import Warehouse
from releases.pinned import RELEASES


@pytest.mark.parametrize(
    ("years", "miss", "is_told"), [(5, 0.4, True), (5, 0.2, False), (4, 0.4, False)]
)
def test_a_forecast_that_loses_to_last_years_rate_says_so(years, miss, is_told):
    warehouse = Warehouse(duckdb.connect(), SOURCES)
    rows = [
        (model, str(year), "defaults", 9.0)
        for model in ("champion", "last_year_rate")
        for year in range(years)
    ]
    rows += [
        ("champion", "all", "yearly_miss", miss),
        ("last_year_rate", "all", "yearly_miss", 0.3),
    ]
    metrics = pl.DataFrame(rows, ["model", "split", "metric", "value"], orient="row")
    warehouse.replace("audit.input_files", [])
    labelled = metrics.with_columns(family=pl.lit("pd"), protocol=pl.lit("out_of_time"))
    warehouse.replace("results.metrics", [labelled], families=["pd"])
    assert len(list(rival_findings(warehouse, "pd"))) == is_told


def test_a_model_has_the_champions_figures_only_if_it_made_the_same_predictions():
    evaluation, actual = Evaluation(seed=1), [0.0, 0.0, 1.0, 1.0]
    good, poor = [0.1, 0.2, 0.3, 0.4], [0.1, 0.3, 0.2, 0.4]
    for model, predicted in {"same": good, "other": poor, "champion": good}.items():
        rows = pl.DataFrame({"loan_id": list("abcd"), "actual": actual, "predicted": predicted})
        evaluation.add_window("pd", model, 2010, rows.with_columns(calendar_year=2011))
    metrics, curves = map(pl.concat, evaluation.tables())
    found = metrics.filter(metric="auc").select("model", "split", "value", "ci_high").rows()
    assert found == [
        *(("same", "2010", 1, None), ("same", "all", 1, 1)),
        *(("other", "2010", 0.75, None), ("other", "all", 0.75, 1)),
        *(("champion", "2010", 1, 1), ("champion", "all", 1, 1)),
    ]
    assert curves.filter(split="2010")["model"].unique().to_list() == ["champion"]


def test_each_programme_is_scored_alone_and_a_released_query_still_reads_the_pool():
    evaluation, actual = Evaluation(seed=1), [0.0, 0.0, 1.0, 1.0]
    for program, predicted in {"good": [0.1, 0.2, 0.3, 0.4], "poor": [0.3, 0.4, 0.1, 0.2]}.items():
        ids = [program + each for each in "abcd"]
        rows = pl.DataFrame({"loan_id": ids, "actual": actual, "predicted": predicted})
        evaluation.add_window(
            "pd", "champion", 2010, rows.with_columns(calendar_year=2011), program
        )
    warehouse = Warehouse(duckdb.connect(), SOURCES)
    warehouse.replace("audit.input_files", [])
    warehouse.replace("results.metrics", evaluation.tables()[0], families=["pd"])
    aucs = "select program, value from results.metrics where (split, metric) = ('all', 'auc')"
    assert dict(warehouse.read(aucs).rows()) == {None: 0.5, "good": 1, "poor": 0}
    assert champion_metrics(warehouse, ["pd"])["pd auc"] == 0.5
    for release in RELEASES:
        found = warehouse.read(release.examples("query")["validation"])
        assert found["auc"].to_list() == [0.5, 0.5]
