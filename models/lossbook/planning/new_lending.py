"""What 1 of new lending loses, if it resembles a programme's most recent loans."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import polars as pl
import polars.selectors as cs

from lossbook.arrays import Floats, column
from lossbook.planning.sampling import WEIGHT, sampled
from lossbook.projections import Forecaster, Projection, Segment
from lossbook.projections.allowance import Basis
from lossbook.projections.flows import flows, padded
from lossbook.projections.projection import over_blocks
from lossbook.scenarios import Outlook

# How many times the baseline's a scenario makes each quarter's default rate and LGD.
RESPONSES = ("default_response", "lgd_response")
_RECENT_MONTHS, _LEAST_LINES, _MOST_LINES = 12, 20, 200
# A scenario's effect is read off a few loans that are kept running for so long.
_PROBES, _PROBE_MONTHS = 20, 120
_IS_PROBE = "is_probe"
_TERMS = ("months_left", "months_remaining", "months_to_run", "months_to_maturity")


def _any(*names: str) -> cs.Selector:
    return cs.by_name(names, require_all=False)


def recent_as_new(lines: pl.DataFrame) -> pl.DataFrame:
    """A weighted sample of the youngest sound lines, each as it stood on the day it was made."""
    owing = lines.filter(pl.col("exposure") > 0)
    sound = owing.remove(pl.col("is_in_default") | pl.col("is_past_due"))
    rows = next((each for each in (sound, owing) if each.height), lines)
    # What is new on a line that can be cancelled is drawn by its old borrowers.
    if not rows["is_cancellable"].any():
        age = pl.col("months_on_book") if "months_on_book" in rows else -12 * pl.col("vintage")
        ages = np.nan_to_num(column(rows.select(age=age), "age"))
        rows = rows.filter(
            ages <= max(ages.min() + _RECENT_MONTHS, np.sort(ages)[:_LEAST_LINES][-1])
        )
    if {"months_on_book", "is_revolver"} <= {*rows.columns}:
        rows = _rewound(rows)
    rows = rows.with_columns(is_in_default=False, is_past_due=False)
    return sampled(rows, column(rows, "exposure"), _MOST_LINES)


def _rewound(rows: pl.DataFrame) -> pl.DataFrame:
    """Of term loans, from a tape or from a history."""
    owed, age = pl.col("exposure"), (pl.col("months_on_book") - 1).clip(0).fill_null(0)
    lent = pl.col("first:balance") if "first:balance" in rows else pl.lit(None, pl.Float64)
    if "scheduled_balance" in rows:
        share = (owed / pl.col("scheduled_balance").clip(1e-9)).clip(0, 1)
        lent = share * pl.col("approved_amount")
    lent = pl.when("is_revolver").then(owed).otherwise(pl.max_horizontal(lent, owed))
    firsts = {
        name: pl.coalesce(first, name)
        for name in rows.columns
        for first in (f"first_{name}", f"first:{name}")
        if first in rows and name not in ("month", "balance")
    }
    unknown = _any("months_since_default", "months_since_past_due", "is_interest_only")
    return rows.with_columns(
        (_any(*_TERMS) + age).name.keep(),
        (cs.ends_with("_since_approval_pct") | _any("age_years", "days_past_due")) * 0,
        _any("is_modified", "in_forbearance", "is_forborne") & False,
        pl.when(False).then(unknown),
        **firsts,
        **dict.fromkeys(("exposure", "balance"), lent),
        months_on_book=1,
    )


def new_flows(
    segment: Segment, outlooks: Mapping[str, Outlook], basis: Basis
) -> dict[str, pl.DataFrame]:
    """By scenario, the baseline's `flows` of 1 that is lent today, with its own RESPONSES."""
    lines = recent_as_new(segment.lines).with_columns(pl.lit(False).alias(_IS_PROBE))
    more = (_PROBE_MONTHS - pl.col("months_left") + 12).clip(0)
    probes = lines.gather_every(1 + lines.height // _PROBES).with_columns(
        (_any(*_TERMS, "term_months") + more).name.keep(), pl.lit(True).alias(_IS_PROBE)
    )
    both = Segment(pl.concat([lines, probes], how="vertical_relaxed"), segment.forecaster)
    found = over_blocks(partial(_summary, basis), both, [Outlook(), *outlooks.values()])
    (usual, rates), *others = (blocks[0] for blocks in found)

    def responses(own: Floats) -> dict[str, Floats]:
        ratios = np.divide(own, rates, np.ones_like(own), where=rates > 1e-12) - 1
        return {
            k: 1 + padded(each, usual.height) for k, each in zip(RESPONSES, ratios, strict=True)
        }

    pairs = zip(outlooks, others, strict=True)
    return {name: usual.with_columns(**responses(own)) for name, (_, own) in pairs}


def _summary(
    basis: Basis, forecaster: Forecaster, ahead: Projection
) -> tuple[pl.DataFrame, Floats]:
    """The flows of 1, and the probes' default rate and LGD in each quarter."""
    lines, is_probe = ahead.lines, ahead.lines[_IS_PROBE].to_numpy()
    counts, owed = column(lines, WEIGHT), column(lines, "exposure")
    weight = counts * ~is_probe / max(counts * ~is_probe @ owed, 0.01)
    own = lines.select(basis.own_share).to_series().to_numpy()
    opening = np.vstack([np.ones(lines.height), ahead.survival[:-1]])
    hazard = np.divide(ahead.pd, opening, 0 * opening, where=opening > 0)
    defaults, lost = (each @ (counts * owed * is_probe) for each in (hazard, hazard * ahead.lgd))
    rates = np.stack([defaults, np.divide(lost, defaults, 0 * lost, where=defaults > 0)])
    return flows(forecaster, ahead, weight, own), rates[:, : _PROBE_MONTHS // 3]
