"""The cards' step, and how the portfolio takes them."""

from dataclasses import replace
from typing import cast

import polars as pl

from lossbook.cards.forecaster import CardForecaster
from lossbook.panels.forecaster import PanelModels
from lossbook.storage import models_from_json
from lossbook_pipeline.books.cards import CARDS, reader
from lossbook_pipeline.books.cards.loading import load_cards
from lossbook_pipeline.books.cards.models import describe_cards, store_cards
from lossbook_pipeline.books.panels.lending import PanelLending
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.modelling.features import labels_of
from lossbook_pipeline.modelling.parts import Balances, Experience, Modelling
from lossbook_pipeline.portfolio.reconciliation import steps_of
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

PANEL = PanelLending(
    CARDS,
    lambda warehouse, settings: load_cards(warehouse, settings.cards)[0],
    lambda fitted, _: CardForecaster(fitted),
    usual_class="revolving",
    schedule={"payment": pl.col("usual_payment")},
)


_HAS_LOSSES = f"(select count(charge_off_amount) > 0 from {CARDS.mart})"
_HAS_RECOVERIES = f"(select count(recovery_amount) > 0 from {CARDS.mart})"


def _loss_rates(warehouse: Warehouse, settings: Settings, days: pl.DataFrame) -> pl.DataFrame:
    """Where the files hold no losses, each default loses the stated share of its exposure."""
    lgd = CARDS.usual_lgd if settings.cards.lgd is None else settings.cards.lgd
    ended = "coalesce(charge_off_period, last_period)"
    given = f"from {CARDS.mart} where {CARDS.is_current} and {ended} > $1::date"
    net = "coalesce(charge_off_amount, 0) - coalesce(recovery_amount, 0)"
    query = f"""
        select
            '{CARDS.name}' as program,
            if(
                {_HAS_LOSSES}, (select count(charge_off_period) {given}),
                count(*) filter (where is_default)
            ) as charge_offs,
            if(
                {_HAS_LOSSES}, (select sum(({net})::decimal(38, 6))::double {given}),
                {lgd!r} * sum(if(is_default, exposure_at_default, 0)::decimal(38, 6))::double
            ) as lost,
            sum(if(is_at_risk, greatest(balance, 0), 0)::decimal(38, 6))::double / 12
                as balance_years,
            count(distinct period_start) / 12 as years
        from {CARDS.periods} where period_start > $1::date having count(*) > 0
    """
    return warehouse.read(query, [str(days["since"][0])])


# Files that hold no losses give their defaults, with nulls for the amounts.
_WRITE_OFFS = f"""
    select
        account_id as line_id, vintage, interest_rate_pct,
        if({_HAS_LOSSES}, coalesce(charge_off_amount, 0), null) as charged_off,
        if({_HAS_RECOVERIES}, coalesce(recovery_amount, 0), null) as recovered,
        {CARDS.period_end.format("coalesce(charge_off_period, default_period, last_period)")} as day
    from {CARDS.mart}
    where if(
        {_HAS_LOSSES}, charge_off_amount > 0 or recovery_amount > 0, default_period is not null
    )
"""
_PERIODS = CARDS.reported("raw.account_statements", has_losses="count(charge_off_amount) > 0")
_ENTRIES = f"""
    select
        account_id as line_id, {CARDS.period_end.format("period_start")} as day,
        charge_off_amount as charged_off, recovery_amount as recovered
    from intermediate.int_account_months where charge_off_amount != 0 or recovery_amount != 0
"""
_LENDING = PANEL.lending(
    reader.KINDS,
    "one file of card statements",
    program=f"'{CARDS.name}'",
    experience=Experience(
        _loss_rates, CARDS.endings, _WRITE_OFFS, (), _PERIODS, _ENTRIES, CARDS.reported_by("null")
    ),
)
_LATEST = f"""
    select account_id, balance, status = 'closed' as is_charged_off
    from raw.account_statements join {CARDS.mart} using (account_id)
    where is_in_last_report and period_start = last_period
"""
_BALANCES = Balances(
    steps_of(
        _LATEST,
        [
            ("credit balances raised to 0", "-balance", "balance < 0"),
            ("charged off already", "-balance", "is_charged_off and balance > 0"),
        ],
    ),
    f"""
    select account_id as line_id, greatest(balance, 0) as balance from ({_LATEST})
    where not is_charged_off
    """,
    ["raw.account_statements", CARDS.mart],
)


def _exchange_rate(warehouse: Warehouse, settings: Settings) -> float | Finding:
    if settings.cards.exchange_rate is None and warehouse.count(
        "marts.accounts where is_flag_ahead"
    ):
        return warning(
            "THE WHOLE BANK adds the cards' amounts as they are, though the public file in their "
            "layout is in Taiwan dollars. State exchange_rate under [cards]."
        )
    return settings.cards.exchange_rate or 1.0


def _to_read_with(fitted: Settings, now: Settings, stored: pl.DataFrame) -> Settings:
    spans = cast(PanelModels, models_from_json(stored["fitted"][0])).hazards.spans
    labels = labels_of(span.default.design for span in spans)
    reading = {"columns": now.cards.columns, "categorical_features": labels}
    return fitted.model_copy(update={"cards": fitted.cards.model_copy(update=reading)})


assert _LENDING.scoring
MODELLING = Modelling(
    steps=[PANEL.step(store_cards, describe_cards)],
    lost_rows={
        CARDS.mart: f"from raw.account_statements anti join {CARDS.mart} using (account_id)",
        CARDS.periods: f"""
            from raw.account_statements anti join {CARDS.awaited} using (account_id)
            anti join {CARDS.periods} using (account_id, period_start)
        """,
    },
    lending=replace(
        _LENDING,
        exchange_rate=_exchange_rate,
        balances=_BALANCES,
        scoring=replace(_LENDING.scoring, settings=_to_read_with),
    ),
)
