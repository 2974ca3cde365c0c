"""What the report's sections on the facilities and the cards are both filled from."""

from lossbook_pipeline.books.panels import PanelBook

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
