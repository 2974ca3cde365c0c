with months as (
    select
        account_id,
        period_start,
        balance,
        charge_off_amount,
        credit_limit,
        coalesce(lag(balance) over (partition by account_id order by period_start), balance)
            as balance_before
    from {{ ref('int_account_months') }}
    where account_id in (
        select lost.account_id from {{ ref('int_account_months') }} as lost
        where lost.charge_off_amount > 0
    )
)

select
    account_id,
    period_start as charge_off_period,
    -- Some files go on showing what the holder owes, though it has left the lender's books.
    balance > greatest(balance_before - charge_off_amount / 2, 0) as is_still_shown,
    if(is_still_shown, greatest(balance, charge_off_amount), balance + charge_off_amount)
        as exposure_at_charge_off
from months
-- A smaller amount is a fee or a dispute that was written off, and the account goes on.
where
    charge_off_amount >= balance_before / 2 and {{ is_material(
        'charge_off_amount', 'greatest(credit_limit, 0)',
        '(select immaterial_amount from ' ~ source('raw', 'panel_settings') ~ ')'
    ) }}
qualify row_number() over (partition by account_id order by period_start) = 1
