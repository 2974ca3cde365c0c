"""What a history's fitted models put in the term loans' tables."""

from collections.abc import Iterator

import polars as pl

from lossbook.arrays import column
from lossbook.histories import HistoryModels
from lossbook.histories.moves import GROUPS, TRANSITIONS
from lossbook.histories.timeline import CHARGED_OFF
from lossbook.histories.workouts import OPEN
from lossbook_pipeline.modelling.evaluation import OUT_OF_TIME


def coefficients(program: str, models: HistoryModels) -> Iterator[pl.DataFrame]:
    tables = {
        ("pd", f"{group}_loan_{transition}"): models.moves.coefficients(group, transition)
        for group in GROUPS
        for transition in TRANSITIONS
    }
    if losses := models.losses:
        for name, fit in (("recovers", losses.recovers), ("severity", losses.severity)):
            if fit:
                table = losses.covariates.coefficients(fit.slopes, fit.errors)
                tables["lgd", f"workout_{name}"] = table
    for (family, model), table in tables.items():
        labels = {"program": program, "family": family, "model": model, "protocol": OUT_OF_TIME}
        yield table.with_columns(**{name: pl.lit(value) for name, value in labels.items()})


def lgd_cases(spells: pl.DataFrame, models: HistoryModels, figures: pl.DataFrame) -> pl.DataFrame:
    """Rows of results.lgd_cases, from the `workouts` and the live lines' forecast."""
    closed = spells.filter(pl.col("outcome") != OPEN).drop_nulls("loss")
    cases = [_case("charge-offs less recoveries", closed, figures, "lgd_lifetime", True)]
    if models.downturn:
        worst = closed.filter((pl.col("month") // 12).is_in(models.downturn.years))
        cases.append(_case("downturn", worst, figures, "downturn_lgd_lifetime"))
    return pl.DataFrame(cases)


def _case(
    name: str, closed: pl.DataFrame, figures: pl.DataFrame, lgd: str, is_in_use: bool = False
) -> dict[str, object]:
    lost = closed.filter(outcome=CHARGED_OFF)
    at_default = column(figures, "pd_lifetime") * column(figures, "ead_lifetime")
    return {
        "lgd_case": name,
        "is_in_use": is_in_use,
        "charge_offs": lost.height,
        "loss_rate": column(lost, "loss").sum() / max(column(lost, "approved_amount").sum(), 1),
        "expected_loss_lifetime": float(at_default @ column(figures, lgd)),
    }
