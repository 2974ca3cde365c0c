"""The term loans' projection: that of sound loans, with the late ones' own chances."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.estimators.drift import CALENDAR
from lossbook.projections import Forecaster, Projection, Segment, as_lines
from lossbook.projections.discounting import discount, lost_interest, workout_months
from lossbook.projections.projection import over_blocks
from lossbook.projections.recoveries import exponential_curve
from lossbook.projections.reserves import BASELINE
from lossbook.scenarios import Outlook, Reversion
from lossbook.term_loans.arrears import DEFAULT_MONTHS, Arrears
from lossbook.term_loans.book import LENDER_COLUMNS, periods_ahead
from lossbook.term_loans.models import LoanModels
from lossbook.term_loans.sound import SoundLoans, default_periods
from lossbook.term_loans.terms import (
    last_paid_month,
    with_absent,
    with_scheduled_balance,
)
from lossbook.term_loans.workouts import further_loss

_STANDING = LENDER_COLUMNS | {
    "ends_in_lump": pl.col("is_revolver"),
    "months_in_default": pl.lit(None, pl.Int32),
    "rating_pd_ratio": pl.lit(1.0),
    "is_past_due": pl.lit(False),
}


def loan_lines(live: pl.DataFrame) -> pl.DataFrame:
    """Rows of a book's `start_rows`, as the lines of a projection."""
    left = pl.col("months_left")
    # Level payments fall, on average, half way to maturity.
    lump = pl.when("is_revolver").then(1.0).otherwise(pl.col("balloon_share").fill_null(0))
    return as_lines(
        with_exposure(live).with_columns(
            line_id="loan_id",
            maturity_years=(lump * left + (1 - lump) * (left + 1) / 2) / 12,
            is_in_default="is_in_workout",
        )
    )


def with_exposure(live: pl.DataFrame) -> pl.DataFrame:
    """Add what each loan owes, and `months_left`: a year for one that is past maturity."""
    rows, remaining = with_absent(with_absent(live, _STANDING)), pl.col("months_remaining")
    rows = with_scheduled_balance(rows, last_paid_month(pl.col("months_on_book")))
    drawn = pl.col("approved_amount") - pl.col("undrawn_commitment").fill_null(0)
    due = pl.min_horizontal("scheduled_balance", drawn) - pl.col("charge_off_amount").fill_null(0)
    return rows.with_columns(
        exposure=pl.coalesce("balance", due).clip(0),
        months_left=pl.when(remaining > 0).then(remaining).otherwise(12),
    )


