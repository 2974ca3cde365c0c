"""Each live line's chance of default, exposure and LGD in each quarter ahead, under one outlook."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.parallel import Result, spread
from lossbook.scenarios import Outlook, Reversion

# A projection to maturity takes tens of kilobytes a line, so a large book goes a block at a time.
_BLOCK_LINES = 5_000
_REQUIRED = ("line_id", "vintage", "exposure", "months_left", "interest_rate_pct")
# What a loan may say of itself, for the industry's experience and the simulator.
DESCRIPTIONS = ("loan_type", "call_code", "collateral_type", "credit_score", "borrower_id")
_OPTIONAL = {
    "is_in_default": pl.lit(False),
    "is_past_due": pl.lit(False),
    "is_impaired": pl.lit(False),
    "months_since_default": pl.lit(None, pl.Int32),
    "months_since_past_due": pl.lit(None, pl.Int32),
    "is_forborne": pl.lit(False),
    "guaranteed_share": pl.lit(0.0),
    "cost_share": pl.lit(1.0),
    "interest_share": pl.lit(0.0),
    "workout_months": pl.lit(None, pl.Float64),
    "is_interest_in_loss": pl.lit(False),
    "undrawn": pl.lit(0.0),
    "drawings": pl.lit(0.0),
    "has_drawings_in_ead": pl.lit(False),
    "is_cancellable": pl.lit(False),
    "state": pl.lit("MISSING"),
    "sector": pl.lit("MISSING"),
    "exposure_class": pl.lit(None, pl.String),
    "annual_sales": pl.lit(None, pl.Float64),
    "borrower_id": pl.lit(None, pl.String),
    "maturity_years": pl.col("months_left") / 12,
}


def as_lines(rows: pl.DataFrame) -> pl.DataFrame:
    """`rows`, one a live line, with every column that a projection's readers ask for.

    They need `line_id`, `vintage`, `exposure` (what is owed today), `months_left` and
    `interest_rate_pct`. They may have `guaranteed_share`, `state`, `sector`, Basel's
    `exposure_class`, `annual_sales` and `maturity_years`, `risk_rating`, `days_past_due`, and the
    columns that `stages` and `discounting` read. Others are kept, for the book's models.

    Of what is `undrawn`, a line would have taken its `drawings` by a default, unless its models
    have put them in the EAD (`has_drawings_in_ead`). A lender can refuse further drawings on one
    that `is_cancellable`. `cost_share` is the exposure with deferred fees and premiums, and
    `interest_share` the accrued interest, each over the exposure.
    """
    if absent := [name for name in _REQUIRED if name not in rows]:
        raise ValueError(f"the lines have no column {absent[0]}")
    return rows.with_columns(**{k: usual for k, usual in _OPTIONAL.items() if k not in rows})


@dataclass(frozen=True, eq=False)
class Projection:
    """Arrays are quarters by `lines`, and every chance is as seen from the as-of date.

    `pd` is the chance of default in the quarter, which loses `lgd` of `ead`.
    `survival` is the chance of having neither defaulted nor left by its end, and
    `balance` what the line then owes. `economy` has the macro values as each quarter begins.

    Where a book can date only its charge-offs, its defaults are counted `late_by_months`.
    `pd_at_maturity` is the part of the first year's PD that comes from failing to repay then.
    `lgd` is not discounted. `economic_lgd` adds the interest that is lost and the wait for what is
    collected, as valued at the default. A book that cannot time those leaves it None.
    """

    lines: pl.DataFrame
    pd: Floats
    lgd: Floats
    ead: Floats
    survival: Floats
    balance: Floats
    economy: Mapping[str, Floats] = field(default_factory=dict)
    late_by_months: Floats | float = 0.0
    pd_at_maturity: Floats | float = 0.0
    economic_lgd: Floats | None = None

    @cached_property
    def expected_losses(self) -> Floats:
        return self.pd * self.lgd * self.ead

    def within(self, quarters: slice) -> tuple[Floats, Floats, Floats]:
        """The PD over those quarters, and the mean LGD and EAD of their defaults.

        The product of the three is the expected loss.
        """
        pd, lgd, ead = self.pd[quarters], self.lgd[quarters], self.ead[quarters]
        chance, exposed = pd.sum(axis=0), (pd * ead).sum(axis=0)
        return (
            chance.clip(max=1),
            np.divide((pd * lgd * ead).sum(axis=0), exposed, lgd[0].copy(), where=exposed > 0),
            np.divide(exposed, chance, ead[0].copy(), where=chance > 0),
        )


class Forecaster(ABC):
    """A book's fitted models. All that a new book must write is `project`."""

    @property
    def method(self) -> str:
        """What the results call it. Forecasters of one method take lines with the same columns."""
        return "models"

    @abstractmethod
    def project(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> Projection:
        """For rows of `as_lines`, over so many quarters, which make whole years.

        A line that `is_in_default` has a PD of 1 in the first quarter.
        """

    def project_each(
        self, lines: pl.DataFrame, outlooks: Sequence[Outlook], quarters: int
    ) -> Iterator[Projection]:
        """A book may do once here what its outlooks have in common."""
        return (self.project(lines, outlook, quarters) for outlook in outlooks)

    def first_year(self, lines: pl.DataFrame) -> Projection:
        """Four quarters of the baseline, whose `pd` is of default itself, as Basel means it."""
        return self.project(lines, Outlook(), 4)

    def pd_at_origination(self, lines: pl.DataFrame) -> Floats | None:
        """The PD from now to maturity that was expected when each line was made, if it is known."""
        return None

    def candidates(self) -> Mapping[str, tuple[float, "Forecaster"]]:
        """If its PD combines several models: each one's weight, and itself with that one alone."""
        return {}

    def effects(self, lines: pl.DataFrame) -> pl.DataFrame:
        """A column for each feature, with its part of each line's log odds of default."""
        return pl.DataFrame()

    @property
    def recovery_curve(self) -> Sequence[float]:
        """The share of a charge-off that comes back in its own month, and in each later one."""
        return ()

    @property
    def workout_months(self) -> float | None:
        """The mean time from a default to its charge-off, if its record shows that."""
        return None

    def workout_endings(self, lines: pl.DataFrame, quarters: int) -> tuple[Floats, Floats] | None:
        """The share of a loss that is charged off in each quarter, if its workouts are modelled.

        The first is of a new default, from the quarter that it falls in. The second is quarters by
        those `lines`, which are in default today.
        """
        return None

    @property
    def sampling_error(self) -> float | None:
        """The relative standard error of its level of loss, had other loans been drawn."""
        return None

    def balance_years(self, ahead: Projection) -> Floats:
        """Each line's expected balance as each quarter opens, added up over its life, in years."""
        later = (ahead.survival * ahead.balance).sum(axis=0)
        return np.asarray((column(ahead.lines, "exposure") + later) / 4)

    def downturn_lgd(self, lgd: Floats) -> Floats | None:
        """What each LGD would be in a downturn, if that is known."""
        return None

    @property
    def reversion(self) -> Reversion | None:
        """The long run that its baseline returns to."""
        return None

    @property
    def long_run_scale(self) -> float:
        """The book's mean past default rate, over the one that is expected next year."""
        return 1.0

    def long_run_scales(self, lines: pl.DataFrame) -> Floats | float:
        """`long_run_scale`, for a book that has one for each line."""
        return self.long_run_scale

    @property
    def lgd_concentration(self) -> float | None:
        """Of the beta distribution of single LGDs. With None, each is fixed."""
        return None

    @property
    def macro_ranges(self) -> Mapping[str, tuple[float, float]]:
        """Each macro value that the models use, with the range that they were fitted on."""
        return {}


@dataclass(frozen=True, eq=False)
class Segment:
    """Rows of `as_lines` that share their models, such as one programme's loans."""

    lines: pl.DataFrame
    forecaster: Forecaster

    def projections(self, outlook: Outlook, years: int | None = None) -> Iterator[Projection]:
        """A block of lines at a time, in their order, to the end or for so many years."""
        for lines in in_blocks(self.lines):
            yield self.forecaster.project(lines, outlook, 4 * (years or years_left(lines)))


def over_blocks(
    summary: Callable[[Forecaster, Projection], Result],
    segment: Segment,
    outlooks: Sequence[Outlook],
    years: int | None = None,
) -> list[list[Result]]:
    """For each outlook, the `summary` of each block's projection. Any workers share the blocks."""
    task = partial(_summarised, summary, segment.forecaster, outlooks, years)
    return [list(each) for each in zip(*spread(task, in_blocks(segment.lines)), strict=True)]


def _summarised(
    summary: Callable[[Forecaster, Projection], Result],
    forecaster: Forecaster,
    outlooks: Sequence[Outlook],
    years: int | None,
    lines: pl.DataFrame,
) -> list[Result]:
    each = forecaster.project_each(lines, outlooks, 4 * (years or years_left(lines)))
    return [summary(forecaster, ahead) for ahead in each]


def sampling_error(losses: Floats) -> float | None:
    """Of a total of independent losses, whose number is Poisson: √Σx² / Σx."""
    return float(np.linalg.norm(losses) / losses.sum()) if losses.any() else None


def in_blocks(lines: pl.DataFrame) -> list[pl.DataFrame]:
    return list(lines.iter_slices(_BLOCK_LINES)) or [lines]


def years_left(lines: pl.DataFrame) -> int:
    return max(int(np.ceil(column(lines, "months_left").max(initial=0) / 12)), 1)
