{{ config(materialized='ephemeral') }}

select
    reports.loan_id,
    loans.vintage,
    reports.report_date,
    date_diff('month', loans.approval_date, reports.report_date)::int as months_on_book,
    case
        when loans.status in ('live', 'vanished') then 'live'
        when
            reports.is_closed
            or reports.report_date >= coalesce(loans.charge_off_date, loans.paid_date)
            then loans.status
        when loans.status = 'sold' and reports.report_date >= loans.censor_date then 'sold'
        else 'live'
    end as status,
    reports.balance,
    reports.days_past_due,
    reports.risk_rating,
    reports.is_nonaccrual,
    reports.is_modified,
    reports.in_forbearance,
    reports.is_in_default or loans.status = 'charged_off' and reports.is_closed as is_in_default,
    reports.interest_rate_pct,
    reports.payment,
    reports.undrawn_commitment,
    reports.collateral_value,
    reports.charge_off_amount,
    reports.recovery_amount,
    reports.extra_features,
    (last_day(reports.report_date) + 1)::date as period_start,
    spells.first_month,
    spells.state,
    spells.county_fips,
    spells.zip_code,
    spells.naics_sector,
    spells.place,
    spells.industry,
    -- A changed report is built again with those of its day, its vintage and one loan in 32.
    hash(loans.vintage, reports.report_date, hash(reports.loan_id) % 32) as slice_id
from {{ ref('int_loan_reports') }} as reports
inner join {{ ref('loans') }} as loans on reports.loan_id = loans.loan_id
inner join {{ ref('int_loan_spells') }} as spells on reports.loan_id = spells.loan_id
