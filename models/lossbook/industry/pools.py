"""A pool that is known by its totals alone: its record against the industry's, and its forecast."""

from datetime import date, datetime

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.industry.curve import quarterly_economy
from lossbook.industry.knowledge import knowledge, known_years, last_year_end

# A quarter counts half as much as the one that came this many later.
_MEMORY_QUARTERS = 4
# Added to the pool's yearly rate and to the industry's, so that two rates near 0 are alike.
_STEADYING_RATE = 0.0005
# The share of a pool's log distance from the industry that is left a year later.
YEARLY_PERSISTENCE = 0.85
_HALF_WEIGHT_QUARTERS = 2
# In an economy whose index is this far from the record's, that distance shrinks by a factor of e.
_STRANGE = 4.0


def pool_loss_rates(
    history: pl.DataFrame,
    economy: pl.DataFrame,
    loan_type: str,
    known_on: date | str | None = None,
) -> pl.DataFrame:
    """`quarter_end, loss_rate` for each quarter of `economy` after the history's last.

    `history` has one pool's `quarter_end, balance, charge_offs, recoveries`. `economy` has
    `quarter_end, unemployment_pct, house_price_index, cre_price_index` from at least a year before
    it. A rate is of yearly net charge-offs, as a fraction of the balance. With `known_on`, only the
    industry's experience to that day is used.
    """
    year = None if known_on is None else last_year_end(_day(known_on))
    if year is not None and year < known_years()[0]:
        raise ValueError(f"the industry's experience is known from the end of {known_years()[0]}")
    curve = knowledge(loan_type, year).curve
    levels = _by_quarter("economy", economy, ["unemployment_pct"])
    own = _by_quarter("history", history, ["balance", "charge_offs", "recoveries"])
    if (levels["quarter"].diff() > 1).any():
        raise ValueError("the economy lacks a quarter. Give one row for each")
    index = curve.index_of(quarterly_economy(levels))
    rates = curve.normal_rate * np.exp(index)
    levels = levels.select("quarter", "quarter_end", loss_rate=rates, index=index)
    if (unknown := own.join(levels, "quarter", "anti")).height:
        raise ValueError(f"the economy lacks {unknown['quarter_end'][0]}, which the history has")
    past = own.join(levels, "quarter", maintain_order="left")
    ratio, weight = against(past, column(past, "loss_rate"))
    later = levels.filter(pl.col("quarter") > own["quarter"].max())
    strange = np.abs(column(later, "index") - np.average(past["index"], weights=_recency(past)))
    power = (
        weight * YEARLY_PERSISTENCE ** (np.arange(later.height) / 4) * np.exp(-strange / _STRANGE)
    )
    return later.select("quarter_end", pl.col("loss_rate") * ratio**power)


def against(history: pl.DataFrame, expected_rates: Floats) -> tuple[float, float]:
    """The pool's recent net charge-offs over those expected, and the weight that this deserves.

    The rows have a `quarter` number. Losses that came in a few lumps say less than steady ones.
    """
    years = np.nan_to_num(column(history, "balance")) / 4
    lost, back = (np.nan_to_num(column(history, name)) for name in ("charge_offs", "recoveries"))
    recency = _recency(history) * (years > 0)
    if not recency.any():
        return 1.0, 0.0
    steadying, expected = _STEADYING_RATE * recency @ years, recency @ (years * expected_rates)
    ratio = (max(float(recency @ (lost - back)), 0) + steadying) / (expected + steadying)
    gross = recency * lost.clip(min=0)
    lump, mass = gross @ gross / (gross.sum() or 1), (gross.sum() + expected) / 2
    quarters = np.count_nonzero(recency)
    return float(ratio), float(mass / (mass + lump) * quarters / (quarters + _HALF_WEIGHT_QUARTERS))


def _recency(history: pl.DataFrame) -> Floats:
    quarter = column(history, "quarter")
    return np.asarray(0.5 ** ((quarter.max(initial=0) - quarter) / _MEMORY_QUARTERS))


def quarter_number(day: pl.Expr) -> pl.Expr:
    return 4 * day.dt.year().cast(pl.Int64) + day.dt.quarter()


def _day(day: date | str) -> date:
    day = date.fromisoformat(day) if isinstance(day, str) else day
    return day.date() if isinstance(day, datetime) else day


def _by_quarter(name: str, rows: pl.DataFrame, needed: list[str]) -> pl.DataFrame:
    rows, day = pl.DataFrame(rows), pl.col("quarter_end")
    if rows.is_empty():
        raise ValueError(f"the {name} has no rows")
    if absent := [each for each in ("quarter_end", *needed) if each not in rows]:
        raise ValueError(f"the {name} has no column {', '.join(absent)}")
    day = day.str.to_date() if rows["quarter_end"].dtype == pl.String else day.cast(pl.Date)
    rows = rows.with_columns(day, quarter=quarter_number(day)).sort("quarter")
    if (twice := rows.filter(pl.col("quarter").is_duplicated())).height:
        raise ValueError(f"the {name} has {twice['quarter_end'][0]} twice. Give one pool's rows")
    return rows
