"""What the report's sections on the facilities and the cards are both filled from."""

from typing import Any

from lossbook_pipeline.books.panels import PanelBook
from lossbook_pipeline.books.panels.charts import exposure_by_scenario
from lossbook_pipeline.report.backtest_charts import reserves_in_hindsight
from lossbook_pipeline.store.warehouse import Warehouse

WITH_ECONOMY = "left join marts.panel_economy using (place, period_start) where is_at_risk"


def panel_queries(book: PanelBook) -> dict[str, str]:
    return {
        "panel_models": f"from {book.table('models')}",
        "panel_scenarios": f"""
            select
                scenario, avg(pd_1y) filter (where stage < 3) as pd,
                fsum(expected_loss_1y) / fsum(pd_1y * ead_1y) as lgd,
                fsum(ead_1y) as ead, fsum(fully_drawn_ead) as fully_drawn,
                fsum(pd_1y * lgd_1y * fully_drawn_ead) as fully_drawn_loss,
                fsum(expected_loss_1y) as expected_loss_1y
            from {book.losses}
            group by scenario order by scenario = 'weighted', fsum(stress_loss), scenario
        """,
        "panel_statuses": f"""
            select status, count(*) as lines from {book.mart}
            group by status order by status desc
        """,
    }


def panel_charts(warehouse: Warehouse, book: PanelBook) -> dict[str, Any]:
    return {
        "exposure_chart": exposure_by_scenario(warehouse, book),
        "hindsight": [reserves_in_hindsight(warehouse, book.families[0], m) for m in (12, 36)],
    }
