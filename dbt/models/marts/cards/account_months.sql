{{ config(materialized='by_vintage', meta={'hashes': 'int_panel_hashes'}, tags=['by_vintage']) }}

with accounts as (
    {{ lines_to_build('accounts') }}
),

before_default as (
    select
        months.account_id,
        arg_max(months.balance, months.period_start) as balance
    from {{ ref('int_account_months') }} as months
    inner join accounts on months.account_id = accounts.account_id
    where months.period_start < accounts.default_period and not accounts.is_flag_ahead
    group by months.account_id
)

select
    months.account_id,
    accounts.vintage,
    months.period_start,
    date_diff('month', least(accounts.opened_date, accounts.first_period), months.period_start)::int
        as months_on_book,
    months.balance,
    months.credit_limit,
    months.payment,
    months.arrears_months,
    not accounts.is_entered_in_default
    and months.period_start <= accounts.last_period_at_risk as is_at_risk,
    coalesce(months.period_start = accounts.default_period, false) as is_default,
    case
        when not is_default then null  -- noqa: RF02
        when months.period_start = charge_offs.charge_off_period
            then charge_offs.exposure_at_charge_off
        when months.balance > 0 then months.balance
        -- A balance that vanishes in the month of default, unpaid, was written off.
        else greatest(before_default.balance - greatest(months.payment, 0), 0)
    end as exposure_at_default,
    months.extra_features,
    accounts.source_hash
from {{ ref('int_account_months') }} as months
inner join accounts on months.account_id = accounts.account_id
left join before_default on months.account_id = before_default.account_id
left join {{ ref('int_account_charge_offs') }} as charge_offs
    on months.account_id = charge_offs.account_id
