{{ config(
    materialized='table_in_parts',
    meta={'keeps_rows': true},
    pre_hook='{{ plan_report_updates() }}',
) }}

with reports as {{ '' if is_updating() else 'not' }} materialized (
    select * from ({{ report_inputs() }}) as inputs  -- noqa: AM04, RF02, AL05
    {% if is_updating() %}
        inner join report_updates using (loan_id)  -- noqa: ST07
        where {{ is_in_part() }} and coalesce(inputs.report_date >= report_updates.kept_until, true)
    {% else %}
        where {{ is_in_part() }}
    {% endif %}
),

-- Windows are slow, and most of them concern only the few loans with a default or a charge-off.
troubled as (
    select distinct loan_id from reports
    where is_troubled
),

charge_offs as (
    select
        loan_id,
        report_date,
        default_date,
        tape_default_date,
        tape_charge_off_date,
        days_past_due,
        balance,
        -- An export may repeat a closed loan's charge-off, or show it ahead of its date.
        case
            when charge_off_date > report_date then 0
            when
                charge_off_amount = lag(charge_off_amount) over in_order
                and coalesce(lag(charge_off_date <= report_date) over in_order, true)
                and (
                    lag(reported_status) over in_order = 'charged_off'
                    or lag(balance) over in_order <= 0
                    or lag(charge_off_date) over in_order = charge_off_date
                )
                then 0
            else charge_off_amount
        end as period_charge_off
    from reports
    where loan_id in (select troubled.loan_id from troubled)
    window in_order as (partition by loan_id order by report_date)
),

events as (
    select
        own.loan_id,
        own.report_date,
        own.period_charge_off,
        greatest(
            if(own.tape_default_date <= own.report_date, own.tape_default_date, null),
            if(own.tape_charge_off_date <= own.report_date, own.tape_charge_off_date, null),
            max(own.default_date) filter (where own.default_date <= own.report_date) over so_far,
            max(own.report_date) filter (where own.period_charge_off > 0) over so_far
        ) as defaulted_on,
        max(own.report_date) filter (where own.days_past_due < 30 and own.balance > 0) over so_far
            as up_to_date_on,
        max(own.report_date) filter (where own.period_charge_off > 0) over so_far
            as charged_off_on,
        max(own.report_date) filter (where own.balance > 0) over so_far as owed_on
    from charge_offs as own
    window so_far as (partition by own.loan_id order by own.report_date)
),

followed as (
    select
        *,
        lag(balance ignore nulls) over in_order as earlier_balance,
        date_diff('month', lag(report_date) over in_order, report_date)::int as months_since_report,
        last_value(reported_status ignore nulls) over in_order as latest_status
    from reports
    window in_order as (partition by loan_id order by report_date rows unbounded preceding)
),

judged as (
    select
        reports.*,
        coalesce(events.period_charge_off, reports.charge_off_amount) as period_charge_off,
        {{ meets_default_rule('reports') }}
        or coalesce(reports.reported_status in ('workout', 'charged_off'), false)
        -- A dated default or a charge-off lasts until a later month's report is up to date.
        or (
            events.defaulted_on is not null
            and coalesce(date_diff('month', events.defaulted_on, events.up_to_date_on) < 1, true)
        ) as is_in_default,
        coalesce(
            reports.latest_status in ('paid', 'charged_off', 'sold')
            or reports.balance <= 0 and (
                events.charged_off_on > coalesce(events.owed_on, date '0001-01-01')
                or reports.reported_status is null
                and coalesce(reports.undrawn_commitment, 0) <= 0
                and not coalesce(reports.is_revolver, false)
            ),
            false
        ) as looks_closed
    from followed as reports
    cross join {{ ref('int_default_rule') }} as rule
    left join events
        on reports.loan_id = events.loan_id and reports.report_date = events.report_date
),

-- A loan that owes again later had not closed.
last_open as (
    select
        loan_id,
        max(report_date) as open_on
    from judged
    where not looks_closed
    group by loan_id
),

closed as (
    select
        judged.*,
        coalesce(judged.report_date > last_open.open_on, true) as is_closed
    from judged
    left join last_open on judged.loan_id = last_open.loan_id
)

select
    loan_id,
    report_date,
    months_since_report,
    reported_status,
    balance,
    earlier_balance,
    days_past_due,
    risk_rating,
    is_nonaccrual,
    is_modified,
    in_forbearance,
    is_in_default,
    coalesce(days_past_due >= 30, reported_status = 'past_due', false) as is_past_due,
    interest_rate_pct,
    payment,
    undrawn_commitment,
    collateral_value,
    period_charge_off as charge_off_amount,
    recovery_amount,
    map_from_entries(extra_features) as extra_features,
    part,
    is_closed,
    source_hash
from closed
{% if is_updating() %}
    where coalesce(report_date > kept_until, true)
{% endif %}
