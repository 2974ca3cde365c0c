"""The report's part on the budget, capital and limits. It names no borrower."""

from typing import Any

import altair as alt

from lossbook_pipeline.report.chart import Chart, money_axis, or_notice
from lossbook_pipeline.report.scenario_charts import lines_by_scenario
from lossbook_pipeline.report.section import records
from lossbook_pipeline.store.warehouse import Warehouse

_QUERIES = {
    "budget": """
        select
            (quarter + 3) // 4 as year, count(distinct quarter) as quarters,
            fsum(columns(['new_lending', 'charge_offs', 'recoveries', 'provision'])),
            fsum(columns(['allowance', 'closing_balance'])) filter (where quarter in (
                select max(quarter) from results.budget group by (quarter + 3) // 4
            ))
        from results.budget where scenario = 'weighted' group by 1 order by 1
    """,
    "position": "from results.capital_position",
    "lowest": """
        select scenario, min(columns(['cet1_ratio_pct', 'leverage_ratio_pct', 'headroom_pct']))
        from results.capital_paths group by scenario order by 4 desc, 1
    """,
    "reverse": "from results.reverse_stress",
    "limits": """
        select * replace (if(dimension = 'borrower', 'A borrower', bucket) as bucket)
        from results.limits order by is_breached desc, rowid limit 30
    """,
    "largest": """
        from results.concentrations where dimension in ('loan_type', 'sector', 'state')
        qualify row_number() over (partition by dimension order by exposure desc, bucket) <= 5
        order by dimension, exposure desc, bucket
    """,
}


def values(warehouse: Warehouse) -> dict[str, Any]:
    found: dict[str, Any] = {name: records(warehouse, query) for name, query in _QUERIES.items()}
    return found | {"provision_chart": provisions(warehouse), "capital_chart": capital(warehouse)}


@or_notice("Provisions by scenario")
def provisions(warehouse: Warehouse) -> Chart | None:
    query = """
        select scenario, quarter as step, fsum(provision) as value from results.budget
        where scenario != 'weighted' group by all order by min(rowid)
    """
    title = "Provision by quarter"
    return lines_by_scenario(
        warehouse, warehouse.read(query), title, "Provision", "Quarters", money_axis()
    )


@or_notice("Capital by scenario")
def capital(warehouse: Warehouse) -> Chart | None:
    query = """
        select scenario, quarter as step, cet1_ratio_pct as value from results.capital_paths
        where scenario != 'weighted' order by rowid
    """
    title = "Common equity over risk-weighted assets"
    return lines_by_scenario(
        warehouse, warehouse.read(query), title, "Percent", "Quarters", alt.Axis()
    )
