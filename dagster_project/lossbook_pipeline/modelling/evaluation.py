"""From predictions to the rows of results.metrics, results.roc_curves and results.coefficients."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.lgd import LgdFit, TwoStageFit
from lossbook.parallel import Threads
from lossbook.validation import default_metrics, loss_metrics, roc_points
from lossbook.validation.rivals import LAST_YEAR, auc_within_age, yearly_miss
from lossbook.validation.rolling import CHAMPION
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.formatting import year_ranges
from lossbook_pipeline.store.warehouse import Warehouse

OUT_OF_TIME, OUT_OF_SAMPLE, PAPER, POOLED = "out_of_time", "out_of_sample", "paper", "all"
# A programme's own rows have a protocol of their own, so that a query for the pooled ones is sure
# of getting those alone.
BY_PROGRAM = "out_of_time_by_program"
# Predicted over actual outside this range is warned of.
_CALIBRATED = (0.75, 1.33)
_CHANCE_Z = 2.5
_LEAST_YEARS = 5
# So many past reserves, with such a mean miss in logs, are a poor record.
_LEAST_RESERVES, _POOR_RESERVES = 3, 0.5
_SCORED = ("loan_id", "actual", "predicted", "weight", "scale")
_UNFLATTERING = {
    "auc_within_age": ("age_years", auc_within_age),
    "yearly_miss": ("calendar_year", yearly_miss),
}
_NO_END = pl.lit(None, pl.Float64)


class Key(NamedTuple):
    """With no `program`, the rows are pooled over a book's programmes."""

    family: str
    model: str
    protocol: str
    split: str
    program: str | None = None

    @property
    def is_main(self) -> bool:
        """Whether its figures get intervals."""
        if self.program is not None:
            return (self.model, self.split) == (CHAMPION, POOLED)
        return self.model == CHAMPION or not self.split.isdigit()


@dataclass(eq=False)
class Evaluation:
    """Predictions gathered over the programmes, by `Key`."""

    seed: int
    _rows: dict[Key, list[pl.DataFrame]] = field(default_factory=dict)

    def add(self, family: str, model: str, protocol: str, split: str, rows: pl.DataFrame) -> None:
        """`rows` have `loan_id, actual, predicted`, and may have a `weight` or a loss's `scale`."""
        self._keep(_slim(rows), Key(family, model, protocol, split))

    def add_window(
        self, family: str, model: str, cut: int, rows: pl.DataFrame, program: str | None = None
    ) -> None:
        """Test rows with their `calendar_year`, of a fit through `cut`.

        Windows overlap, so the split POOLED takes each year once, from the latest fit before it.
        The rows of a `program` are also scored on their own.
        """
        rows = _slim(rows)
        for split, own in ((str(cut), rows), (POOLED, rows.filter(calendar_year=cut + 1))):
            self._keep(own, Key(family, model, OUT_OF_TIME, split))
            if program is not None:
                self._keep(own, Key(family, model, BY_PROGRAM, split, program))

    def _keep(self, rows: pl.DataFrame, key: Key) -> None:
        if rows.height:
            self._rows.setdefault(key, []).append(rows)

    def tables(self) -> tuple[list[pl.DataFrame], list[pl.DataFrame]]:
        """Metrics and ROC curves. Of single windows, only the champion's get both in full."""
        twins = {key: self._twin(key) for key in self._rows}
        distinct = list(dict.fromkeys(twins.values()))
        scored = dict(zip(distinct, Threads().map(self._scored, distinct), strict=True))
        metrics, curves = [], []
        for key, twin in twins.items():
            labels = {name: pl.lit(value, pl.String) for name, value in key._asdict().items()}
            table, drawn = scored[twin]
            if not key.is_main:
                table = table.with_columns(ci_low=_NO_END, ci_high=_NO_END)
            elif key.program is None:
                curves += [each.with_columns(**labels).drop("family", "program") for each in drawn]
            metrics.append(table.with_columns(**labels))
        return metrics, curves

    def _twin(self, key: Key) -> Key:
        """The champion's or the pool's, if that has the very same rows, to score them only once."""
        pooled = key._replace(protocol=OUT_OF_TIME, program=None) if key.program else key
        for other in (pooled._replace(model=CHAMPION), pooled):
            own, theirs = self._rows[key], self._rows.get(other, [])
            if len(own) == len(theirs) and all(map(pl.DataFrame.equals, own, theirs)):
                return other
        return key

    def _scored(self, key: Key) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        rows, curves = pl.concat(self._rows[key], how="diagonal_relaxed"), []
        actual, predicted, weight, scale = (column(rows, name) for name in _SCORED[1:])
        loans, resamples = (rows["loan_id"], 200) if key.is_main else (None, 0)
        if not key.family.startswith("pd"):
            return loss_metrics(actual, predicted, scale, loans, resamples, self.seed), []
        table = default_metrics(actual, predicted, loans, weight, resamples, self.seed)
        if key.protocol in (OUT_OF_TIME, BY_PROGRAM):
            table = pl.concat([table, _unflattering(rows)], how="diagonal")
        if key.is_main and key.family == "pd":
            curves.append(roc_points(actual, predicted, weight))
        return table, curves


