{% set from_tape_or_report = [
    'days_past_due', 'risk_rating', 'is_nonaccrual', 'is_modified', 'in_forbearance', 'payment',
    'undrawn_commitment', 'collateral_value', 'own_share', 'participation_sold', 'deferred_fees',
    'premium', 'accrued_interest',
] %}

with loans as (
    select
        outcome.loan_id,
        outcome.status = 'live' as is_live,
        greatest(tape.as_of_date, terms.as_of_date) as as_of_date,
        {% for column in from_tape_or_report -%}
            if(
                outcome.is_tape_latest,
                coalesce(tape.{{ column }}, history.{{ column }}),
                coalesce(
                    history.{{ column }},
                    {% if column in ('risk_rating', 'payment', 'collateral_value', 'own_share') -%}
                        tape.{{ column }}
                    {%- else -%}
                        if(outcome.is_tape_current, tape.{{ column }}, null)
                    {%- endif %}
                )
            ) as {{ column }},
        {% endfor -%}
        if(outcome.is_tape_current, tape.balance, null) as tape_balance,
        if(
            outcome.reports_missed = 0 and history.balance_date = history.last_report_date
            and not (outcome.is_tape_latest and tape.balance is not null),
            history.balance, null
        ) as report_balance,
        history.balance as last_balance,
        coalesce({{ is_material(
            'coalesce(report_balance, tape_balance, last_balance)',
            'coalesce(tape.approved_amount, terms.approved_amount, 0)'
        ) }}, true) as owes,
        outcome.paid_date,
        history.balance_date,
        history.last_in_default,
        history.last_past_due,
        history.first_report_date,
        history.balance_at_default,
        outcome.is_tape_current and tape.is_in_workout as is_tape_in_workout,
        outcome.is_tape_current and tape.is_past_due or history.is_past_due as is_said_past_due,
        -- A later tape that gives the arrears has the last word on them.
        history.is_in_default and not (outcome.is_tape_latest and tape.days_past_due is not null)
            as is_report_in_default,
        least(tape.default_date, terms.default_date) as stated_default_date,
        least(
            coalesce(
                least(tape.default_date, terms.default_date),
                -- A loan that enters late defaulted when its arrears reached the rule's days.
                if(
                    history.days_late_on_entry > rule.default_days,
                    history.first_report_date
                    - to_months((history.days_late_on_entry - rule.default_days) // 30),
                    null
                )::date
            ),
            history.first_in_default,
            if(outcome.has_history, outcome.charge_off_date, null)
        ) as default_date,
        -- The last day on which the loan was seen to be up to date.
        greatest(
            if(tape.days_past_due < 30, tape.as_of_date, null),
            if(not history.is_in_default, history.last_report_date, null)
        ) as sound_on
    from {{ ref('int_loan_outcomes') }} as outcome
    left join {{ ref('int_loans_censored') }} as tape on outcome.loan_id = tape.loan_id
    left join {{ ref('int_loan_histories') }} as history on outcome.loan_id = history.loan_id
    left join {{ ref('int_loan_terms') }} as terms on outcome.loan_id = terms.loan_id
    cross join {{ ref('int_default_rule') }} as rule
),

judged as (
    select
        loans.*,
        loans.is_live and coalesce(
            loans.is_tape_in_workout or loans.is_report_in_default
            or {{ meets_default_rule('loans') }}
            or loans.stated_default_date >= coalesce(loans.sound_on, loans.stated_default_date),
            false
        ) as is_in_workout,
        loans.is_live and loans.owes
        and coalesce(loans.days_past_due >= 30, loans.is_said_past_due, false) as is_late,
        loans.is_live and coalesce(loans.report_balance, loans.tape_balance) is null
        and loans.last_balance is not null as is_balance_carried
    from loans
    cross join {{ ref('int_default_rule') }} as rule
)

select
    loan_id,
    as_of_date,
    {{ from_tape_or_report | join(',\n    ') }},
    tape_balance,
    report_balance,
    is_balance_carried,
    if(is_balance_carried, last_balance, coalesce(report_balance, tape_balance)) as balance,
    case
        when is_balance_carried or report_balance is not null then balance_date
        when tape_balance is not null then as_of_date
    end as balance_date,
    is_in_workout,
    is_late and not is_in_workout as is_past_due,
    if(default_date > paid_date, null, default_date) as default_date,
    case
        -- What a loan that entered in default had owed then is unknown.
        when date_diff('month', default_date, first_report_date) <= 3
            then coalesce(balance_at_default, last_balance)
    end as balance_at_default,
    if(
        is_in_workout, 0, date_diff('month', greatest(last_in_default, default_date), as_of_date)
    )::int as months_since_default,
    if(is_late, 0, date_diff('month', last_past_due, as_of_date))::int as months_since_past_due
from judged
