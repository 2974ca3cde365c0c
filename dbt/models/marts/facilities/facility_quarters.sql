{{ config(materialized='by_vintage', meta={'hashes': 'int_panel_hashes'}, tags=['by_vintage']) }}

with facilities as (
    {{ lines_to_build('facilities') }}
)

select
    reports.facility_id,
    facilities.vintage,
    reports.period_start,
    date_diff(
        'month',
        least(facilities.origination_date, facilities.first_period),
        reports.period_start + interval 2 month
    )::int as months_on_book,
    nullif(reports.facility_type, 'unclassified') as facility_type,
    reports.property_type,
    reports.balance,
    reports.committed_amount,
    reports.cumulative_charge_offs,
    reports.interest_reserves,
    reports.maturity_date,
    reports.internal_rating,
    reports.bank_pd,
    reports.days_past_due,
    reports.is_rated_default,
    reports.is_disposed,
    not facilities.is_entered_in_default and facilities.facility_type != 'unclassified'
    and reports.period_start <= facilities.last_period_at_risk as is_at_risk,
    coalesce(reports.period_start = facilities.default_period, false) as is_default,
    facilities.source_hash
from {{ ref('int_facility_reports') }} as reports
inner join facilities on reports.facility_id = facilities.facility_id