def _slim(rows: pl.DataFrame) -> pl.DataFrame:
    ones = (pl.lit(1.0).alias(name) for name in ("weight", "scale") if name not in rows)
    optional = (pl.col(name).cast(float) for name, _ in _UNFLATTERING.values() if name in rows)
    return rows.with_columns(ones).select(*_SCORED, *optional)


def _unflattering(rows: pl.DataFrame) -> pl.DataFrame:
    found = [(name, measure(rows)) for name, (by, measure) in _UNFLATTERING.items() if by in rows]
    return pl.DataFrame(
        found, {"metric": pl.String, "value": pl.Float64}, orient="row"
    ).drop_nulls()


def coefficient_rows(
    program: str, family: str, model: str, protocol: str, fit: Any
) -> list[pl.DataFrame]:
    """A fit's coefficient table; none for a model that has no coefficients."""
    if isinstance(fit, LgdFit):
        fit = fit.estimator
    if isinstance(fit, TwoStageFit):
        return [
            *coefficient_rows(program, family, f"{model}_any_loss", protocol, fit.any_loss),
            *coefficient_rows(program, family, f"{model}_severity", protocol, fit.severity),
        ]
    if not hasattr(fit, "coefficients"):
        return []
    labels = {"program": program, "family": family, "model": model, "protocol": protocol}
    return [fit.coefficients().with_columns(**{k: pl.lit(v) for k, v in labels.items()})]


def calibration_findings(warehouse: Warehouse, families: Sequence[str]) -> Iterator[Finding]:
    ratios = warehouse.read(
        """
        select
            family, split, max(value) filter (where metric = 'predicted_over_actual') as value,
            coalesce(
                max(value) filter (where metric = 'defaults'),
                max(value) filter (where metric = 'rows')
            ) as events
        from results.metrics
        where model = ? and split != ? and protocol = 'out_of_time' and list_contains(?, family)
        group by all order by all
        """,
        [CHAMPION, POOLED, families],
    ).drop_nulls("value")
    ratio = pl.col("value")
    # With few events, chance alone takes a ratio that far.
    is_beyond_chance = (ratio.sqrt() - 1).abs() * 2 * pl.col("events").sqrt() > _CHANCE_Z
    for (family,), windows in ratios.group_by("family", maintain_order=True):
        off = windows.filter(~ratio.is_between(*_CALIBRATED), is_beyond_chance.fill_null(True))
        listed = ", ".join(
            f"{value:.2f} fitted through {split}" for _, split, value, _ in off.rows()
        )
        if listed:
            yield warning(
                f"Out of time, the {family.split('_')[0].upper()} model's predicted over actual is "
                f"outside {_CALIBRATED[0]} to {_CALIBRATED[1]} in {off.height} of "
                f"{windows.height} windows ({listed}). The forecast can be as far out."
            )


def rival_findings(warehouse: Warehouse, family: str) -> Iterator[Finding]:
    """Only where both forecast the same years, and enough of them to tell anything."""
    misses = warehouse.read(
        """
        select max(value) filter (where model = $2), max(value) filter (where model = $3)
        from results.metrics
        where (family, protocol, metric, split) = ($1, 'out_of_time', 'yearly_miss', $4)
        having (
            select count(*) >= $5 and count_if(model = $2) = count_if(model = $3)
            from results.metrics
            where (family, protocol, metric) = ($1, 'out_of_time', 'defaults')
                and model in ($2, $3) and split != $4
        )
        """,
        [family, CHAMPION, LAST_YEAR, POOLED, 2 * _LEAST_YEARS],
    )
    for own, simple in misses.drop_nulls().iter_rows():
        if own > simple:
            yield warning(
                f"A year ahead, the PD's forecast of defaults has missed by {own:.2f} in logs. "
                f"Repeating last year's rate did better, with {simple:.2f}."
            )


def champion_metrics(warehouse: Warehouse, families: Sequence[str]) -> dict[str, float]:
    query = """
        select family || ' ' || metric, value from results.metrics
        where model = ? and split in ('all', 'at_default', 'held_out') and list_contains(?, family)
            and program is null
    """
    return dict(warehouse.read(query, [CHAMPION, families]).iter_rows())


def reserve_findings(warehouse: Warehouse, family: str) -> Iterator[Finding]:
    """Of the three-year reserves, or of the one-year ones where too few have run their course."""
    query = """
        select year(as_of_date) as year, ln(fsum(predicted) / fsum(actual)) as miss
        from results.reserve_backtest where (family, horizon_months) = (?, ?)
        group by all having fsum(actual) > 0 and fsum(predicted) > 0 order by all
    """
    for years in (3, 1):
        if (rows := warehouse.read(query, [family, 12 * years])).height >= _LEAST_RESERVES:
            misses = column(rows, "miss")
            if np.abs(misses).mean() > _POOR_RESERVES:
                yield warning(
                    f"PAST RESERVES MISSED. From the ends of {year_ranges([*rows['year']])}, the "
                    f"{years}-year reserve was from {np.exp(misses.min()):.2f} to "
                    f"{np.exp(misses.max()):.2f} times the loss that followed. Today's can be "
                    "as far out. See `lossbook query reserve_backtest`."
                )
            return
