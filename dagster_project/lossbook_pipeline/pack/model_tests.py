"""The model document's tests and coefficients."""

import polars as pl

from lossbook_pipeline.closing.evidence import FIGURES
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.modelling.evaluation import OUT_OF_TIME
from lossbook_pipeline.pack import methods_in_words as words
from lossbook_pipeline.pack.allowance_tables import money
from lossbook_pipeline.pack.document import Document
from lossbook_pipeline.pack.evidence_tables import texts
from lossbook_pipeline.report.tables import Kind, Table, in_words

_BOOKS = {"": "Term loans", "cre": "Facilities", "card": "Cards"}
_BIAS = {"Predicted over actual": ("champion", "predicted_over_actual")}
_ERROR = {"Error": ("champion", "rmse"), **_BIAS}
# By kind of model, each column's model and metric.
_COLUMNS = {
    "pd": {
        "AUC": ("champion", "auc"),
        "AUC of age alone": ("age_alone", "auc"),
        **_BIAS,
        "Yearly miss": ("champion", "yearly_miss"),
        "Miss of last year's rate": ("last_year_rate", "yearly_miss"),
    },
    "lgd": {**_ERROR, "Error of the past mean": ("past_mean", "rmse")},
    "ead": {
        **_ERROR,
        "Error if fully drawn": ("fully_drawn", "rmse"),
        "Error of today's balance": ("carried_forward", "rmse"),
    },
}
_HORIZONS = {36: "three years", 27: "nine quarters", 12: "one year"}


def _rows(version: Record, name: str) -> pl.DataFrame:
    return version.table(name) if version.has(name) else pl.DataFrame()


def _named(family: str) -> str:
    return _BOOKS.get(family.partition("_")[2], family)


def rivals(document: Document, version: Record) -> None:
    metrics = _rows(version, "metrics")
    if metrics.height:
        metrics = metrics.filter(protocol=OUT_OF_TIME)
        metrics = metrics.with_columns(pl.col("model").str.replace(r"_lag_\d+$", ""))
    tested = metrics.filter(model="champion")["family"].to_list() if metrics.height else []
    if families := list(dict.fromkeys(tested)):
        document.text(words.TESTS)
    for family in families:
        kind = family.partition("_")[0]
        if columns := _COLUMNS.get(kind):
            document.heading(f"{_named(family)}: {kind.upper()}", 2)
            document.table(_scores(metrics.filter(family=family), columns))
    _of_the_untested(document, version, bool(families))


def _scores(metrics: pl.DataFrame, columns: dict[str, tuple[str, str]]) -> Table:
    values = {
        tuple(key): value
        for *key, value in metrics["split", "model", "metric", "value"].fill_nan(None).rows()
    }
    known = {header: key for header, key in columns.items() if ("all", *key) in values}
    numbers: list[tuple[str, Kind]] = [(header, "number") for header in known]
    table = Table("", "", [*texts("Fitted through"), *numbers])
    for split in sorted(metrics.filter(model="champion")["split"].unique()):
        row = table.add(in_words(split), *(values.get((split, *key)) for key in known.values()))
        table.styles |= {row: "total"} if split == "all" else {}
    return table


def _of_the_untested(document: Document, version: Record, has_tests: bool) -> None:
    figures = _rows(version, FIGURES)
    is_borrowed = pl.col("method").is_in(["industry", "remaining life"])
    names = (
        figures.filter(is_borrowed)["program"].unique().sort().to_list() if figures.height else []
    )
    if names:
        document.text(
            f"The forecasts of {', '.join(names)} are not tested on the lender's own loans, which "
            "have too few defaults for a test to tell anything. Section 5 sets them beside other "
            "lenders'."
        )
    elif not has_tests:
        document.text("The record holds no test.")


def past_reserves(document: Document, version: Record) -> None:
    rows = _rows(version, "reserve_backtest")
    if rows.is_empty():
        document.text(
            "The record holds none. Only a programme with fitted models and some years behind it "
            "has them."
        )
        return
    document.text(words.PAST_RESERVES)
    # An earlier release tested term loans alone, and kept no figure for the economy that came.
    usual = {"family": pl.lit("pd"), "predicted_as_it_went": pl.lit(None, pl.Float64)}
    rows = rows.with_columns(**{name: own for name, own in usual.items() if name not in rows})
    for (family,), own in rows.group_by("family", maintain_order=True):
        months = next(
            (each for each in _HORIZONS if each in own["horizon_months"]), own["horizon_months"][0]
        )
        names = ", ".join(own["program"].drop_nulls().unique().sort()) or _named(str(family))
        document.heading(f"{names}: over {_HORIZONS.get(months, f'{months} months')}", 2)
        columns = money("Reserve", "Knowing the economy", "Loss that came")
        table = Table("", "", [("Year-end", "date"), *columns, ("Reserve over loss", "number")])
        figures = pl.col("predicted", "predicted_as_it_went", "actual")
        sums = (
            own.filter(horizon_months=months)
            .group_by("as_of_date")
            .agg(pl.when(figures.count() > 0).then(figures.sum()))
        )
        added = table.extend(sums.sort("as_of_date").rows())
        table.ratio([*added, table.total("All", added)], 4, 1, 3)
        document.table(table)


def coefficients(document: Document, version: Record) -> None:
    rows = _rows(version, "coefficients")
    if (
        rows.is_empty()
        or (rows := rows.filter(protocol=OUT_OF_TIME).remove(family="ews")).is_empty()
    ):
        return
    document.heading("Appendix: the fitted coefficients")
    document.text(
        "A term with an estimate above 0 raises what its model gives. The record has them in full."
    )
    # A forecast that is the mean of several models has the mean's coefficients listed too.
    is_mean = pl.col("model") == "combination"
    is_part = is_mean.any().over("program", "family") & pl.col("model").str.starts_with(
        "logit_hazard"
    )
    for (program, family, model), own in rows.remove(is_part).group_by(
        "program", "family", "model", maintain_order=True
    ):
        kind = str(family).partition("_")[0].upper()
        document.heading(f"{program}, {kind}: {str(model).replace('_', ' ')}", 3)
        table = Table("", "", [*texts("Term"), ("Estimate", "year"), ("Standard error", "year")])
        for term, *figures in own["term", "estimate", "standard_error"].fill_nan(None).rows():
            table.add(term, *(None if each is None else f"{each:.4g}" for each in figures))
        document.table(table)
