with given as (
    select * from {{ source('raw', 'bank_values') }}
    where value is not null
)

-- A quarterly item stands for the two months after it as well.
select
    reports.bank_id,
    reports.month,
    given.name,
    given.is_item,
    arg_max(given.value, given.period_start) as value
from given
cross join range(3) as months (later)
inner join {{ ref('int_bank_reports') }} as reports
    on
        given.bank_id = reports.bank_id
        and reports.month = given.period_start + to_months(months.later::int)
group by reports.bank_id, reports.month, given.name, given.is_item
