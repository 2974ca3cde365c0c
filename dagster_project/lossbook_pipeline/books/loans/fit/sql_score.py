"""The fitted PD logits as a DuckDB macro, results.pd_1y(loan, start).

Its arguments are a row of marts.loans and that loan's row of marts.forecast_start.
"""

from collections.abc import Iterator, Mapping
from itertools import islice, pairwise

import polars as pl

from lossbook.estimators import LogitFit
from lossbook.estimators.damping import DAMPING
from lossbook.estimators.design import MISSING, TAPE, NumericTerm
from lossbook.estimators.drift import CALENDAR
from lossbook.pd import HazardFit
from lossbook.scenarios import MACRO_COLUMNS
from lossbook.term_loans import LoanModels
from lossbook.term_loans.arrears import DEEPENING, UNSTATED_MONTHS
from lossbook.term_loans.sound import years_at_risk
from lossbook_pipeline.books.loans.fit.programmes import SERIES
from lossbook_pipeline.store.sql_text import identifier, literal
from lossbook_pipeline.store.warehouse import Warehouse

_MONTHS = "least(start.months_remaining, 12)"
# As `LoanBook.with_features` and `with_period_terms` derive them.
_DERIVED = {
    CALENDAR: "year(start.period_start) + (month(start.period_start) - 1) / 12",
    "age_years": f"(start.months_on_book + {_MONTHS} / 2) / 12",
    "log_approved_amount": "ln(loan.approved_amount)",
    "log_term_months": "if(loan.is_term_imputed, null, ln(loan.term_months))",
    "log_third_party_ratio": (
        "if(loan.is_third_party_imputed or loan.third_party_amount is null, null, "
        "ln(least(greatest(loan.third_party_amount / loan.approved_amount, 0.25), 5)))"
    ),
}
_ENDS_IN_LUMP = (
    "loan.is_revolver or loan.amortisation_months = 0 "
    "or loan.amortisation_months > loan.term_months"
)
# As `Arrears` counts them.
_MONTHS_LATE = (
    "least(if(loan.days_past_due >= 30, loan.days_past_due // 30, "
    f"if(loan.is_past_due, {UNSTATED_MONTHS}, 0)), if(loan.in_forbearance, 1, null))::double"
)
_COMMENT = (
    "The one-year PD of a live loan, from its rows of marts.loans and marts.forecast_start. "
    "Null for a programme whose champion is not a logit."
)


def store_macro(warehouse: Warehouse, models: Mapping[str, LoanModels]) -> None:
    cases = [
        f"when {literal(program)} then if(loan.is_in_workout, 1, {_pd(each.default, each)})"
        for program, each in models.items()
        if isinstance(each.default, HazardFit)
    ]
    # The first case never matches. It keeps the SQL whole where no programme has a logit.
    warehouse.connection.execute(
        f"""
        create or replace macro results.pd_1y(loan, start) as
            case loan.program when null then null::double {" ".join(cases)} end;
        comment on macro results.pd_1y is {literal(_COMMENT)}
        """
    )


def _pd(default: HazardFit, models: LoanModels) -> str:
    hazard = f"1 / (1 + exp(-({_score(default.logit)})) / {_years_at_risk(models)})"
    over_share = f" * (1 + exp(-({_score(models.live_share)})))" if models.live_share else ""
    sound = f"if(start.months_remaining > 0, least({hazard}{over_share}, 1), 0)"
    if (arrears := models.arrears) is None:
        return sound
    late = f"{_number(arrears.late_chance)} ** ({_number(DEEPENING)} ** ({_MONTHS_LATE} - 1))"
    overdue = f"if(start.months_remaining > 0, 0, {_number(arrears.overdue_chance)})"
    chance = f"if({_MONTHS_LATE} > 0, {late}, {overdue})"
    return f"{chance} + (1 - {chance}) * {sound}"


def _years_at_risk(models: LoanModels) -> str:
    """Within a year, by the months to maturity. Any more than twelve are alike."""
    by_kind = []
    for ends_in_lump in (True, False):
        loans = pl.select(months_remaining=pl.int_range(1, 14), ends_in_lump=ends_in_lump)
        years = ", ".join(map(_number, years_at_risk(loans, models, 4).sum(axis=(0, 1))))
        by_kind.append(f"([{years}])[least(start.months_remaining, 13)]")
    return f"if({_ENDS_IN_LUMP}, {', '.join(by_kind)})" if models.run_out else by_kind[0]


def _score(fit: LogitFit) -> str:
    return " + ".join(_terms(fit))


def _terms(fit: LogitFit) -> Iterator[str]:
    """In the order of the design's columns."""
    estimates = map(_number, fit.estimates)
    yield next(estimates)
    for curve in fit.design.curves:
        for low, high in pairwise(map(_number, curve.knots)):
            held = f"least(greatest({_feature(curve.name)}, {low}), {high})"
            yield f"{next(estimates)} * ({held} - {low})"
    for number in fit.design.numeric:
        yield f"{next(estimates)} * {_damped(number, _filled(number))}"
    for category in fit.design.categorical:
        effects = zip(category.levels, islice(estimates, len(category.levels)), strict=True)
        cases = " ".join(
            f"when {literal(level)} then {effect}"
            for level, effect in [(category.reference, "0"), *effects]
        )
        level = f"coalesce(({_feature(category.name)})::varchar, '{MISSING}')"
        yield f"case {level} {cases} else {next(estimates) if category.has_other else 0} end"


def _damped(term: NumericTerm, value: str) -> str:
    if term.damped_beyond is None:
        return value
    low, high = map(_number, term.damped_beyond)
    held = f"least(greatest({value}, {low}), {high})"
    return f"({_number(DAMPING)} * {value} + {_number(1 - DAMPING)} * {held})"


def _filled(term: NumericTerm) -> str:
    value = f"({_feature(term.name)})::double"
    is_known = f"isfinite({value})"
    if screen := term.screen:
        is_known += f" and not list_contains([{', '.join(map(_number, screen.codes))}], {value})"
        value = f"least(greatest({value}, {_number(screen.low)}), {_number(screen.high)})"
    return f"if({is_known}, {value}, {_number(term.median)})"


def _feature(name: str) -> str:
    if name.startswith(TAPE):
        return f"loan.extra_features[{literal(name.removeprefix(TAPE))}]"
    if name.startswith(SERIES):
        return f"start.extra_series[{literal(name.removeprefix(SERIES))}]"
    row = "start" if name in (*MACRO_COLUMNS, "months_on_book") else "loan"
    return _DERIVED.get(name, f"{row}.{identifier(name)}")


def _number(value: float) -> str:
    """With an exponent, so that DuckDB reads a double and not a decimal."""
    return f"({value:.17e})"
