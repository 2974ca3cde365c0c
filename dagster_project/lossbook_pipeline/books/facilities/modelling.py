"""The facilities' step, and how the portfolio takes them."""

from dataclasses import replace

from lossbook.facilities.forecaster import FacilityForecaster
from lossbook_pipeline.books.facilities import FACILITIES, models, reader
from lossbook_pipeline.books.facilities.loading import load_facilities
from lossbook_pipeline.books.panels.lending import PanelLending
from lossbook_pipeline.modelling.parts import Balances, Challengers, Experience, Modelling
from lossbook_pipeline.portfolio.reconciliation import steps_of

_PANEL = PanelLending(
    FACILITIES,
    load_facilities,
    lambda fitted, settings: FacilityForecaster(fitted, settings.facilities.horizon_quarters),
    usual_class="hvcre",
)
_REPORTS = """(
    select bank || '/' || coalesce(first_number, loan_number) as facility_id, period_start
    from raw.facility_reports left join intermediate.int_facility_links using (bank, loan_number)
    where coalesce(period_start < replaced_from, true)
)"""
_LEFT_OUT = ("under a loan number since replaced", "corporate, and not modelled", "disposed of")
_LATEST = f"""
    select
        facility_id, balance,
        case
            when period_start >= replaced_from then '{_LEFT_OUT[0]}'
            when facilities.facility_type = 'corporate' then '{_LEFT_OUT[1]}'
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
    qualify period_start
        = max(period_start) over (partition by facilities.facility_type = 'corporate')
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
_LOSS_RATES = f"""
    select
        facility_type as program, count(*) filter (where cumulative_charge_offs > 0) as charge_offs,
        sum(coalesce(cumulative_charge_offs, 0)::decimal(38, 6))::double as lost,
        sum(owed)::double / 4 as balance_years,
        (date_diff('quarter', min(first_period), max(last_period)) + 1) / 4 as years
    from {FACILITIES.mart} left join (
        select facility_id, sum(greatest(balance, 0)::decimal(38, 6)) as owed
        from {FACILITIES.periods} where not is_disposed group by all
    ) using (facility_id)
    where {FACILITIES.forecast} group by all order by all
"""
# The schedule reports charge-offs to date, and no recoveries apart from them.
_WRITE_OFFS = f"""
    select
        facility_id as line_id, cumulative_charge_offs as charged_off, 0.0::double as recovered,
        {FACILITIES.period_end.format("default_period")} as day
    from {FACILITIES.mart} where {FACILITIES.forecast} and cumulative_charge_offs != 0
"""
_EXPERIENCE = Experience(lambda _: _LOSS_RATES, FACILITIES.endings, _WRITE_OFFS)
_DEFAULTS = "marts.facility_defaults"

MODELLING = Modelling(
    steps=[_PANEL.step(models.store_facilities, models.TABLES, [_DEFAULTS])],
    lost_rows={
        FACILITIES.mart: f"from {_REPORTS} anti join {FACILITIES.mart} using (facility_id)",
        FACILITIES.periods: f"""
            from {_REPORTS} anti join {FACILITIES.awaited} using (facility_id)
            anti join {FACILITIES.periods} using (facility_id, period_start)
        """,
    },
    lending=replace(
        _PANEL.lending(
            reader.KINDS, "one FR Y-14Q panel", program="facility_type", experience=_EXPERIENCE
        ),
        classes={"construction": "hvcre", "income_producing": "corporate"},
        balances=_BALANCES,
    ),
    challengers=Challengers(
        models.table_8,
        [*_PANEL.marts, _DEFAULTS],
        covered="select panel, vintage from audit.panel_vintages where is_current",
    ),
)
