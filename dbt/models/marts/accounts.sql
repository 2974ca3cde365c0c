with histories as (
    select
        account_id,
        min(opened_date) as opened_date,
        min(period_start) as first_period,
        max(period_start) as last_period,
        min(period_start) filter (where is_in_default) as triggered_period,
        arg_max(is_in_default, period_start) as is_last_in_default,
        bool_or(is_flag_ahead) as is_flag_ahead,
        min(credit_limit) = 0 as has_zero_limit,
        coalesce(arg_min(state, period_start), 'MISSING') as state,
        bool_or(is_synthetic) as is_synthetic,
        hash(sum(hash(months)::hugeint)) as reports_hash
    from {{ ref('int_account_months') }} as months  -- noqa: AL05
    group by account_id
)

select
    account_id,
    year(least(opened_date, first_period))::int as vintage,
    opened_date,
    first_period,
    last_period,
    coalesce(triggered_period = first_period, false) and not is_flag_ahead as is_entered_in_default,
    if(is_entered_in_default, null, triggered_period) as default_period,
    case
        when last_period < max(last_period) over () then 'closed'
        when is_last_in_default and not is_flag_ahead then 'in_default'
        else 'performing'
    end as status,
    coalesce(
        triggered_period, (last_period + to_months((status = 'closed')::int))::date
    ) as last_period_at_risk,
    is_flag_ahead,
    has_zero_limit,
    state,
    state as place,
    is_synthetic,
    reports_hash
from histories
