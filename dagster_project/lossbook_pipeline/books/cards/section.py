"""The cards' section of the report."""

import numpy as np

from lossbook_pipeline.books.cards import CARDS
from lossbook_pipeline.books.panels.charts import histogram
from lossbook_pipeline.books.panels.section import WITH_ECONOMY, panel_charts, panel_queries
from lossbook_pipeline.report.chart import Chart, finish, or_notice
from lossbook_pipeline.report.exploration import COMMON_SERIES, History, keyed
from lossbook_pipeline.report.section import Section
from lossbook_pipeline.store.warehouse import Warehouse


@or_notice("Balance at default")
def balance_at_default(warehouse: Warehouse) -> Chart | None:
    """Leow and Crook's Figure 2."""
    query = f"""
        select least(balance / credit_limit, 1.5) from {CARDS.current_periods}
        where is_default and credit_limit > 0
    """
    values = warehouse.read(query).to_series().to_numpy()
    if not len(values):
        return None
    title = "Balance over limit; the last bar is 1.5 and more"
    bars = histogram({"Accounts": values}, np.linspace(0, 1.55, 32), title)
    return finish(warehouse, "Card balances at default", bars)


SECTION = Section(
    "Credit cards",
    "cards.html",
    panel_queries(CARDS),
    lambda warehouse: {
        **panel_charts(warehouse, CARDS),
        "card_chart": balance_at_default(warehouse),
    },
    lambda settings: History(
        f"""
        select *, 1 / 12 as years
        from {CARDS.current_periods} join marts.accounts using (account_id)
        {WITH_ECONOMY} and not is_flag_ahead
        """,
        ("credit limit", "credit_limit"),
        keyed("extra_features", settings.cards.extra_features),
        COMMON_SERIES,
    ),
)
