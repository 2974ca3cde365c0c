"""A few dbt models, built from input files in memory. It is far quicker than a whole run."""

import duckdb
import jinja2
import yaml

from lossbook_pipeline.settings import load_settings
from lossbook_pipeline.store.raw_tables import load_inputs
from lossbook_pipeline.store.warehouse import Warehouse
from running import CHECKOUT
from tapes import read

DBT = CHECKOUT / "dbt"
SOURCES = {
    f"{source['name']}.{table['name']}": {
        "schema": source["name"],
        "description": "",
        "columns": {each["name"]: each | {"description": ""} for each in table["columns"]},
    }
    for path in DBT.glob("models/**/*.yml")
    if "sources:" in (text := path.read_text())
    for source in yaml.load(text, yaml.CSafeLoader)["sources"]
    for table in source["tables"]
}
MACROS = "".join(path.read_text() for path in DBT.glob("macros/*.sql"))


def built(workspace, files, *models):
    """A warehouse that holds the files, the named models and those that they refer to."""
    warehouse = Warehouse(duckdb.connect(config={"threads": 1}), SOURCES)
    load_inputs(warehouse, read(workspace, files), load_settings(workspace))
    for model in models:
        _build(warehouse, model)
    return warehouse


def _build(warehouse, model):
    (path,) = DBT.glob(f"models/**/{model}.sql")
    schema = path.relative_to(DBT / "models").parts[0]
    if not warehouse.exists(table := f"{schema}.{model}"):
        sql = jinja2.Template(MACROS + path.read_text()).render(
            ref=lambda name: _build(warehouse, name),
            source=lambda schema, name: f"{schema}.{name}",
            config=lambda **_: "",
            var=lambda _, default: default,
        )
        warehouse.connection.execute(f"create schema if not exists {schema}")
        warehouse.connection.execute(f"create table {table} as {sql}")
    return table
