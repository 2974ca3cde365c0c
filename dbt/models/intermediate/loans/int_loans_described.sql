with arrears as (
    select
        *,
        coalesce(days_past_due >= 30, false) as is_late,
        count(*) filter (where status = 'vanished') over own as gone,
        count(*) filter (where status = 'vanished' and days_past_due >= 30) over own as gone_late,
        coalesce(avg(is_late::int) filter (where status = 'live') over own, 0) as late_share
    from {{ ref('int_loans_merged') }}
    window own as (partition by program)
),

loans as (
    select
        * exclude (is_late, gone, gone_late, late_share) replace (  -- noqa: AM04
            -- Where late loans leave the file far more often than others, they leave by default.
            coalesce(default_date, if(
                status = 'vanished' and is_late and gone_late >= 3 + 3 * late_share * gone,
                last_day(censor_date + interval 1 month), null
            )) as default_date
        ),
        coalesce(project_state, borrower_state) as state,
        left(naics_code, 2) as naics_prefix,
        program = '504' and coalesce(third_party_amount, 0) <= 0 as lacks_third_party
    from arrears
),

ranges as (
    select unnest(naics_ranges) as sector from {{ source('raw', 'panel_settings') }}
),

programmes as (
    select
        program,
        coalesce(
            quantile_disc(term_months, 0.5) filter (where status is distinct from 'committed'),
            quantile_disc(term_months, 0.5)
        ) as term_months,
        quantile_disc(implied_term_months, 0.5) as implied_term_months,
        median(third_party_amount / approved_amount) filter (
            where third_party_amount > 0 and status is distinct from 'committed'
        ) as third_party_ratio,
        -- With only the open defaults dated, the past would show none of their kind.
        coalesce(
            avg(coalesce(default_date < charge_off_date, false)::int) filter (
                where status = 'charged_off'
            ) >= 0.5,
            count(default_date) > 0
        ) as dates_defaults
    from loans
    group by program
)

select
    loans.loan_id,
    loans.program,
    year(loans.approval_date)::int as vintage,
    loans.approval_date,
    year(loans.approval_date + interval 3 month)::int as approval_fiscal_year,
    loans.approved_amount,
    coalesce(
        loans.term_months, programmes.term_months, loans.implied_term_months,
        programmes.implied_term_months, 360
    ) as term_months,
    loans.term_months is null as is_term_imputed,
    loans.interest_rate_pct,
    loans.is_revolver,
    loans.as_of_date,
    loans.status,
    loans.is_in_workout,
    loans.is_past_due,
    loans.charge_off_date,
    loans.charge_off_amount,
    date_diff('month', loans.approval_date, loans.charge_off_date)::int as months_to_charge_off,
    loans.paid_date,
    -- SBA stamped the payoffs from before mid-2005 with these two dates.
    coalesce(
        loans.program in ('504', '7(a)') and loans.paid_date in ('2005-05-31', '2005-07-31'),
        false
    ) as is_payoff_date_upper_bound,
    coalesce(loans.borrower_state, 'MISSING') as borrower_state,
    coalesce(loans.state, 'MISSING') as state,
    loans.county,
    coalesce(
        counties.county_fips, nullif(regexp_extract(loans.county, '^\d{5}$'), '')
    ) as county_fips,
    loans.zip_code,
    loans.naics_code,
    coalesce(loans.naics_prefix, 'MISSING') as naics_2,
    coalesce(ranges.sector, loans.naics_prefix, 'MISSING') as naics_sector,
    coalesce(loans.business_type, 'MISSING') as business_type,
    coalesce(loans.delivery_method, 'MISSING') as delivery_method,
    coalesce(loans.subprogram, 'MISSING') as subprogram,
    coalesce(loans.cdc_state, 'MISSING') as cdc_state,
    loans.cdc_state != loans.borrower_state as is_cdc_out_of_state,
    coalesce(loans.third_party_state, 'MISSING') as third_party_state,
    if(
        loans.lacks_third_party,
        programmes.third_party_ratio * loans.approved_amount,
        loans.third_party_amount
    ) as third_party_amount,
    loans.lacks_third_party and programmes.third_party_ratio is not null as is_third_party_imputed,
    loans.guaranteed_amount,
    loans.is_guarantee_freestanding,
    if(
        loans.is_guarantee_freestanding,
        0, least(coalesce(loans.guaranteed_amount / nullif(loans.approved_amount, 0), 0), 1)
    ) as guaranteed_share,
    loans.extra_features,
    loans.is_synthetic,
    loans.file_name,
    loans.row_number,
    loans.exposure_class,
    loans.annual_sales,
    loans.loan_type,
    loans.call_code,
    loans.collateral_type,
    loans.credit_score,
    loans.borrower_id,
    loans.balance,
    loans.days_past_due,
    loans.default_date,
    loans.risk_rating,
    loans.is_nonaccrual,
    loans.is_modified,
    loans.in_forbearance,
    loans.maturity_date,
    loans.amortisation_months,
    loans.payment,
    loans.undrawn_commitment,
    loans.collateral_value,
    loans.recovery_amount,
    loans.first_disbursement_date,
    loans.balance_date,
    loans.balance_at_default,
    loans.censor_date,
    loans.first_report_date,
    loans.has_history,
    loans.first_risk_rating,
    loans.months_since_default,
    loans.months_since_past_due,
    loans.participation_sold,
    loans.deferred_fees,
    loans.premium,
    loans.accrued_interest,
    loans.modification_date,
    loans.modification_type,
    loans.kept_columns,
    programmes.dates_defaults,
    if(
        programmes.dates_defaults,
        coalesce(
            loans.default_date,
            loans.charge_off_date,
            if(loans.is_in_workout, loans.as_of_date, null)
        ),
        loans.charge_off_date
    ) as counted_default_date
from loans
inner join programmes on loans.program = programmes.program
left join ranges on loans.naics_prefix between left(ranges.sector, 2) and right(ranges.sector, 2)
left join {{ ref('int_county_keys') }} as counties
    on
        loans.state = counties.state
        and {{ county_key('loans.county') }} = counties.county_key
