{% set items = [
    'total_assets', 'cash', 'securities', 'pledged_securities', 'overnight_lending', 'loans',
    'loan_allowance', 'construction_loans', 'non_accrual_loans', 'foreclosed_property', 'deposits',
    'transaction_deposits', 'brokered_deposits', 'large_maturing_deposits', 'overnight_borrowing',
    'other_borrowing', 'maturing_borrowing', 'subordinated_debt', 'equity', 'unused_commitments',
    'interest_expense', 'net_income',
] %}

with codes as (
    -- The whole bank's figure where there is one. Some codes stand in two schedules.
    select
        bank_id,
        month,
        item,
        coalesce(
            max(thousands) filter (where basis = 'RCFD'),
            max(thousands) filter (where basis != 'RCFD')
        ) as thousands
    from {{ source('raw', 'call_report_items') }}
    -- Since 2019, JJ34 is 1754 net of an allowance, and schedule RC-B still has 1754.
    group by bank_id, month, item, if(code = 'JJ34', '1754', code), basis = 'RCFN'
)

select
    bank_id,
    month,
    {% for name in items %}
        1000 * sum(thousands) filter (where item = '{{ name }}')
            as {{ name }}{% if not loop.last %},{% endif %}
    {% endfor %}
from codes
group by bank_id, month
