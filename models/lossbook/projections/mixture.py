"""Changing a projection's force of default, and mixing several projections of the same lines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lossbook.arrays import Floats, running_sum
from lossbook.projections.discounting import economic_lgds
from lossbook.projections.projection import Projection


def scaled(ahead: Projection, factor: Floats | float) -> Projection:
    """With the force of default in each quarter multiplied by `factor`."""
    if np.all(factor == 1):
        return ahead
    left = (1 - running_sum(ahead.pd)).clip(0, 1)
    before = np.vstack([np.ones_like(left[:1]), left[:-1]])
    spared = np.divide(left, before, np.ones_like(left), where=before > 0)
    after = (spared**factor).cumprod(axis=0)
    survival = ahead.survival * np.divide(after, left, np.zeros_like(left), where=left > 0)
    return replace(ahead, pd=-np.diff(after, axis=0, prepend=1.0), survival=survival)


def with_lgd(ahead: Projection, lgd: Floats) -> Projection:
    """The economic LGD moves by as much."""
    economic = ahead.economic_lgd
    moved = None if economic is None else (economic + lgd - ahead.lgd).clip(min=0)
    return replace(ahead, lgd=lgd, economic_lgd=moved)


def mixed(parts: Sequence[tuple[Floats | float, Projection]]) -> Projection:
    """Each is right with that chance, by line. All else is the first's."""
    first, parts = parts[0][1], [part for part in parts if np.any(part[0])] or parts[:1]
    if len(parts) == 1:
        return replace(parts[0][1], economy=first.economy)
    shares, each = zip(*parts, strict=True)

    def total(weights: Sequence[Floats], values: Sequence[Floats | float]) -> Floats:
        return np.asarray(sum(w * value for w, value in zip(weights, values, strict=True)))

    def mean(weights: Sequence[Floats], values: Sequence[Floats]) -> Floats:
        # The floor keeps a mean defined where nothing can happen.
        floored = [weight + 1e-100 * share for weight, share in zip(weights, shares, strict=True)]
        return np.asarray(total(floored, values) / sum(floored))

    defaults = [share * own.pd for share, own in parts]
    exposed = [chance * own.ead for chance, own in zip(defaults, each, strict=True)]
    staying = [share * own.survival for share, own in parts]
    has_own_values = any(own.economic_lgd is not None for own in each)
    return replace(
        first,
        pd=np.asarray(sum(defaults)),
        lgd=mean(exposed, [own.lgd for own in each]),
        ead=mean(defaults, [own.ead for own in each]),
        survival=np.asarray(sum(staying)),
        balance=mean(staying, [own.balance for own in each]),
        late_by_months=total(shares, [own.late_by_months for own in each]),
        pd_at_maturity=total(shares, [own.pd_at_maturity for own in each]),
        economic_lgd=mean(exposed, [*map(economic_lgds, each)]) if has_own_values else None,
    )
