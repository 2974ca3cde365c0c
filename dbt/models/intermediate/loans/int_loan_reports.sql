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
        greatest(max(balance) over in_order, approved_amount, 0) as loan_size,
        if(lead(balance) over in_order > balance, lead(recovery_amount) over in_order, 0)
            as rebooked,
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

totals as (
    select
        *,
        sum(coalesce(period_charge_off, 0)) over (partition by loan_id order by report_date)
            as to_date
    from charge_offs
),

-- What stands of the charge-offs so far, once later reports have taken some back.
standing as (
    select
        *,
        max(to_date) over (partition by loan_id order by report_date) as most_to_date,
        min(to_date) over (partition by loan_id order by report_date desc)
        - if(rebooked >= 0.99 * period_charge_off, period_charge_off, 0) as lasting
    from totals
),

write_offs as (
    select
        own.*,
        own.period_charge_off > 0 and {{ is_material(
            'own.lasting - own.to_date + own.period_charge_off', 'own.loan_size'
        ) }} as is_written_off,
        case
            when own.most_to_date <= 0 or {{ is_material('own.lasting', 'own.loan_size') }}
                then null
            when {{ is_material('own.most_to_date', 'own.loan_size') }} then 'reversed'
            else 'residue'
        end as void_as
    from standing as own
    cross join {{ ref('int_default_rule') }} as rule
),

events as (
    select
        own.loan_id,
        own.report_date,
        own.period_charge_off,
        own.is_written_off,
        own.void_as,
        greatest(
            if(own.tape_default_date <= own.report_date, own.tape_default_date, null),
            if(own.tape_charge_off_date <= own.report_date, own.tape_charge_off_date, null),
            max(own.default_date) filter (where own.default_date <= own.report_date) over so_far,
            max(own.report_date) filter (where own.is_written_off) over so_far
        ) as defaulted_on,
        max(own.report_date) filter (where own.days_past_due < 30 and own.balance > 0) over so_far
            as up_to_date_on,
        max(own.report_date) filter (where own.is_written_off) over so_far as charged_off_on,
        max(own.report_date) filter (where own.balance > 0) over so_far as owed_on
    from write_offs as own
    window so_far as (partition by own.loan_id order by own.report_date)
),

with_events as (
    select
        reports.* exclude (reported_status),  -- noqa: RF02
        events.* exclude (loan_id, report_date),  -- noqa: RF02
        if(
            reports.reported_status = 'charged_off' and events.void_as is not null,
            if(events.void_as = 'residue', 'paid', null),
            reports.reported_status
        ) as reported_status
    from reports
    left join events
        on reports.loan_id = events.loan_id and reports.report_date = events.report_date
),

followed as (
    select
        *,
        lag(balance ignore nulls) over in_order as earlier_balance,
        date_diff('month', lag(report_date) over in_order, report_date)::int as months_since_report,
        last_value(reported_status ignore nulls) over in_order as latest_status,
        coalesce(last_value({{ own_share() }} ignore nulls) over in_order, 1) as own_share
    from with_events
    window in_order as (partition by loan_id order by report_date rows unbounded preceding)
),

-- A loan that is repaid, or owes only a residue, cannot default however its arrears run on.
owing as (
    select
        own.*,
        coalesce(own.latest_status, '') != 'paid' and coalesce({{ is_material(
            'own.balance', 'greatest(own.approved_amount, own.earlier_balance, own.balance, 0)'
        ) }}, true) as owes
    from followed as own
    cross join {{ ref('int_default_rule') }} as rule
),

judged as (
    select
        reports.*,
        {{ meets_default_rule('reports') }}
        or coalesce(reports.reported_status in ('workout', 'charged_off'), false)
        -- A dated default or a charge-off lasts until a later month's report is up to date.
        or (
            reports.defaulted_on is not null
            and coalesce(date_diff('month', reports.defaulted_on, reports.up_to_date_on) < 1, true)
        ) as is_in_default,
        coalesce(
            reports.latest_status in ('paid', 'charged_off', 'sold')
            or reports.balance <= 0 and (
                reports.charged_off_on > coalesce(reports.owed_on, date '0001-01-01')
                or reports.reported_status is null
                and coalesce(reports.undrawn_commitment, 0) <= 0
                and not coalesce(reports.is_revolver, false)
            ),
            false
        ) as looks_closed
    from owing as reports
    cross join {{ ref('int_default_rule') }} as rule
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
    owes and coalesce(days_past_due >= 30, reported_status = 'past_due', false) as is_past_due,
    interest_rate_pct,
    payment * own_share as payment,
    undrawn_commitment,
    collateral_value * own_share as collateral_value,
    own_share,
    participation_sold,
    deferred_fees,
    premium,
    accrued_interest,
    coalesce(period_charge_off, charge_off_amount) as charge_off_amount,
    coalesce(is_written_off, false) as is_written_off,
    recovery_amount,
    map_from_entries(extra_features) as extra_features,
    part,
    is_closed,
    source_hash
from closed
{% if is_updating() %}
    where coalesce(report_date > kept_until, true)
{% endif %}
