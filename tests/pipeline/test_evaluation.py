"""What a run says of a model's record."""

import duckdb
import polars as pl
import pytest

from dbt_sql import SOURCES
from lossbook_pipeline.modelling.evaluation import rival_findings
from lossbook_pipeline.store.warehouse import Warehouse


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
