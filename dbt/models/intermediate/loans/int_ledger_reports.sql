{% set flows = ['charge_off_amount', 'recovery_amount'] %}

with posted as (
    select
        loan_id,
        report_date,
        sum(charge_off_amount::decimal(38, 6))::double as charge_off_amount,
        sum(recovery_amount::decimal(38, 6))::double as recovery_amount
    from {{ ref('int_loss_entries') }}
    where report_date is not null
    group by loan_id, report_date
),

reports as (
    select
        loan_id,
        report_date,
        part,
        {{ flows | join(', ') }}
    from {{ ref('stg_loan_reports') }}
    where loan_id in (select posted.loan_id from posted)
),

ledger as (
    select
        min(posted_date) as since,
        count(charge_off_amount) > 0 as has_charge_off_amount,
        count(recovery_amount) > 0 as has_recovery_amount
    from {{ ref('int_loss_entries') }}
),

both_inputs as (
    select
        coalesce(reports.loan_id, posted.loan_id) as loan_id,
        coalesce(reports.report_date, posted.report_date) as report_date,
        reports.part,
        reports.charge_off_amount as reported_charge_off_amount,
        reports.recovery_amount as reported_recovery_amount,
        posted.charge_off_amount,
        posted.recovery_amount
    from reports
    full join posted
        on reports.loan_id = posted.loan_id and reports.report_date = posted.report_date
)

select
    own.loan_id,
    own.report_date,
    own.part is null as is_added,
    {% for column in flows -%}
        -- From its first day, the ledger replaces a loan's reported amounts of a kind that it has.
        case
            when
                count(own.{{ column }}) over loan > 0
                and last_day(own.report_date) >= ledger.since
                then coalesce(own.{{ column }}, 0)
            else coalesce(own.reported_{{ column }}, if(ledger.has_{{ column }}, 0, null))
        end as {{ column }},
    {% endfor -%}
    max(own.part) over loan as part
from both_inputs as own
cross join ledger
window loan as (partition by own.loan_id)
