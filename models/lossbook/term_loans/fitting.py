"""Fitting all that a forecast needs to a book's whole history."""

from collections.abc import Sequence
from dataclasses import replace
from operator import methodcaller
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import brentq

from lossbook.arrays import Floats, column
from lossbook.errors import TooFewEventsError
from lossbook.estimators import Curve, Features, LogitFit, fit_logit
from lossbook.estimators.damping import fitted_range
from lossbook.estimators.design import coded
from lossbook.estimators.signs import without_wrong_effects
from lossbook.lgd import Downturn, LgdFit, combination, downturn
from lossbook.parallel import spread
from lossbook.pd import BoostedFit, HazardFit
from lossbook.pd.combination import COMBINATION, combine
from lossbook.projections.projection import sampling_error
from lossbook.projections.reserves import BASELINE
from lossbook.scenarios import MACRO_COLUMNS
from lossbook.term_loans.arrears import longest_arrears
from lossbook.term_loans.book import MOST_SOUND_ROWS, LoanBook, has_known_loss, periods_ahead
from lossbook.term_loans.forecaster import LoanForecaster, loan_lines
from lossbook.term_loans.models import LoanModels
from lossbook.term_loans.outcomes import fit_resolution, fit_workout_months, observed_recovery
from lossbook.term_loans.same_year import fit_same_year
from lossbook.term_loans.sound import years_at_risk
from lossbook.term_loans.specifications import lgd_models, loan_features, logit_hazard, pd_models

_REPAYMENT = Curve("months_on_book", (0, 24, 48, 72, 96, 120, 156, 192, 360))
# A year with fewer loan-years than this has no default rate worth averaging.
_LEAST_LOAN_YEARS = 100
_RATE_OVER_MARKET = "rate_over_market_pct"
# The quiet months are found on about this many sound loans, over this many quarters.
_SAMPLED_LOANS, _SAMPLED_QUARTERS = 2_000, 20


def fit_models(
    book: LoanBook,
    pd_model: str = "logit_hazard_since_approval",
    lgd_model: str = "fractional_logit",
    members: Sequence[str] = (),
    lgd_members: Sequence[str] = (),
) -> LoanModels:
    """Fit the named specifications. Raises `FitError` where the book's history is too thin.

    The `pd_model` COMBINATION is that of the logit hazards named in `members`, and the `lgd_model`
    COMBINATION that of `lgd_members`.
    """
    default, fits = _fit_default(book, pd_model, members)
    years, losses = book.hazard_rows(), book.loss_rows()
    effects = default.contributions(
        years.filter(pl.col("period_start") == pl.col("period_start").max())
    )
    lgd = fit_lgd(book, losses, lgd_model, lgd_members)
    known = losses.filter(has_known_loss(losses, book.assumptions))
    recovered, wait = observed_recovery(book) or (book.assumptions.recovery_rate or 0.0, 0.0)
    models = LoanModels(
        default=default,
        members=fits,
        prepayment=fit_prepayment(book),
        live_share=_fit_live_share(book),
        lgd=lgd,
        downturn=_downturn(years, known, lgd.denominator),
        sampling_error=sampling_error(column(known, "charge_off_amount")),
        economy=book.long_run(book.as_of.year),
        mean_effects={part.name: float(part.to_numpy().mean()) for part in effects},
        same_year=fit_same_year(book, default),
        arrears=book.arrears,
        run_out=book.run_out,
        usual_terms=book.usual_terms,
        resolution=fit_resolution(book),
        recovery_share=recovered,
        recovery_months=wait,
    )
    quiet = _quiet_months(book, models)
    models = replace(
        models,
        arrears=replace(book.arrears, quiet_months=quiet),
        workout_months=fit_workout_months(book, quiet),
    )
    return replace(
        models, long_run_scale=long_run_scale(book, models), macro_ranges=macro_ranges(book, models)
    )


def _fit_default(
    book: LoanBook, name: str, members: Sequence[str]
) -> tuple[HazardFit | BoostedFit, dict[str, HazardFit]]:
    rows = coded(book.rows_with_every_default(), loan_features(book).categorical)
    models = pd_models(book)
    if name != COMBINATION:
        return models[name].fit(rows), {}
    found = spread(methodcaller("fit", rows), [models[each] for each in members])
    fits = dict(zip(members, found, strict=True))
    return combine(list(fits.values())), fits


def fit_lgd(book: LoanBook, losses: pl.DataFrame, name: str, members: Sequence[str]) -> LgdFit[Any]:
    """On `loss_rows`. COMBINATION is that of the `members`."""
    models = lgd_models(book)
    if name != COMBINATION:
        return models[name].fit(losses)
    return combination.combine([models[each].fit(losses) for each in members])


