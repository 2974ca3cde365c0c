"""The projection of any book's lines by the industry's experience, at the lender's own levels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from lossbook.arrays import Floats, Integers
from lossbook.industry import loans
from lossbook.industry.credibility import Credibility
from lossbook.industry.curve import SERIES, UNEMPLOYMENT
from lossbook.industry.projection import FIGURES, Stated, TypeProjection
from lossbook.projections import Forecaster, Projection
from lossbook.projections.projection import in_blocks, years_left
from lossbook.scenarios import Outlook, Reversion

INDUSTRY = "industry"
# Single losses are as spread out as a beta distribution of this concentration.
_CONCENTRATION = 1.5


@dataclass(frozen=True, eq=False)
class IndustryForecaster(Forecaster):
    """`by_type` has a programme's commonest type first. It serves lines of any type that it lacks.

    Lines may have a `loan_type`, `rating_class`, `first_rating_class`, `credit_score`,
    `collateral_value` and `collateral_kind`. `stated` has the lender's own yearly PD and LGD by
    `risk_rating`; either may be None.
    """

    by_type: Mapping[str, Credibility]
    economy: Reversion
    stated: Stated = field(default_factory=dict)

    @property
    def main(self) -> Credibility:
        return next(iter(self.by_type.values()))

    def project(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> Projection:
        return next(self.project_each(lines, [outlook], quarters))

    def project_each(
        self, lines: pl.DataFrame, outlooks: Sequence[Outlook], quarters: int
    ) -> Iterator[Projection]:
        return (ahead for ahead, _ in self.with_workings(lines, outlooks, quarters))

    def with_workings(
        self, lines: pl.DataFrame, outlooks: Sequence[Outlook], quarters: int
    ) -> Iterator[tuple[Projection, dict[str, Floats]]]:
        """Each projection, with all the figures of `TypeProjection.under`."""
        parts = list(self._parts(lines, quarters))
        for outlook in outlooks:
            found = [own.under(outlook.of_lines(rows)) for rows, own in parts]
            whole = found[0]
            if len(parts) > 1:
                order = np.argsort(np.concatenate([rows for rows, _ in parts]))
                whole = {k: np.hstack([each[k] for each in found])[:, order] for k in whole}
            economy = {name: whole[name] for name in SERIES}
            pd, lgd, ead, survival, balance = (whole[name] for name in FIGURES)
            yield Projection(lines, pd, lgd, ead, survival, balance, economy), whole

    def _parts(
        self, lines: pl.DataFrame, quarters: int
    ) -> Iterator[tuple[Integers, TypeProjection]]:
        places = {name: place for place, name in enumerate(self.by_type)}
        kind = np.zeros(lines.height, np.int64)
        if "loan_type" in lines and lines.height:
            kind = lines["loan_type"].replace_strict(places, default=0).to_numpy()
        for place, start in enumerate(self.by_type.values()):
            if len(rows := np.flatnonzero(kind == place)) or not (lines.height or place):
                own = lines if len(rows) == lines.height else lines[rows]
                yield rows, TypeProjection(own, start, self.economy, self.stated, quarters)

    def by_line(self, lines: pl.DataFrame, figure: str) -> Floats:
        """Each line's value of that attribute of a `TypeProjection`."""
        found = np.zeros(lines.height)
        for rows, own in self._parts(lines, 4):
            found[rows] = getattr(own, figure)
        return found

    def pd_at_origination(self, lines: pl.DataFrame) -> Floats:
        """With its first rating or else a pass, no arrears, and the economy at its long run."""
        first = pl.col("first_rating_class") if "first_rating_class" in lines else pl.lit(None)
        now = pl.col("rating_class") if "rating_class" in lines else pl.lit(None, pl.String)
        sound = lines.drop(f"national_{UNEMPLOYMENT}", strict=False).with_columns(
            **dict.fromkeys((*SERIES, "days_past_due"), pl.lit(None, pl.Float64)),
            is_past_due=False,
            is_in_default=False,
            rating_class=pl.coalesce(first, pl.when(now.is_not_null()).then(pl.lit("pass"))),
        )
        lives = (self.project(each, Outlook(), 4 * years_left(each)) for each in in_blocks(sound))
        return np.concatenate([each.pd.sum(axis=0) for each in lives])

    def effects(self, lines: pl.DataFrame) -> pl.DataFrame:
        parts = (pl.DataFrame({"row": at, **own.effects()}) for at, own in self._parts(lines, 4))
        return pl.concat(parts).sort("row").drop("row")

    def long_run_scales(self, lines: pl.DataFrame) -> Floats:
        return self.by_line(lines, "long_run_scale")

    def downturn_lgd(self, lgd: Floats) -> Floats:
        """In the worst economy of the industry's record."""
        known = self.main.known
        worst = known.loss_index(np.array(known.curve.span[1]))
        return loans.with_odds(lgd, np.exp(known.traits.severity_share * worst))

    @property
    def method(self) -> str:
        return INDUSTRY

    @property
    def reversion(self) -> Reversion:
        return self.economy

    @property
    def lgd_concentration(self) -> float:
        return _CONCENTRATION
