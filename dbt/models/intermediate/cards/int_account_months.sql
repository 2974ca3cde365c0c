with recursive months as (
    select
        account_id,
        period_start,
        greatest(payment, 0) as paid,
        row_number() over history as turn,
        -- After a missing month, nothing is known of what was due.
        if(
            lag(period_start) over history = period_start - interval 1 month
            and payment is not null,
            greatest(lag(balance) over history, 0),
            null
        ) as owed
    from {{ ref('stg_account_statements') }}
    where arrears_months is null
    window history as (partition by account_id order by period_start)
),

dues as (
    select
        months.*,
        -- To the cent, as a statement asks for it.
        round(months.paid - least(months.owed, greatest(
            settings.minimum_payment_floor,
            floor(100 * settings.minimum_payment_share * months.owed) / 100
        )), 2) as excess
    from months
    cross join {{ source('raw', 'panel_settings') }} as settings
),

arrears as (
    select
        account_id,
        null::date as period_start,
        min(turn) - 1 as turn,
        0::double as overdue,
        0 as arrears_months
    from dues
    where excess < 0 and owed is not null
    group by account_id
    union all
    select
        dues.account_id,
        dues.period_start,
        dues.turn,
        case
            when dues.owed is null then arrears.overdue
            when dues.paid >= dues.owed then 0
            else round(greatest(arrears.overdue - dues.excess, 0), 2)
        end as overdue,
        -- Each missed minimum adds a month, and paying more takes off those that it covers.
        case
            when dues.owed is null then arrears.arrears_months
            when dues.excess < 0 then arrears.arrears_months + 1
            when dues.paid >= dues.owed or dues.excess >= arrears.overdue then 0
            else ceil(arrears.arrears_months * (1 - dues.excess / arrears.overdue) - 1e-9)::int
        end as arrears_months
    from arrears
    inner join dues on arrears.account_id = dues.account_id and arrears.turn + 1 = dues.turn
)

select
    statements.* exclude (balance, arrears_months, default_flag),  -- noqa: RF02
    greatest(statements.balance, 0) as balance,
    coalesce(statements.arrears_months, arrears.arrears_months, 0) as arrears_months,
    coalesce(
        statements.default_flag,
        coalesce(statements.arrears_months, arrears.arrears_months, 0)
        >= settings.default_arrears_months
        -- Arrears may run on after a payoff. A balance that has gone unpaid was written off.
        and (
            statements.balance > 0 or coalesce(statements.charge_off_amount, 0) > 0
            or coalesce(coalesce(statements.payment, 0) < lag(statements.balance) over (
                partition by statements.account_id order by statements.period_start
            ), false)
        )
    ) as is_in_default,
    statements.default_flag is null and statements.arrears_months is null as is_default_derived
from {{ ref('stg_account_statements') }} as statements
cross join {{ source('raw', 'panel_settings') }} as settings
left join arrears
    on statements.account_id = arrears.account_id and statements.period_start = arrears.period_start
