"""A past date's expected losses, against the losses that followed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.projections.projection import Segment
from lossbook.scenarios import Outlook, Scenario

HORIZON_YEARS = (1, 3, 5)
# Of more lines than this, so many are projected: the larger a line, the likelier.
_MOST_LINES = 3_000
_DRAWN, _NATION = "drawn:", "US"


def _as_they_are(segment: Segment) -> list[Segment]:
    return [segment]


@dataclass(frozen=True, eq=False)
class PastDay:
    """How a run on a past day would have held some lines, and its scenarios with their weights.

    `followed` has each `geography`'s `unemployment_pct, house_price_growth_pct` and the nation's
    `cre_price_growth_pct`, as they were at the end of each later `year`, from 0.
    """

    held: Callable[[Segment], list[Segment]] = _as_they_are
    scenarios: Sequence[tuple[float, Outlook]] = ((1.0, Outlook()),)
    followed: pl.DataFrame = field(default_factory=pl.DataFrame)

    def sampled(self, segment: Segment) -> list[Segment]:
        """Each line has the number of lines that it stands for."""
        owed = column(segment.lines, "exposure")
        size = owed + owed.mean() / 4 + 1e-9
        is_few = len(owed) <= _MOST_LINES
        chance = np.ones_like(size) if is_few else (_MOST_LINES * size / size.sum()).clip(max=1)
        is_drawn = np.diff(np.floor(chance.cumsum() + 0.5), prepend=0) > 0
        lines = segment.lines.with_columns(pl.Series(_DRAWN, 1 / chance)).filter(is_drawn)
        return self.held(replace(segment, lines=lines))

    def as_it_went(self, segment: Segment, years: int) -> Outlook | None:
        """Each line's state, or else the nation, leaves the baseline as far as it really did."""
        lines, long_run = segment.lines, segment.forecaster.reversion
        if self.followed.is_empty() or long_run is None:
            return None
        usual, shocks = Outlook().path(lines, long_run, years), np.zeros((years, 2, lines.height))
        paths = {"unemployment_pct": usual.unemployment, "house_price_growth_pct": usual.growth}
        for place, (name, path) in enumerate(paths.items()):
            for year in range(years):
                known = self.followed.filter(year=year).drop_nulls(name)
                values = dict(known.select("geography", name).rows())
                own = lines["state"].replace_strict(
                    values, default=values.get(_NATION), return_dtype=pl.Float64
                )
                shocks[year, place] = np.nan_to_num(own.to_numpy() - path[year + 1])
        nation = self.followed.filter(pl.col("year") < years, geography=_NATION).sort("year")
        prices = nation["cre_price_growth_pct"].drop_nulls().cum_sum()
        months = tuple(range(12, 12 * len(prices) + 1, 12))
        return Outlook(Scenario(months, None, None, tuple(prices)) if months else None, shocks)


def past_reserves(
    segment: Segment, losses: pl.DataFrame, cut: int, years: int, day: PastDay
) -> pl.DataFrame:
    """`as_of_date, horizon_months` and the amounts, by `program` if the lines have one.

    The horizons are HORIZON_YEARS, up to `years`, and that. `predicted` is under the weighted
    scenarios, and `predicted_as_it_went` in the economy that followed. Each line counts for its
    `months_seen` where that is not null. `losses` have `line_id, amount` and the `year` of
    default, from 0. Nothing is discounted.
    """
    if "program" in segment.lines and segment.lines["program"].n_unique() > 1:
        parts = (replace(segment, lines=own) for own in segment.lines.partition_by("program"))
        return pl.concat(past_reserves(each, losses, cut, years, day) for each in parts)
    weighted, as_it_went = np.sum([_expected(x, years, day) for x in day.sampled(segment)], axis=0)
    own = losses.join(segment.lines, "line_id", "semi", maintain_order="left")
    amount, year = column(own, "amount"), column(own, "year")
    spans = sorted({min(each, years) for each in (*HORIZON_YEARS, years)})
    rows = pl.DataFrame(
        {
            "horizon_months": [12 * span for span in spans],
            "predicted": [weighted[:span].sum() for span in spans],
            "predicted_as_it_went": [as_it_went[:span].sum() for span in spans],
            "actual": [amount[(year >= 0) & (year < span)].sum() for span in spans],
        }
    )
    named = {"program": pl.lit(segment.lines["program"][0])} if "program" in segment.lines else {}
    return rows.with_columns(
        pl.col(pl.Float64).fill_nan(None), as_of_date=date(cut, 12, 31), **named
    )


def _expected(segment: Segment, years: int, day: PastDay) -> Floats:
    """Each year's loss under the weighted scenarios, and as the economy went."""
    lines, actual = segment.lines, day.as_it_went(segment, years)
    weights, outlooks = zip(*day.scenarios, strict=True)
    seen = np.nan_to_num(column(lines, "months_seen"), nan=12 * years)
    share = (seen / 3 - np.arange(4 * years)[:, None]).clip(0, 1) * column(lines, _DRAWN)
    every = [*outlooks, actual] if actual else outlooks
    yearly = [
        (ahead.expected_losses * share).reshape(years, -1).sum(axis=1)
        for ahead in segment.forecaster.project_each(lines, every, 4 * years)
    ]
    weighted = np.average(yearly[: len(weights)], axis=0, weights=weights)
    return np.array([weighted, yearly[-1] if actual else np.nan * weighted])


def first_year_ratios(segment: Segment, day: PastDay) -> tuple[float, float]:
    """The next year's defaults and LGD as they would have been held, over the models' own."""

    def totals(segments: list[Segment]) -> Iterator[Floats]:
        for each in segments:
            ahead, weight = each.forecaster.project(each.lines, Outlook(), 4), each.lines[_DRAWN]
            parts = ahead.pd, ahead.pd * ahead.ead, ahead.expected_losses
            yield np.array([part.sum(axis=0) @ weight.to_numpy() for part in parts])

    own, held = (np.sum([*totals(x.sampled(segment))], axis=0) for x in (PastDay(), day))
    ratios = np.divide(held, own, np.ones(3), where=own > 0)
    return float(ratios[0]), float(ratios[2] / (ratios[1] or 1))
