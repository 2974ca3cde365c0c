with codes as (
    -- The whole bank's figure where there is one. Some codes stand in two schedules.
    select
        bank_id,
        month,
        case
            -- Since 2019, JJ34 is 1754 net of an allowance, and schedule RC-B still has 1754.
            when code = 'JJ34' then '1754'
            when basis = 'RCFN' then basis || code
            else code
        end as code,
        1000 * coalesce(
            max(thousands) filter (where basis = 'RCFD'),
            max(thousands) filter (where basis != 'RCFD')
        ) as dollars,
        bool_or(basis = 'RCFD') as is_consolidated
    from {{ source('raw', 'call_report_items') }}
    group by all
),

-- Each later argument of filed() is the same amount, as another year or form asks for it.
reports as (
    select
        bank_id,
        month,
        {{ filed('2170') }} as total_assets,
        {{ filed('0071 0081') }} as cash,
        {{ filed('1754 1773') }} as securities,
        {{ filed('0416') }} as pledged_securities,
        {{ filed('B987 B989', '1350') }} as overnight_lending,
        {{ filed('B528') }} as loans,
        {{ filed('3123') }} as loan_allowance,
        {{ filed('1415', 'F158 F159') }} as construction_loans,
        {{ filed('2150') }} as foreclosed_property,
        {{ filed('2200 RCFN2200', '2200') }} as deposits,
        {{ filed('2215') }} as transaction_deposits,
        {{ filed('2365') }} as brokered_deposits,
        {{ filed('B993 B995', '2800') }} as overnight_borrowing,
        {{ filed('3190') }} as other_borrowing,
        {{ filed('2651 B571') }} as maturing_borrowing,
        {{ filed('3200') }} as subordinated_debt,
        {{ filed('3210') }} as equity,
        {{ filed('4073') }} as interest_expense,
        {{ filed('4340') }} as net_income,
        {{ filed('1406') }} as loans_30_days_past_due,
        {{ filed('1407') }} as loans_90_days_past_due,
        {{ filed('1403') }} as non_accrual_total,
        {{ filed('3492', 'F176 F177') }} + {{ filed('3504', 'F182 F183') }}
        + {{ filed('3495 3501 5400') }} + {{ filed('C229 C230', '5403') }}
        + {{ filed('1608', '1253 1256') }} as property_and_business_non_accrual,
        {{ filed('B836', '5379 5382') }} + {{ filed('B580', 'K215 K218') }}
        + {{ filed('B577 5391 5461') }} + {{ filed('1228', 'F168 F171', '1259 1791') }}
        -- Only form 031 has foreign offices, and farm loans apart from "all other loans".
        + if(bool_or(is_consolidated and code = '5461'), {{ filed('RCFNB574 1583') }}, 0)
            as other_non_accrual,
        {{ filed('K222') }} as maturing_over_250k,
        {{ filed('A242') }} as maturing_from_100k,
        {{ filed('3814 3815') }} + {{ filed('3816', 'F164 F165') }} as named_commitments,
        {{ filed('J457') }} as business_commitments,
        -- Since 2024 Q4, J458 is split into depository (PV10) and other (PV11) institutions.
        {{ filed('3818', 'J457 J458 J459', 'J457 PV10 PV11 J459') }} as other_commitments
    from codes
    group by bank_id, month
),

totalled as (
    select
        * exclude (non_accrual_total, other_non_accrual),  -- noqa: RF02
        coalesce(non_accrual_total, property_and_business_non_accrual + other_non_accrual)
            as all_non_accrual
    from reports
),

-- Where amounts differ in meaning, one meaning serves the whole panel, so that no ratio jumps.
panel as (
    select
        count(all_non_accrual) > 0 as has_all_non_accrual,
        count(property_and_business_non_accrual) filter (where all_non_accrual is null) > 0
            as has_partial_non_accrual,
        count(maturing_over_250k) > 0 as has_250k_limit,
        count(maturing_from_100k) filter (where maturing_over_250k is null) > 0 as has_100k_limit,
        count(other_commitments) filter (where business_commitments is null) > 0
            as has_unsplit_commitments
    from totalled
)

-- noqa: disable=RF02
select
    totalled.* exclude (
        all_non_accrual, property_and_business_non_accrual, maturing_over_250k, maturing_from_100k,
        named_commitments, business_commitments, other_commitments
    ),
    if(has_all_non_accrual, all_non_accrual, property_and_business_non_accrual)
        as non_accrual_loans,
    has_partial_non_accrual and not has_all_non_accrual as is_non_accrual_partial,
    if(has_all_non_accrual and has_partial_non_accrual, property_and_business_non_accrual, null)
        as partial_non_accrual_loans,
    if(has_250k_limit, maturing_over_250k, maturing_from_100k) as large_maturing_deposits,
    has_250k_limit and has_100k_limit as has_two_deposit_limits,
    named_commitments + if(has_unsplit_commitments, other_commitments, business_commitments)
        as unused_commitments
from totalled
cross join panel
