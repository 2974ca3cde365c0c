"""The facilities' section of the report."""

from lossbook.ead import MEASURES
from lossbook_pipeline.books.facilities import FACILITIES, charts
from lossbook_pipeline.books.panels.section import WITH_ECONOMY, panel_charts, panel_queries
from lossbook_pipeline.report.exploration import COMMON_SERIES, History
from lossbook_pipeline.report.section import Section

# FR Y-14Q numbers them from 1.
_PROPERTY_NAMES = (
    "Retail|Industrial|Hotel|Multifamily|Homebuilder|Condo|Office|Mixed|Land and lot|Other|"
    "Health care|Warehouse"
)
_QUERIES = {
    "default_triggers": """
        unpivot (
            select
                sum(is_90_days_past_due::int) as "90 days past due",
                sum(has_charge_off::int) as "Charge-off",
                sum(has_impairment_reserve::int) as "ASC 310-10 reserve",
                sum(is_non_accrual::int) as "Non-accrual",
                sum(is_extended_in_default::int) as "Extended, and rated as in default",
                nullif(sum(is_disposed_in_default::int), 0) as "Disposed of in default only",
                nullif(count(*), 0) as "All"
            from marts.facility_defaults where facility_type = 'construction'
        ) on columns(*) into name label value defaults
    """,
    "default_years": """
        select year(period_start) as label, count(*) as defaults from marts.facility_defaults
        where facility_type = 'construction' group by all order by all
    """,
    "facility_statistics": """
        from results.facility_statistics order by facility_type, sample, quarters_to_default, rowid
    """,
}
_HISTORY = History(
    f"""
    select *, 1 / 4 as years
    from {FACILITIES.current_periods} as quarters join marts.facilities using (facility_id)
    {WITH_ECONOMY} and quarters.facility_type != 'corporate'
    """,
    ("commitment", "committed_amount"),
    {"type of facility": "facility_type", "property type": "property_type"},
    COMMON_SERIES
    | {
        "Commercial property price growth, %": "cre_price_growth_pct",
        "BBB spread's yearly change, points": "bbb_spread_change_pct",
    },
    {"property type": {str(code): name for code, name in enumerate(_PROPERTY_NAMES.split("|"), 1)}},
)

SECTION = Section(
    "Real estate facilities",
    "facilities.html",
    panel_queries(FACILITIES) | _QUERIES,
    lambda warehouse: {
        **panel_charts(warehouse, FACILITIES),
        "conversion_charts": [charts.conversion_histogram(warehouse, each) for each in MEASURES],
        "race_charts": [
            charts.race_to_default(warehouse, each) for each in ("utilisation", "commitment_ratio")
        ],
    },
    lambda _: _HISTORY,
)
