"""The budget and the capital in a few lines, for the end of a run."""

import duckdb

from lossbook_pipeline.formatting import amount, text_table
from lossbook_pipeline.store.published import has_table

_BY_SCENARIO = """
    select
        scenario,
        sum(charge_offs - recoveries) filter (where quarter <= 4),
        sum(provision) filter (where quarter <= 4),
        sum(provision) filter (where quarter <= 9),
        (select min(cet1_ratio_pct) from results.capital_paths where scenario = own.scenario),
        (select min(leverage_ratio_pct) from results.capital_paths where scenario = own.scenario)
    from results.budget as own where scenario in ('baseline', 'weighted', 'severe')
    group by scenario order by 4
"""
_HEADER = ["Budget", "Net charge-offs, 1 year", "Provision, 1 year", "Provision, 9 quarters"]


def outlook_text(connection: duckdb.DuckDBPyConnection) -> str:
    if not has_table(connection, "results.budget"):
        return ""
    rows = [
        [name, *map(amount, amounts), *(f"{each:.1f}%" for each in (a, b) if each is not None)]
        for name, *amounts, a, b in connection.sql(_BY_SCENARIO).fetchall()
    ]
    if not rows:
        return ""
    header = [*_HEADER, "Lowest CET1", "Lowest leverage"][: len(rows[0])]
    query = "select is_reached, depth from results.reverse_stress"
    reverse = (
        f"\nA slump {depth:.1f} times as deep as the severe one "
        f"{'takes capital to' if is_reached else 'leaves capital above'} its minimum."
        for is_reached, depth in connection.sql(query).fetchall()
    )
    return "".join([text_table(header, rows), *reverse])
