"""Expected losses, CECL and IFRS 9, from a projection to the end of each line's life."""

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.projections.projection import Forecaster, Projection, Segment, over_blocks
from lossbook.scenarios import STRESS_MONTHS, Outlook

BASELINE = Outlook()
# Column suffix and length of each horizon; None runs to maturity.
HORIZON_YEARS = {"1y": 1, "5y": 5, "lifetime": None}
STAGE_REASONS = {"in default": 3, "past due": 2, "curing": 2, "risk has risen": 2, "performing": 1}


def forecast(segment: Segment, outlook: Outlook = BASELINE) -> pl.DataFrame:
    """Each line's `pd, lgd, ead, expected_loss` over each of HORIZON_YEARS, and its downturn LGDs.

    `ead` is averaged over the time of default and `lgd` over the money at default, so that
    `expected_loss` is exactly pd · lgd · ead. Losses are not discounted.
    """
    figures = pl.concat(*over_blocks(_by_horizon, segment, [outlook]))
    for suffix in ("1y", "lifetime"):
        raised = segment.forecaster.downturn_lgd(column(figures, f"lgd_{suffix}"))
        values = pl.lit(None, pl.Float64) if raised is None else pl.Series(raised)
        figures = figures.with_columns(values.alias(f"downturn_lgd_{suffix}"))
    return figures


def _by_horizon(_: Forecaster, ahead: Projection) -> pl.DataFrame:
    columns: dict[str, Floats] = {}
    for suffix, years in HORIZON_YEARS.items():
        pd, lgd, ead = ahead.within(slice(years and 4 * years))
        found = {"pd": pd, "lgd": lgd, "ead": ead, "expected_loss": pd * lgd * ead}
        columns |= {f"{name}_{suffix}": values for name, values in found.items()}
    return pl.DataFrame(columns)


def credit_losses(ahead: Projection) -> pl.DataFrame:
    """`stress_pd, stress_loss, ecl_12m, ecl_lifetime, ifrs9_lifetime` of each line.

    The stress covers nine quarters and is not discounted. The others are discounted at the
    `discount_rates`, from the middle of each quarter. `ecl_lifetime` is CECL's,
    which leaves out what a cancellable line has yet to draw (ASC 326-20-30-11). IFRS 9 keeps that
    (paragraph 5.5.20).
    """
    lines, losses, stress = ahead.lines, ahead.expected_losses, slice(STRESS_MONTHS // 3)
    force = np.log1p(discount_rates(lines) / 1200)
    discounted = losses * np.exp(np.outer(-months_ahead(len(losses)), force))
    lifetime = drawn = discounted.sum(axis=0)
    if lines["is_cancellable"].any():
        drawn = (discounted * drawn_shares(ahead)).sum(axis=0)
    return pl.DataFrame(
        {
            "stress_pd": ahead.pd[stress].sum(axis=0),
            "stress_loss": losses[stress].sum(axis=0),
            "ecl_12m": (discounted * first_year_shares(ahead)[:, None]).sum(axis=0),
            "ecl_lifetime": drawn,
            "ifrs9_lifetime": lifetime,
        }
    )


def discount_rates(lines: pl.DataFrame) -> Floats:
    """In percent a year, compounded monthly. It is 0 in default, and unless `is_discounted`."""
    is_discounted = lines["is_discounted"] & ~lines["is_in_default"]
    return np.asarray(column(lines, "interest_rate_pct") * is_discounted.to_numpy())


def months_ahead(quarters: int) -> Floats:
    """To the middle of each quarter."""
    return np.asarray(1.5 + 3.0 * np.arange(quarters))


def first_year_shares(ahead: Projection) -> Floats:
    """The part of each quarter's loss that comes of defaults within twelve months."""
    return np.asarray((4 + ahead.late_by_months / 3 - np.arange(len(ahead.pd))).clip(0, 1))


def drawn_shares(ahead: Projection) -> Floats:
    """The part of each EAD that CECL counts: of a cancellable line, only what is drawn today."""
    most = np.where(ahead.lines["is_cancellable"], column(ahead.lines, "exposure"), np.inf)
    return np.asarray(np.divide(most, ahead.ead, np.ones_like(ahead.ead), where=ahead.ead > most))


def stages(
    lines: pl.DataFrame,
    pd: Floats,
    at_origination: Floats | None,
    ratio: float,
    rise: float,
    cure_months: int = 0,
) -> pl.DataFrame:
    """Each line's IFRS 9 `stage`, and the first of STAGE_REASONS that holds as its `stage_reason`.

    A line `is_impaired` when its arrears are a default's, though its book counts none yet. It is
    curing until `months_since_default` and `months_since_past_due` have both reached `cure_months`.
    Its risk has risen when its lifetime `pd` is up by both `ratio` and `rise`.
    """
    since = pl.min_horizontal("months_since_default", "months_since_past_due")
    has_risen = np.zeros(lines.height, bool)
    if at_origination is not None:
        has_risen = (pd >= ratio * at_origination) & (pd >= at_origination + rise)
    tests = (
        pl.col("is_in_default") | pl.col("is_impaired"),
        pl.col("is_past_due"),
        since < cure_months,
        pl.lit(pl.Series(has_risen)),
        pl.lit(True),
    )
    reason = pl.coalesce(
        pl.when(test).then(pl.lit(name)) for name, test in zip(STAGE_REASONS, tests, strict=True)
    )
    return lines.select(
        stage=reason.replace_strict(STAGE_REASONS, return_dtype=pl.Int64), stage_reason=reason
    )


def loss_path(ahead: Projection) -> pl.DataFrame:
    """`quarter` from 1, with the expected `defaults`, `charge_offs` and performing `balance`."""
    return pl.DataFrame(
        {
            "quarter": 1 + np.arange(len(ahead.pd)),
            "defaults": (ahead.pd * ahead.ead).sum(axis=1),
            "charge_offs": ahead.expected_losses.sum(axis=1),
            "balance": (ahead.survival * ahead.balance).sum(axis=1),
        }
    )
