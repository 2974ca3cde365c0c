{{ config(
    materialized='incremental',
    incremental_strategy='append',
    pre_hook="{{ delete_outdated_vintages('int_panel_hashes') }}",
    tags=['by_vintage'],
) }}

with accounts as (
    {{ lines_to_build('accounts') }}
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
    months.extra_features,
    accounts.source_hash
from {{ ref('int_account_months') }} as months
inner join accounts on months.account_id = accounts.account_id
