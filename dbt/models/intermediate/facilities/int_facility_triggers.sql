with troubled as (
    select facility_id from {{ ref('int_facility_reports') }}
    where
        is_90_days_past_due or has_charge_off or has_impairment_reserve or is_non_accrual
        or is_rated_default or disposition in (2, 3)
),

compared as (
    select
        *,
        lag(period_start) over history as previous_period,
        lag(balance) over history as previous_balance,
        lag(committed_amount) over history as previous_commitment,
        lag(maturity_date ignore nulls) over history as previous_maturity,
        greatest(cumulative_charge_offs, 0) as charged_off,
        greatest(lag(cumulative_charge_offs ignore nulls) over history, 0) as charged_off_before
    from {{ ref('int_facility_reports') }}
    where facility_id in (select troubled.facility_id from troubled)
    window history as (partition by facility_id order by period_start)
),

judged as (
    select
        compared.*,
        compared.is_rated_default and coalesce(
            compared.maturity_date > compared.previous_maturity
            or date_trunc('quarter', compared.renewal_date) between
            coalesce(compared.previous_period + 1, compared.period_start) and compared.period_start,
            false
        ) as is_extended_in_default,
        compared.is_90_days_past_due or compared.has_charge_off or compared.has_impairment_reserve
        or compared.is_non_accrual or is_extended_in_default as has_trigger,
        coalesce(compared.disposition in (2, 3), false) and not has_trigger
            as is_disposed_in_default,
        -- The balance of a loan that is sold, liquidated or charged off is 0, but was not repaid.
        compared.is_disposed
        or (compared.balance = 0 and (compared.disposition is null or compared.has_charge_off))
            as is_exposure_carried,
        if(settings.is_net_of_charge_offs, compared.charged_off, 0) as added_back
    from compared
    cross join {{ source('raw', 'panel_settings') }} as settings
)

select
    facility_id,
    period_start,
    is_extended_in_default,
    is_disposed_in_default,
    has_trigger or is_disposed_in_default as is_triggered,
    is_90_days_past_due or has_impairment_reserve or is_non_accrual or is_rated_default
    or has_charge_off and charged_off > charged_off_before and previous_period is not null
        as is_in_default,
    is_exposure_carried,
    greatest(balance + added_back, if(is_exposure_carried, previous_balance, 0))
        as exposure_at_default,
    greatest(committed_amount + added_back, if(is_exposure_carried, previous_commitment, 0))
        as committed_at_default
from judged
where has_trigger or is_disposed_in_default or is_rated_default
