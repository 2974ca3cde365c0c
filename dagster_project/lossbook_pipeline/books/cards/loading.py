"""The cards' marts, loaded for the library."""

from dataclasses import replace

import polars as pl

from lossbook.cards import history
from lossbook.estimators import Features
from lossbook.estimators.design import TAPE
from lossbook.estimators.signs import risk_signs
from lossbook.panels import period_number
from lossbook_pipeline.books.cards import CARDS, CardSettings
from lossbook_pipeline.books.panels.loading import Loaded, covered
from lossbook_pipeline.modelling.features import unpacked, with_numbers
from lossbook_pipeline.store.warehouse import Warehouse

# An account's usual payment is its mean over so many of its latest statements.
_RECENT_MONTHS = 6


def load_cards(
    warehouse: Warehouse, settings: CardSettings
) -> tuple[Loaded, pl.DataFrame, Features]:
    """Also every month's history, and the user's extra features."""
    names = settings.extra_features
    months = warehouse.read(
        f"""
        select
            {", ".join(["line", "period_start", *unpacked("extra_features", TAPE, names)])},
            months_on_book, balance, credit_limit as "limit", payment, arrears_months,
            is_at_risk, is_default, exposure_at_default
        from marts.account_months join {covered(CARDS)} using (account_id)
        """,
        names,
    )
    months = with_numbers(months, set(names) - set(settings.categorical_features))
    labels = [TAPE + name for name in names if months[TAPE + name].dtype == pl.String]
    extra = Features(tuple(TAPE + n for n in names if TAPE + n not in labels), tuple(labels))
    months = history.with_history(
        months.with_columns(account_id="line", period=period_number(pl.col("period_start"), 1))
    ).with_columns(is_past_due=pl.col("arrears_months") > 0)
    base = history.DEFAULT_FEATURES
    features = Features((*base.numeric, *extra.numeric), extra.categorical, base.curves)
    signs = risk_signs(["unemployment_pct", "unemployment_change_pct"])
    lines = warehouse.read(f"from {covered(CARDS)} order by line")
    found = Loaded.of(warehouse, CARDS, lines, months, features, signs)
    usual = months.group_by("line").agg(usual_payment=pl.col("payment").tail(_RECENT_MONTHS).mean())
    charged_off = pl.when(pl.col("charge_off_period").is_not_null()).then("charge_off_amount")
    own = lines.select("line", charged_off=charged_off).join(usual, "line")
    live = found.live.join(own, "line", maintain_order="left").with_columns(
        program=pl.lit(CARDS.name),
        days_past_due=30 * pl.col("arrears_months"),
        is_cancellable=settings.is_cancellable,
        is_impaired=pl.col("arrears_months") >= settings.default_arrears_months,
    )
    return replace(found, live=live), months, extra


def load_card_losses(
    warehouse: Warehouse, year: int | None = None
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """What `pooled_lgd` takes, today or at the end of a `year`.

    A default's outcome is known once it is charged off or has cured.
    """
    accounts, today = covered(CARDS), f"date '{year}-12-01'" if year else CARDS.last_period
    defaults = f"""
        select
            line, exposure_at_default as exposure, coalesce(charge_off_amount, 0) as charged_off,
            date_diff('month', default_period, {today}) as months_since
        from {accounts} join marts.account_months using (account_id)
        where is_default and status != 'in_default' and (
            charge_off_amount > 0 or status = 'performing' or last_period_in_default < last_period
        ) and coalesce(charge_off_period, last_period_in_default, default_period) <= {today}
        order by line
    """
    charge_offs = f"""
        select
            charge_off_amount as amount,
            date_diff('month', charge_off_period, {today}) as months_since
        from {accounts} where charge_off_period <= {today} order by line
    """
    recoveries = f"""
        select
            months.recovery_amount as amount,
            date_diff('month', charge_off_period, period_start) as months_after
        from {accounts} join intermediate.int_account_months as months using (account_id)
        where charge_off_period <= {today} and period_start <= {today}
            and months.recovery_amount > 0
        order by line, period_start
    """
    return warehouse.read(defaults), warehouse.read(charge_offs), warehouse.read(recoveries)
