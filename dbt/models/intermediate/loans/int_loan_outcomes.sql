with paces as (
    select
        terms.as_of_date,
        max(history.last_report_date) as book_report_date,
        coalesce(mode(history.own_step), 1) as book_step
    from {{ ref('int_loan_histories') }} as history
    inner join {{ ref('int_loan_terms') }} as terms on history.loan_id = terms.loan_id
    group by terms.as_of_date
),

both_inputs as (
    select
        coalesce(tape.loan_id, history.loan_id) as loan_id,
        tape.status as tape_status,
        tape.is_in_workout,
        tape.balance as tape_balance,
        history.stated_outcome,
        history.closes_with_loss,
        coalesce(history.has_only_void_losses, false) as has_only_void_losses,
        settings.lists_open_loans_only and not history.is_in_default as is_paid_if_absent,
        history.reported_status,
        coalesce(history.reported_status = 'committed', false) as is_unfunded,
        history.closed_on,
        history.last_report_date,
        date_diff('month', history.last_report_date, paces.book_report_date)
        // least(coalesce(history.own_step, paces.book_step), greatest(paces.book_step, 3))
            as reports_missed,
        least(
            last_day(history.last_report_date + to_months(paces.book_step)), paces.book_report_date
        ) as next_report_date,
        history.balance as report_balance,
        history.loan_id is not null as has_history,
        -- An older tape says nothing of a loan that has reported since.
        tape.loan_id is not null
        and coalesce(date_diff('month', history.last_report_date, tape.as_of_date) >= 0, true)
        and coalesce(
            date_diff('month', tape.as_of_date, terms.as_of_date) <= 0
            or reports_missed = 0,  -- noqa: RF02
            true
        ) as is_tape_current,
        coalesce(date_diff('month', history.last_report_date, tape.as_of_date) > 0, false)
            as is_tape_later,
        coalesce(tape.charge_off_date, terms.charge_off_date) as charge_off_date,
        coalesce(tape.paid_date, terms.paid_date) as paid_date,
        coalesce(tape.sold_date, terms.sold_date) as sold_date,
        greatest(
            tape.charge_off_amount,
            if(terms.charge_off_date > history.last_report_date, terms.charge_off_amount, null),
            if(history.charge_off_amount > 0, history.charge_off_amount, null)
        ) as charge_off_amount,
        history.charge_off_amount as reported_charge_offs
    from {{ ref('int_loans_censored') }} as tape
    full join {{ ref('int_loan_histories') }} as history on tape.loan_id = history.loan_id
    left join {{ ref('int_loan_terms') }} as terms on history.loan_id = terms.loan_id
    left join paces on terms.as_of_date = paces.as_of_date
    cross join {{ source('raw', 'panel_settings') }} as settings
),

settled as (
    select
        *,
        case
            when not has_history then coalesce(tape_status, 'live')
            when stated_outcome = 'charged_off' then 'charged_off'
            -- A short sale or a settlement is often coded as paid.
            when closes_with_loss and 'paid' in (stated_outcome, tape_status) then 'charged_off'
            when
                tape_status in ('paid', 'charged_off', 'sold')
                and (is_tape_current or closed_on is not null or reports_missed > 0)
                then tape_status
            when stated_outcome is not null then stated_outcome
            when closed_on is not null and has_only_void_losses and sold_date is null then 'paid'
            when charge_off_date >= coalesce(closed_on - 92, last_report_date + 1)
                then 'charged_off'
            when sold_date >= coalesce(closed_on - 92, last_report_date) then 'sold'
            when closed_on is not null and charge_off_amount > 0 then 'charged_off'
            when is_tape_current and (is_in_workout or is_tape_later and tape_balance > 0)
                then 'live'
            when closed_on is not null or paid_date >= last_report_date then 'paid'
            when is_unfunded and reports_missed = 0 then 'committed'
            when is_tape_current and tape_status = 'committed' and report_balance <= 0
                then 'committed'
            when reports_missed = 0 or is_tape_current and tape_status = 'live' then 'live'
            when report_balance <= 0 and reported_status is null then 'paid'
            when is_paid_if_absent and not is_unfunded then 'paid'
            -- One late report must not take a loan's reserve away.
            when reports_missed = 1 and not is_unfunded then 'live'
            else 'vanished'
        end as status
    from both_inputs
)

select
    loan_id,
    status,
    has_history,
    is_tape_current,
    is_tape_current and (is_tape_later or not has_history) as is_tape_latest,
    if(status = 'charged_off', coalesce(charge_off_date, closed_on, last_report_date), null)
        as charge_off_date,
    coalesce(charge_off_amount, if(status = 'charged_off' and reported_charge_offs = 0, 0, null))
        as charge_off_amount,
    if(
        status = 'paid',
        coalesce(paid_date, closed_on, if(is_paid_if_absent, next_report_date, last_report_date)),
        null
    ) as paid_date,
    case status
        when 'sold' then coalesce(sold_date, closed_on, last_report_date)
        when 'vanished' then last_report_date
    end as censor_date,
    closed_on,
    reports_missed
from settled
