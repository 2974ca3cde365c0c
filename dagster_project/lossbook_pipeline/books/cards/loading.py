"""The cards' marts, loaded for the library."""

from dataclasses import replace

import polars as pl

from lossbook.cards import history
from lossbook.estimators import Features
from lossbook.estimators.design import TAPE
from lossbook.panels import period_number
from lossbook_pipeline.books.cards import CARDS, CardSettings
from lossbook_pipeline.books.panels.loading import Loaded, covered
from lossbook_pipeline.modelling.features import unpacked, with_numbers
from lossbook_pipeline.store.warehouse import Warehouse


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
    own = history.DEFAULT_FEATURES
    features = Features((*own.numeric, *extra.numeric), extra.categorical, own.curves)
    signs = {"unemployment_pct": 1, "unemployment_change_pct": 1}
    lines = warehouse.read(f"from {covered(CARDS)} order by line")
    found = Loaded.of(warehouse, CARDS, lines, months, features, signs)
    live = found.live.with_columns(
        program=pl.lit(CARDS.name),
        days_past_due=30 * pl.col("arrears_months"),
        is_cancellable=settings.is_cancellable,
        is_impaired=pl.col("arrears_months") >= settings.default_arrears_months,
    )
    return replace(found, live=live), months, extra
