"""A programme's own models, believed as far as its record goes. The industry gives the rest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats
from lossbook.industry.forecaster import IndustryForecaster
from lossbook.projections import Forecaster, Projection
from lossbook.projections.mixture import mixed, scaled, with_lgd
from lossbook.projections.wrapper import Wrapper
from lossbook.scenarios import Outlook, Reversion

Workings = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Fitted:
    """Models with their `share` of the forecast.

    Those that are `is_shared` were fitted on all of the lender's programmes of the type. With
    `keeps_lgd`, their LGD is taken as it is.
    """

    models: Forecaster
    share: float
    is_shared: bool = False
    keeps_lgd: bool = False


@dataclass(frozen=True, eq=False)
class Blend(Wrapper):
    """A mixture of the `fitted` models and the `industry`, which has the share that they leave.

    The models also borrow what their record cannot have shown: the response to a slump, the LGD in
    another market, and the risk of older loans.
    """

    fitted: Sequence[Fitted]
    industry: IndustryForecaster

    @property
    def own(self) -> Forecaster:
        return self.fitted[0].models

    def project(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> Projection:
        return next(self.project_each(lines, [outlook], quarters))

    def project_each(
        self, lines: pl.DataFrame, outlooks: Sequence[Outlook], quarters: int
    ) -> Iterator[Projection]:
        paths = [Outlook(), *(each for each in outlooks if each.has_a_path)]
        of_industry = self.industry.with_workings(lines, paths, quarters)
        of_models = [each.models.project_each(lines, paths, quarters) for each in self.fitted]
        mixing = _Mixing(self, lines, *next(of_industry), [next(each) for each in of_models])
        for outlook in outlooks:
            if outlook.has_a_path:
                yield mixing.under(*next(of_industry), [next(each) for each in of_models])
            else:
                yield mixing.baseline()

    def first_year(self, lines: pl.DataFrame) -> Projection:
        usual = next(self.industry.with_workings(lines, [Outlook()], 4))
        years = [each.models.first_year(lines) for each in self.fitted]
        return _Mixing(self, lines, *usual, years).baseline()

    def pd_at_origination(self, lines: pl.DataFrame) -> Floats | None:
        found = [each.models.pd_at_origination(lines) for each in self.fitted]
        level = self.industry.by_line(lines, "among_siblings")
        older, total = self.industry.by_line(lines, "mean_unseen_seasoning"), 0.0 * level
        shares = self.shares(lines)
        for each, pd, share in zip(self.fitted, found, shares, strict=False):
            if pd is None:
                return None
            total += share * (pd * older * (level if each.is_shared else 1)).clip(max=1)
        return total + (
            shares[-1] * self.industry.pd_at_origination(lines) if shares[-1].any() else 0
        )

    def shares(self, lines: pl.DataFrame) -> list[Floats]:
        """By line, that of each of `fitted` and then the industry's. A stated PD or LGD wins."""
        is_modelled = 1 - self.industry.by_line(lines, "is_stated")
        own = [each.share * is_modelled for each in self.fitted]
        return [*own, (1 - sum(own, 0 * is_modelled)).round(12)]

    def long_run_scales(self, lines: pl.DataFrame) -> Floats:
        """A record's own mean is the long run only as far as it has seen a cycle."""
        seen = self.industry.by_line(lines, "economy_weight") * (1 - self.shares(lines)[-1])
        own, usual = self.own.long_run_scales(lines), self.industry.long_run_scales(lines)
        return np.asarray(seen * own + (1 - seen) * usual)

    def downturn_lgd(self, lgd: Floats) -> Floats:
        own, usual = self.own.downturn_lgd(lgd), self.industry.downturn_lgd(lgd)
        seen = self.industry.main.economy_weight
        return usual if own is None else seen * own + (1 - seen) * usual

    def candidates(self) -> Mapping[str, tuple[float, Forecaster]]:
        first, *others = self.fitted
        return {
            name: (weight, replace(self, fitted=[replace(first, models=alone), *others]))
            for name, (weight, alone) in self.own.candidates().items()
        }

    @property
    def reversion(self) -> Reversion | None:
        return self.own.reversion

    @property
    def macro_ranges(self) -> Mapping[str, tuple[float, float]]:
        return self.own.macro_ranges


class _Mixing:
    """Some lines' baselines, which every other outlook is measured from."""

    def __init__(
        self,
        blend: Blend,
        lines: pl.DataFrame,
        usual: Projection,
        workings: Workings,
        own: list[Projection],
    ) -> None:
        self._blend, self._lines, self._usual, self._workings = blend, lines, usual, workings
        self._own, self._shares = own, blend.shares(lines)
        self._seen, self._level, self._is_by_collateral = (
            blend.industry.by_line(lines, name)
            for name in ("economy_weight", "among_siblings", "is_by_collateral")
        )

    def baseline(self) -> Projection:
        return self._mixed(self._usual, self._workings, self._own)

    def under(self, usual: Projection, workings: Workings, own: list[Projection]) -> Projection:
        response, moved = workings["response"] / self._workings["response"], []
        for fitted, before, after in zip(self._blend.fitted, self._own, own, strict=True):
            lgd = (before.lgd + usual.lgd - self._usual.lgd).clip(0, 1)
            borrowed = with_lgd(scaled(before, response), after.lgd if fitted.keeps_lgd else lgd)
            moved.append(mixed([(self._seen, after), (1 - self._seen, borrowed)]))
        return self._mixed(usual, workings, moved)

    def _mixed(self, usual: Projection, workings: Workings, own: list[Projection]) -> Projection:
        weight, parts = workings["severity_weight"] * (1 - self._is_by_collateral), []
        for fitted, ahead in zip(self._blend.fitted, own, strict=True):
            level = workings["seasoning"] * (self._level if fitted.is_shared else 1)
            lgd = ahead.lgd if fitted.keeps_lgd else weight * ahead.lgd + (1 - weight) * usual.lgd
            parts.append(with_lgd(scaled(ahead, level), lgd))
        if self._shares[-1].any():
            ead = np.where(self._lines["has_drawings_in_ead"], own[0].ead, usual.ead)
            usual = replace(usual, ead=ead)
        return mixed(list(zip(self._shares, [*parts, usual], strict=True)))
