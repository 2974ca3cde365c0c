{{ config(tags=['by_vintage']) }}

with wanted as (
    select
        vintage,
        count(*) as loans
    from {{ ref('int_loan_spells') }}
    group by vintage
),

outdated as (
    {{ outdated_vintages(ref('loan_months'), period_slices('month')) }}
    union distinct
    {{ outdated_vintages(ref('loan_years'), period_slices('year')) }}
    union distinct
    {{ outdated_vintages(ref('loan_reports'), 'select * from ' ~ ref('int_report_hashes')) }}
)

select
    coalesce(wanted.vintage, outdated.vintage) as vintage,
    coalesce(wanted.loans, 0) as loans,
    outdated.vintage is null as is_current
from wanted
full join outdated on wanted.vintage = outdated.vintage
