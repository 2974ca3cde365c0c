"""Expected losses, CECL and IFRS 9, from a projection to the end of each line's life."""

import math

import numpy as np
import polars as pl
import polars.selectors as cs

from lossbook.arrays import Floats, column
from lossbook.projections.discounting import discount_factors, economic_lgds
from lossbook.projections.projection import Forecaster, Projection, Segment, over_blocks
from lossbook.scenarios import STRESS_MONTHS, Outlook

BASELINE = Outlook()
# Column suffix and length of each horizon; None runs to maturity.
HORIZON_YEARS = {"1y": 1, "5y": 5, "lifetime": None}
STAGE_REASONS = {
    "in default": 3,
    "past due": 2,
    "forborne": 2,
    "curing": 2,
    "risk has risen": 2,
    "performing": 1,
}
ECL_COLUMNS = ("ecl_12m", "ecl_lifetime", "ecl_discounted", "ifrs9_lifetime")
# Begins the names of those that belong to the commitment, and not to the loan.
UNDRAWN = "undrawn:"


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


def pd_after_price_fall(segment: Segment, fall: float) -> Floats:
    """Each line's one-year PD, had house prices and its collateral just lost that share."""
    prices = cs.by_name(
        "house_price_growth_pct", "house_price_since_approval_pct", require_all=False
    )
    lines = segment.lines.with_columns(
        prices + 100 * math.log1p(-fall),
        cs.by_name("collateral_value", require_all=False) * (1 - fall),
    )
    blocks = Segment(lines, segment.forecaster).projections(BASELINE, 1)
    return np.concatenate([each.within(slice(4))[0] for each in blocks])


def credit_losses(ahead: Projection) -> pl.DataFrame:
    """`stress_pd, stress_loss` of each line, its ECL_COLUMNS, and those of its UNDRAWN part.

    The stress covers nine quarters. It and `ecl_lifetime`, which is CECL's, are not discounted.
    `ecl_discounted` is CECL's by discounted cash flows, and the other two are IFRS 9's, which
    always are. Future drawings belong to the commitment. CECL leaves out those that the lender can
    refuse (ASC 326-20-30-11), and IFRS 9 keeps them with the loan (paragraph 5.5.20).
    """
    losses, stress = ahead.expected_losses, slice(STRESS_MONTHS // 3)
    shortfalls = ahead.pd * ahead.ead * economic_lgds(ahead) * discount_factors(ahead)
    whole = shortfalls * first_year_shares(ahead), losses, shortfalls, shortfalls
    found = {"stress_pd": ahead.pd[stress].sum(axis=0), "stress_loss": losses[stress].sum(axis=0)}
    is_firm = ~ahead.lines["is_cancellable"].to_numpy()
    drawn = drawn_shares(ahead) if ahead.lines["has_drawings_in_ead"].any() else None
    for name, each in zip(ECL_COLUMNS, whole, strict=True):
        own = total = each.sum(axis=0)
        if drawn is not None:
            is_cecl = name in ("ecl_lifetime", "ecl_discounted")
            own = np.where(is_firm | is_cecl, (each * drawn).sum(axis=0), total)
        found |= {name: own, UNDRAWN + name: (total - own) * is_firm}
    return pl.DataFrame(found)


def first_year_shares(ahead: Projection) -> Floats:
    """Quarters by lines: the part of each loss that comes of a default within twelve months."""
    return np.asarray((4 + ahead.late_by_months / 3 - np.arange(len(ahead.pd))[:, None]).clip(0, 1))


def drawn_shares(ahead: Projection) -> Floats:
    """The part of each EAD that is owed today. Payments wear away that of a cancellable line."""
    lines, owed = ahead.lines, column(ahead.lines, "exposure")
    left = np.where(lines["is_cancellable"], np.vstack([owed, ahead.balance[:-1]]), owed)
    most = np.where(lines["has_drawings_in_ead"], left, np.inf)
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

    A line `is_impaired` when its arrears are a default's, though its book counts none yet. It
    `is_forborne` when the lender has eased its terms (paragraphs B5.5.17(m) and B5.5.27). It is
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
        pl.col("is_forborne"),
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