def long_run_scale(book: LoanBook, models: LoanModels) -> float:
    """The mean of past yearly default rates, over the rate expected of next year's risk set."""
    past = (
        book.hazard_rows()
        .group_by("period_start")
        .agg(pl.col("is_default").sum(), years=pl.col("months_observed").sum() / 12)
        .sort("period_start")
    )
    counted = past.filter(pl.col("years") >= _LEAST_LOAN_YEARS)
    past = counted if counted["is_default"].sum() else past
    long_run = np.mean(column(past, "is_default") / column(past, "years"))
    ahead = periods_ahead(book.start_rows().filter(pl.col("months_remaining") > 0), 0)
    if ahead.is_empty():
        return 1.0
    borne = ahead.with_columns(year_share=years_at_risk(ahead, models, 4).sum(axis=(0, 1)))
    return float(long_run * column(ahead, "year_share").sum() / models.default.predict(borne).sum())


def fit_prepayment(book: LoanBook, years: pl.DataFrame | None = None) -> HazardFit | None:
    """A loan's rate over the market's is kept only where it clearly speeds up payoffs.

    It is fitted on those of the book's `years`, or on them all.
    """
    if not book.years["is_prepayment"].any():
        return None
    default = logit_hazard(book)
    rows = coded(book.payoff_rows(years), default.features.categorical)
    # Payoffs spare a loan its default, so a worse economy may only slow them.
    signs = {name: -sign for name, sign in default.signs.items()}
    plain = replace(default, event="is_prepayment", signs=signs, max_non_events=MOST_SOUND_ROWS)
    own = (_RATE_OVER_MARKET,) if rows[_RATE_OVER_MARKET].is_not_null().any() else ()
    with_rate = replace(plain, features=plain.features.plus(*own))
    try:
        return without_wrong_effects(
            lambda left_out: (plain if left_out else with_rate).fit(rows),
            lambda fit: {name: fit.logit.z_scores().get(name, 0) - 2 for name in own},
        )[0]
    except TooFewEventsError:
        return None


def _quiet_months(book: LoanBook, models: LoanModels) -> float:
    """So many that the late and the sound loans together default as often as the hazard says."""
    live = book.live_at_risk().filter(pl.col("months_remaining") > 0)
    is_late = book.arrears.late_chances(live) > 0
    if not is_late.any():
        return 0.0
    step = 1 + live.height // _SAMPLED_LOANS
    lines = loan_lines(pl.concat([live.filter(is_late), live.filter(~is_late).gather_every(step)]))
    late = book.arrears.late_chances(lines)
    weights = np.where(late > 0, 1, step)

    def sound_chances(months: float) -> Floats:
        spared = replace(models, arrears=replace(book.arrears, quiet_months=months))
        ahead = LoanForecaster(spared).project_sound(lines, BASELINE, _SAMPLED_QUARTERS)
        return np.asarray(ahead.pd.sum(axis=0))

    whole = weights @ sound_chances(0)

    def excess(months: float) -> float:
        return float(weights @ (late + (1 - late) * sound_chances(months)) - whole)

    longest = longest_arrears(live)
    return longest if excess(longest) >= 0 else float(brentq(excess, 0, longest, xtol=0.01))


def macro_ranges(book: LoanBook, models: LoanModels) -> dict[str, tuple[float, float]]:
    """Each macro feature that the PD or the LGD uses, with the range that it was fitted on."""
    designs = [each.design for each in combination.severities(models.lgd.estimator)]
    used = {name for each in (models.default.design, *designs) for name in each.features()}
    return {name: fitted_range(column(book.years, name)) for name in MACRO_COLUMNS if name in used}


def _downturn(years: pl.DataFrame, losses: pl.DataFrame, denominator: str) -> Downturn | None:
    year = pl.col("period_start").dt.year().alias("year")
    rate = 12 * pl.col("is_default").sum() / pl.col("months_observed").sum()
    return downturn(
        losses.select(year, loss="charge_off_amount", exposure=denominator),
        years.group_by(year).agg(default_rate=rate),
    )


def _fit_live_share(book: LoanBook) -> LogitFit | None:
    """Statuses at the as-of date are current-status data on the time to repayment."""
    at_risk = book.start_rows().filter(pl.col("months_remaining") > 0)
    is_live = column(at_risk, "is_live")
    if is_live.all() or not is_live.any():
        return None
    size = loan_features(book).only(("log_approved_amount", "log_term_months")).numeric
    return fit_logit(at_risk, is_live, Features(size, curves=(_REPAYMENT,)), prior_sd=1.0)
