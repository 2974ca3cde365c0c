"""The cards' step, and how the portfolio takes them."""

from dataclasses import replace

import polars as pl

from lossbook.panels.forecaster import PanelForecaster
from lossbook.panels.storage import models_from_json
from lossbook_pipeline.books.cards import CARDS, reader
from lossbook_pipeline.books.cards.loading import load_cards
from lossbook_pipeline.books.cards.models import store_cards
from lossbook_pipeline.books.panels.lending import PanelLending
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.modelling.features import labels_of
from lossbook_pipeline.modelling.parts import Balances, Experience, Modelling
from lossbook_pipeline.portfolio.reconciliation import steps_of
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

_PANEL = PanelLending(
    CARDS,
    lambda warehouse, settings: load_cards(warehouse, settings.cards)[0],
    lambda fitted, _: PanelForecaster(fitted),
    usual_class="revolving",
)


def _loss_rates(settings: Settings) -> str:
    """Card files hold no losses, so each default loses the stated share of its exposure."""
    lgd = CARDS.usual_lgd if settings.cards.lgd is None else settings.cards.lgd
    return f"""
        select
            '{CARDS.name}' as program, count(*) filter (where is_default) as charge_offs,
            {lgd!r} * sum(if(is_default, exposure_at_default, 0)::decimal(38, 6))::double as lost,
            sum(if(is_at_risk, greatest(balance, 0), 0)::decimal(38, 6))::double / 12
                as balance_years,
            count(distinct period_start) / 12 as years
        from {CARDS.periods} having count(*) > 0
    """


_LENDING = _PANEL.lending(
    reader.KINDS,
    "one file of card statements",
    program=f"'{CARDS.name}'",
    experience=Experience(_loss_rates, CARDS.endings),
)
_LATEST = "from raw.account_statements qualify period_start = max(period_start) over ()"
_BALANCES = Balances(
    steps_of(_LATEST, [("credit balances raised to 0", "-balance", "balance < 0")]),
    f"select account_id as line_id, greatest(balance, 0) as balance from ({_LATEST})",
    ["raw.account_statements"],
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
    spans = models_from_json(stored["fitted"][0]).hazards.spans
    labels = labels_of(span.default.design for span in spans)
    reading = {"columns": now.cards.columns, "categorical_features": labels}
    return fitted.model_copy(update={"cards": fitted.cards.model_copy(update=reading)})


assert _LENDING.scoring
MODELLING = Modelling(
    steps=[_PANEL.step(store_cards)],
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
