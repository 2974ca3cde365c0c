"""The facilities' step, and how the portfolio takes them."""

from dataclasses import replace

import polars as pl

from lossbook.facilities.forecaster import FacilityForecaster
from lossbook_pipeline.books.facilities import FACILITIES, models, reader
from lossbook_pipeline.books.facilities.loading import load_corporate_facilities, load_facilities
from lossbook_pipeline.books.panels.lending import PanelLending
from lossbook_pipeline.modelling.parts import Balances, Challengers, Experience, Modelling
from lossbook_pipeline.portfolio.reconciliation import steps_of

PANEL = PanelLending(
    FACILITIES,
    load_facilities,
    lambda fitted, settings: FacilityForecaster(fitted, settings.facilities.horizon_quarters),
    usual_class="hvcre",
    schedule={"is_revolver": pl.lit(True)},
    load_others=load_corporate_facilities,
)
_REPORTS = """(
    select bank || '/' || coalesce(first_number, loan_number) as facility_id, period_start
    from raw.facility_reports left join intermediate.int_facility_links using (bank, loan_number)
    where coalesce(period_start < replaced_from, true)
)"""
_LEFT_OUT = ("under a loan number since replaced", "last reported over a year ago", "disposed of")
_LATEST = f"""
    select
        facility_id, balance,
        case
            when period_start >= replaced_from then '{_LEFT_OUT[0]}'
            when status = 'not_reported' then '{_LEFT_OUT[1]}'
            when status = 'closed' then '{_LEFT_OUT[2]}'
        end as left_out,
        if(
            status = 'in_default' and not is_net_of_charge_offs,
            least(greatest(facilities.cumulative_charge_offs, 0), balance), 0
        ) as charged_off
    from raw.facility_reports as reports
    left join intermediate.int_facility_links using (bank, loan_number)
    join marts.facilities
        on facility_id = reports.bank || '/' || coalesce(first_number, loan_number)
    cross join raw.panel_settings
    where is_in_last_report and period_start = last_period
"""
_BALANCES = Balances(
    steps_of(
        _LATEST,
        [
            *((why, "-balance", f"left_out = '{why}'") for why in _LEFT_OUT),
            ("charged off already", "-charged_off", "left_out is null and charged_off > 0"),
        ],
    ),
    f"""
    select facility_id as line_id, balance - charged_off as balance from ({_LATEST})
    where left_out is null
    """,
    ["raw.facility_reports", "intermediate.int_facility_links", FACILITIES.mart],
)
# What a facility had lost by its first report was not lost in the years that the panel covers.
_LOSS_RATES = f"""
    with quarters as (
        select
            facility_id, facilities.facility_type as program, period_start,
            if(quarters.is_disposed, 0, balance) as owed,
            quarters.cumulative_charge_offs
                - lag(quarters.cumulative_charge_offs, 1, 0 ignore nulls) over own as change,
            if(row_number() over own = 1, 0, change) as lost
        from {FACILITIES.periods} as quarters
        join {FACILITIES.mart} as facilities using (facility_id)
        window own as (partition by facility_id order by period_start)
    )
    select
        program, count(distinct facility_id) filter (where lost > 0) as charge_offs,
        sum(lost::decimal(38, 6))::double as lost,
        sum(owed::decimal(38, 6))::double / 4 as balance_years,
        (date_diff('quarter', min(period_start), max(period_start)) + 1) / 4 as years
    from quarters join (select unnest($1) as program, unnest($2)::date as since) using (program)
    where period_start > since group by all order by all
"""
# The schedule reports charge-offs to date, and no recoveries apart from them.
_WRITE_OFFS = f"""
    select
        facility_id as line_id, cumulative_charge_offs as charged_off, 0.0::double as recovered,
        facility_type as program,
        {FACILITIES.period_end.format("default_period")} as day
    from {FACILITIES.mart} where cumulative_charge_offs != 0
"""
# Totals to date lose nothing in a gap.
_PERIODS = FACILITIES.reported("raw.facility_reports", has_losses="false")
_ENTRIES = f"""
    select
        facility_id as line_id, {FACILITIES.period_end.format("period_start")} as day,
        cumulative_charge_offs - lag(cumulative_charge_offs, 1, 0) over (
            partition by facility_id order by period_start
        ) as charged_off,
        0.0::double as recovered
    from {FACILITIES.periods} where cumulative_charge_offs is not null
"""
_EXPERIENCE = Experience(
    lambda warehouse, _, days: warehouse.read(_LOSS_RATES, [[*map(str, each)] for each in days]),
    FACILITIES.endings,
    _WRITE_OFFS,
    periods=_PERIODS,
    entries=_ENTRIES,
    reported_by=FACILITIES.reported_by("arg_max(cumulative_charge_offs, period_start)"),
)
_DEFAULTS = "marts.facility_defaults"

MODELLING = Modelling(
    steps=[
        PANEL.step(models.store_facilities, models.describe_facilities, models.TABLES, [_DEFAULTS])
    ],
    lost_rows={
        FACILITIES.mart: f"from {_REPORTS} anti join {FACILITIES.mart} using (facility_id)",
        FACILITIES.periods: f"""
            from {_REPORTS} anti join {FACILITIES.awaited} using (facility_id)
            anti join {FACILITIES.periods} using (facility_id, period_start)
        """,
    },
    lending=replace(
        PANEL.lending(
            reader.KINDS, "one FR Y-14Q panel", program="facility_type", experience=_EXPERIENCE
        ),
        classes={
            "construction": "hvcre",
            "income_producing": "corporate",
            "corporate": "corporate",
        },
        loan_types={
            "construction": "construction",
            "income_producing": "commercial_real_estate",
            "corporate": "commercial_and_industrial",
        },
        balances=_BALANCES,
        details="select facility_id as line_id, arg_max(is_non_accrual, period_start) as "
        "is_nonaccrual from intermediate.int_facility_reports group by all",
    ),
    challengers=Challengers(
        models.table_8,
        [*PANEL.marts, _DEFAULTS],
        covered="select panel, vintage from audit.panel_vintages where is_current",
    ),
)