@dataclass(frozen=True, eq=False)
class LoanForecaster(Forecaster):
    models: LoanModels

    def project(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> Projection:
        return next(self.project_each(lines, [outlook], quarters))

    def project_each(
        self, lines: pl.DataFrame, outlooks: Sequence[Outlook], quarters: int
    ) -> Iterator[Projection]:
        lines = with_absent(lines, _STANDING)
        sound, chance = SoundLoans(lines, self.models, quarters), self._chances(lines)
        return (self._with_late(lines, sound.under(each), chance) for each in outlooks)

    def project_sound(self, lines: pl.DataFrame, outlook: Outlook, quarters: int) -> Projection:
        """As if no loan were late, and before recoveries."""
        return SoundLoans(lines, self.models, quarters).under(outlook)

    def _with_late(self, lines: pl.DataFrame, sound: Projection, chance: Floats) -> Projection:
        """A late loan that defaults does so in the first quarter, and one that does not is sound.

        A loan in default has a PD of 1, and its LGD holds the chance that it is cured.
        """
        pd, lgd, ead, survival = sound.pd, sound.lgd, sound.ead, sound.survival * (1 - chance)
        if (own := chance > 0).any():
            severity, owed = self._first_loss(lines.filter(own), lgd[0, own])
            pd[:, own] *= 1 - chance[own]
            in_default = lines["is_in_default"].to_numpy()[own]
            later = pd[:, own] * lgd[:, own] * ead[:, own]
            loss = chance[own] * severity * owed + np.where(in_default, later.sum(axis=0), later[0])
            exposed = np.where(in_default, owed, chance[own] * owed + pd[0, own] * ead[0, own])
            pd[0, own] = np.where(in_default, 1, chance[own] + pd[0, own])
            lgd[0, own] = np.divide(loss, exposed, severity, where=exposed > 0).clip(max=1)
            ead[0, own] = exposed / pd[0, own]
        is_in_default = lines["is_in_default"].to_numpy()
        pd[1:, is_in_default] = survival[:, is_in_default] = 0
        return replace(
            sound,
            pd=pd,
            lgd=lgd * (1 - self.models.recovery_share),
            economic_lgd=self._economic_lgd(lines, lgd, chance),
            ead=ead,
            survival=survival,
            late_by_months=self._late_by_months(lines),
        )

    def _late_by_months(self, lines: pl.DataFrame) -> Floats:
        """From a default to the hazard's event."""
        return workout_months(lines, self.models.workout_months) * (not self.models.resolution)

    def _economic_lgd(self, lines: pl.DataFrame, charged_off: Floats, chance: Floats) -> Floats:
        """From the share that is `charged_off`. A loan that is cured makes up its interest."""
        models, rate = self.models, column(lines, "interest_rate_pct")
        is_in_default, late_by = lines["is_in_default"].to_numpy(), self._late_by_months(lines)
        months, ages = workout_months(lines, models.workout_months), self._months_in_default(lines)
        curve = np.minimum(models.resolution or (1.0,), 1)
        uncured = np.where(
            is_in_default, chance * np.interp(ages, range(len(curve)), curve), curve[0]
        )
        waiting = np.tile(months - late_by, (len(charged_off), 1))
        # What comes of today's arrears stands in the first quarter, with its workout still ahead.
        waiting[0] = np.where(chance > 0, months, waiting[0])
        interest = lost_interest(lines, len(charged_off), DEFAULT_MONTHS + late_by, waiting)
        recovered = models.recovery_share / (1 + models.recovery_months * rate / 1200)
        lost = charged_off * (1 - recovered) * discount(rate, waiting)
        return np.asarray(lost + uncured * interest * (charged_off > 0))

    def _months_in_default(self, lines: pl.DataFrame) -> Floats:
        """As `resolution` counts them."""
        return np.asarray(np.nan_to_num(column(lines, "months_in_default")) + 1)

    def first_year(self, lines: pl.DataFrame) -> Projection:
        """Where the hazard is of charge-offs, a loan defaults as an older one is charged off.

        Only `workout_chance` of the defaults are charged off, and the others lose nothing.
        """
        year = self.project(lines, BASELINE, 4)
        if self.models.resolution:
            return year
        later = self._late_by_months(lines).round().astype(np.int32)
        older = self.project(lines.with_columns(pl.col("months_on_book") + later), BASELINE, 4)
        chance = (self.models.arrears or Arrears()).workout_chance
        share = np.where(lines["is_in_default"], 1, np.maximum(chance, older.pd.sum(axis=0)))
        assert year.economic_lgd is not None
        return replace(
            year,
            pd=older.pd / share,
            pd_at_maturity=older.pd_at_maturity / share,
            lgd=year.lgd * share,
            economic_lgd=year.economic_lgd * share,
        )

    def _chances(self, lines: pl.DataFrame) -> Floats:
        """Of each line defaulting from the state that it is in."""
        models = self.models
        chances = (models.arrears or Arrears()).chances(lines)
        if models.arrears is None:
            is_told = lines["days_past_due"].is_not_null() | (lines["months_remaining"] <= 0)
            chances *= (is_told | lines["is_in_default"]).to_numpy()
        is_lost = (column(lines, "charge_off_amount") > 0) | (models.resolution is not None)
        return np.where(lines["is_in_default"].to_numpy() & is_lost, 1.0, chances)

    def _first_loss(self, lines: pl.DataFrame, usual_lgd: Floats) -> tuple[Floats, Floats]:
        """The LGD and EAD of lines that default from their present state, and so pay no more."""
        models, owed = self.models, column(lines, "exposure")
        is_frozen = lines["balance"].is_not_null() | (lines["months_remaining"] <= 0)
        periods = default_periods(lines, models, 0).with_columns(
            scheduled_balance=pl.when(is_frozen).then("exposure").otherwise("scheduled_balance")
        )
        ead = np.maximum(models.lgd.exposure_at_default(periods), owed) * (owed > 0)
        lgd, is_in_default = usual_lgd, lines["is_in_default"].to_numpy()
        if curve := models.resolution:
            aged = np.interp(self._months_in_default(lines), range(len(curve)), curve) / curve[0]
            lgd = (lgd * np.where(is_in_default, aged, 1)).clip(max=1)
        taken = np.nan_to_num(column(lines, "charge_off_amount")) * is_in_default
        if (own := (taken > 0) & (ead > 0)).any():
            whole = (ead + taken)[own]
            further = further_loss(lgd[own], taken[own] / whole, models.lgd.distribution)
            lgd[own] = further * whole / ead[own]
        return lgd, ead

    def pd_at_origination(self, lines: pl.DataFrame) -> Floats:
        """Had the economy followed the baseline since each approval, and the rating not moved."""
        economy, years = self.models.economy, pl.col("months_on_book") / 12
        long_run = pl.lit(economy.unemployment_pct, pl.Float64)
        growth = pl.lit(economy.house_price_growth_pct, pl.Float64)
        gap = long_run - (pl.col("unemployment_pct") - pl.col("unemployment_since_approval_pct"))
        now, before = ((age / economy.years).clip(0, 1) for age in (years, years - 1))
        expected = lines.with_columns(
            unemployment_pct=pl.coalesce(long_run - gap * (1 - now), "unemployment_pct"),
            unemployment_change_pct=pl.coalesce(gap * (now - before), "unemployment_change_pct"),
            unemployment_since_approval_pct=gap * now,
            house_price_growth_pct=growth,
            house_price_since_approval_pct=pl.when(
                pl.col("house_price_since_approval_pct").is_not_null()
            ).then(growth * years),
        )
        pd = np.concatenate(over_blocks(_lifetime_pd, Segment(expected, self), [BASELINE])[0])
        return np.asarray(pd / column(with_absent(lines, _STANDING), "rating_pd_ratio"))

    @property
    def method(self) -> str:
        return "tape models"

    def candidates(self) -> Mapping[str, tuple[float, Forecaster]]:
        members = self.models.members
        return {
            name: (1 / len(members), LoanForecaster(replace(self.models, default=fit, members={})))
            for name, fit in members.items()
        }

    def effects(self, lines: pl.DataFrame) -> pl.DataFrame:
        parts = self.models.default.contributions(periods_ahead(lines, 0))
        return parts.drop(CALENDAR, strict=False)

    @property
    def recovery_curve(self) -> Sequence[float]:
        return exponential_curve(self.models.recovery_share, self.models.recovery_months)

    @property
    def workout_months(self) -> float | None:
        return self.models.workout_months

    @property
    def sampling_error(self) -> float | None:
        return self.models.sampling_error

    def downturn_lgd(self, lgd: Floats) -> Floats | None:
        return self.models.downturn.apply(lgd) if self.models.downturn else None

    @property
    def reversion(self) -> Reversion:
        return self.models.economy

    @property
    def long_run_scale(self) -> float:
        return self.models.long_run_scale

    @property
    def lgd_concentration(self) -> float:
        return self.models.lgd.distribution.concentration

    @property
    def macro_ranges(self) -> Mapping[str, tuple[float, float]]:
        return self.models.macro_ranges


def _lifetime_pd(_: Forecaster, ahead: Projection) -> Floats:
    return np.asarray(ahead.pd.sum(axis=0))
