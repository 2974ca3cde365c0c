with histories as (
    select
        account_id,
        min(opened_date) as opened_date,
        min(period_start) as first_period,
        max(period_start) as last_period,
        min(period_start) filter (where is_in_default) as flagged_period,
        max(period_start) filter (where is_in_default and not is_flag_ahead)
            as last_period_in_default,
        arg_max(is_in_default, period_start) as is_last_in_default,
        arg_max(arrears_months, period_start) as last_arrears_months,
        bool_and(is_default_derived) as is_default_derived,
        bool_or(is_flag_ahead) as is_flag_ahead,
        min(credit_limit) = 0 as has_zero_limit,
        coalesce(arg_min(state, period_start), 'MISSING') as state,
        bool_or(is_synthetic) as is_synthetic,
        arg_max(balance, period_start) as last_balance,
        arg_max(interest_rate_pct, period_start) as interest_rate_pct,
        sum(charge_off_amount::decimal(38, 6))::double as charge_off_amount,
        sum(recovery_amount::decimal(38, 6))::double as recovery_amount,
        hash(sum(hash(months)::hugeint)) as reports_hash
    from {{ ref('int_account_months') }} as months  -- noqa: AL05
    group by account_id
),

file_ends as (
    select
        file_name,
        max(period_start) as period_start
    from {{ source('raw', 'account_statements') }}
    group by file_name
),

cut_off as (
    -- Where a file's last accounts all stop together, the file is behind and they are still open.
    select statements.account_id
    from {{ source('raw', 'account_statements') }} as statements
    inner join file_ends
        on
            statements.file_name = file_ends.file_name
            and statements.period_start = file_ends.period_start
    inner join histories on statements.account_id = histories.account_id
    window files as (partition by statements.file_name)
    qualify
        bool_and(histories.last_period = statements.period_start) over files
        and count(*) over files > 1
        and statements.period_start >= max(statements.period_start) over () - interval 1 year
),

observed as (
    select
        histories.*,
        settings.default_arrears_months,
        charge_offs.charge_off_period,
        least(histories.flagged_period, charge_offs.charge_off_period) as triggered_period,
        coalesce(charge_offs.is_still_shown, false)
        or (charge_offs.charge_off_period is not null and histories.last_balance = 0)
            as is_charged_off,
        histories.last_period = max(histories.last_period) over ()
        or histories.account_id in (select cut_off.account_id from cut_off) as is_in_last_report
    from histories
    cross join {{ source('raw', 'panel_settings') }} as settings
    left join {{ ref('int_account_charge_offs') }} as charge_offs
        on histories.account_id = charge_offs.account_id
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
        when is_charged_off or not is_in_last_report then 'closed'
        when is_flag_ahead then 'performing'
        when is_last_in_default or charge_off_period is not null then 'in_default'
        -- Some flags mark only the month of default.
        when default_period is not null and last_arrears_months >= default_arrears_months
            then 'in_default'
        else 'performing'
    end as status,
    -- Arrears that are counted from payments start at 0, whatever was missed before the panel.
    (first_period + to_months(if(
        is_default_derived and coalesce(opened_date < first_period, true), default_arrears_months, 1
    )))::date as first_period_at_risk,
    coalesce(
        triggered_period, (last_period + to_months((status = 'closed')::int))::date
    ) as last_period_at_risk,
    is_flag_ahead,
    has_zero_limit,
    state,
    state as place,
    is_synthetic,
    reports_hash,
    last_period_in_default,
    is_in_last_report,
    interest_rate_pct,
    charge_off_period,
    charge_off_amount,
    recovery_amount
from observed
