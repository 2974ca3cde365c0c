"""Out-of-time tests of the PD and LGD models, over all programmes together."""

from collections.abc import Callable, Iterator

import polars as pl

from lossbook.arrays import column
from lossbook.term_loans import predict_out_of_time
from lossbook.validation import default_metrics, loss_metrics, rolling_windows
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.results.loan_books import loan_books
from lossbook_pipeline.results.loan_models import LGD_MODEL, PD_MODEL, about
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.warehouse import Warehouse

# Predicted over actual outside this range is warned of.
_CALIBRATED = (0.75, 1.33)


def store_validation(warehouse: Warehouse, settings: Settings) -> None:
    """Write results.metrics and results.calibration."""
    findings: list[Finding] = []
    defaults, losses = [], []
    for program, book in loan_books(warehouse, settings):
        windows = rolling_windows(
            book.as_of, settings.validation.cuts, settings.validation.test_years
        )
        predictions = predict_out_of_time(book, windows)
        defaults += predictions.defaults
        losses += predictions.losses
        for family, tests, skipped in (
            ("PD", predictions.defaults, predictions.skipped_defaults),
            ("LGD", predictions.losses, predictions.skipped_losses),
        ):
            if skipped:
                cut, reason = max(skipped.items())
                message = (
                    f"{family} is not tested in {len(skipped)} of {len(windows)} out-of-time "
                    f"windows. Through {cut}, {reason}."
                )
                findings += about(program, [(note if tests else warning)(message)])

    metrics, calibration = [], []
    for family, model, tests, measure in (
        ("pd", PD_MODEL, defaults, _default_metrics),
        ("lgd", LGD_MODEL, losses, _loss_metrics),
    ):
        if not any(test.height for test in tests):
            continue
        rows = pl.concat(tests).with_columns(split=pl.col("cut").cast(pl.String))
        table = pl.concat(_by_split(rows, measure)).with_columns(
            family=pl.lit(family), protocol=pl.lit("out_of_time")
        )
        metrics += [table.with_columns(model=pl.lit(name)) for name in (model, "champion")]
        calibration.append(
            rows.group_by("split", calendar_year=pl.col("period_start").dt.year())
            .agg(pl.col("actual", "predicted").sum(), family=pl.lit(family))
            .sort("split", "calendar_year")
        )
        findings += _calibration_findings(family, table)
    warehouse.replace("results.metrics", metrics)
    warehouse.replace("results.calibration", calibration)
    warehouse.record("validation", findings)


def _default_metrics(rows: pl.DataFrame) -> pl.DataFrame:
    return default_metrics(column(rows, "actual"), column(rows, "predicted"))


def _loss_metrics(rows: pl.DataFrame) -> pl.DataFrame:
    return loss_metrics(
        *(column(rows, name) for name in ("actual", "predicted", "approved_amount"))
    )


def _by_split(
    rows: pl.DataFrame, measure: Callable[[pl.DataFrame], pl.DataFrame]
) -> Iterator[pl.DataFrame]:
    for (split,), part in [*rows.group_by("split", maintain_order=True), (("all",), rows)]:
        yield measure(part).with_columns(split=pl.lit(split))


def _calibration_findings(family: str, metrics: pl.DataFrame) -> list[Finding]:
    ratios = metrics.filter(pl.col("metric") == "predicted_over_actual", pl.col("split") != "all")
    off = ratios.filter(~pl.col("value").is_between(*_CALIBRATED))
    if off.is_empty():
        return []
    listed = ", ".join(
        f"{row['value']:.2f} fitted through {row['split']}" for row in off.to_dicts()
    )
    return [
        warning(
            f"Out of time, the {family.upper()} model's predicted over actual is outside "
            f"{_CALIBRATED[0]} to {_CALIBRATED[1]} in {off.height} of {ratios.height} windows "
            f"({listed}). The forecast can be as far out."
        )
    ]
