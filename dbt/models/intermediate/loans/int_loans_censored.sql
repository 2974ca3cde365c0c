with reported as (
    select
        *,
        {{ own_share() }} as own_share,
        coalesce(charge_off_date, paid_date, sold_date) as closing_date,
        coalesce(is_of_later_day or closing_date > as_of_date, false) as is_later,
        reported_status = 'workout'
        or reported_status in ('paid', 'sold', 'charged_off') and closing_date is null
            as is_undated,
        -- An undated outcome stays only on a loan whose reports had stopped by the as-of date.
        is_later and coalesce(
            reported_status = 'past_due'
            or reported_status = 'workout' and default_date is not null
            or is_undated and has_stopped_reporting is not true,
            false
        ) as is_undone
    from {{ ref('stg_loans') }}
),

-- Balances, arrears and the like hold on the day of the tape, and on no earlier one.
wound_back as (
    select
        * exclude (is_of_later_day, has_stopped_reporting) replace (  -- noqa: AM04
            {% for column in [
                'balance', 'days_past_due', 'risk_rating', 'is_nonaccrual', 'is_modified',
                'in_forbearance', 'payment', 'undrawn_commitment', 'collateral_value',
                'recovery_amount', 'participation_sold', 'deferred_fees', 'premium',
                'accrued_interest', 'modification_date', 'modification_type',
            ] -%}
                if(is_later, null, {{ column }}) as {{ column }},
            {% endfor -%}
            if(is_later and is_modified, null, maturity_date) as maturity_date,
            if(is_later and is_modified, null, amortisation_months) as amortisation_months,
            if(is_undone, null, charge_off_amount) as charge_off_amount,
            if(is_undone, 'live', reported_status) as reported_status
        )
    from reported
),

loans as (
    select
        *,
        coalesce(charge_off_date > as_of_date, false) as is_charged_off_later,
        coalesce(closing_date > as_of_date, false) as is_closed_later,
        concat_ws(
            '-',
            regexp_replace(program, '\W', '', 'g'),
            strftime(approval_date, '%Y%m%d'),
            borrower_state,
            round(approved_amount)::hugeint
        ) as id_stem
    from wound_back
),

censored as (
    select
        * replace (  -- noqa: AM04
            if(is_closed_later, 'live', reported_status) as reported_status,
            if(is_closed_later, null, charge_off_date) as charge_off_date,
            if(is_closed_later, null, paid_date) as paid_date,
            if(is_closed_later, null, sold_date) as sold_date,
            if(is_charged_off_later, null, charge_off_amount) as charge_off_amount,
            if(is_charged_off_later, null, recovery_amount) as recovery_amount,
            if(default_date > as_of_date, null, default_date) as default_date,
            if(first_disbursement_date > as_of_date, null, first_disbursement_date)
                as first_disbursement_date
        ),
        first_disbursement_date > as_of_date as is_funded_later,
        -- SBA loans have no id, and identical rows are distinct loans.
        row_number() over (
            partition by id_stem
            order by
                reported_status = 'committed', zip_code, naics_code, county, third_party_amount,
                file_name, row_number
        ) as id_number
    from loans
),

ledger as (
    select
        loan_id,
        sum(charge_off_amount::decimal(38, 6))::double as charge_off_amount,
        sum(recovery_amount::decimal(38, 6))::double as recovery_amount,
        min(posted_date) filter (where charge_off_amount > 0) as first_date,
        max(posted_date) filter (where charge_off_amount > 0) as last_date
    from {{ ref('int_loss_entries') }}
    where report_date is null
    group by loan_id
),

with_ledgers as (
    select
        tape.* replace (
            greatest(tape.charge_off_amount, ledger.charge_off_amount) as charge_off_amount,
            greatest(tape.recovery_amount, ledger.recovery_amount) as recovery_amount,
            tape.payment * coalesce(tape.own_share, 1) as payment,
            tape.collateral_value * coalesce(tape.own_share, 1) as collateral_value
        ),
        ledger.first_date,
        ledger.last_date,
        coalesce({{ is_material('ledger.charge_off_amount', 'tape.approved_amount') }}, false)
            as is_written_off,
        -- The SBA's releases have no ids, and stay as they are published.
        coalesce(
            tape.reported_status = 'charged_off' and tape.source_loan_id is not null
            and tape.default_date is null and tape.charge_off_amount > 0 and not {{ is_material(
                'greatest(tape.charge_off_amount, ledger.charge_off_amount)', 'tape.approved_amount'
            ) }},
            false
        ) as is_residue
    from censored as tape
    cross join {{ source('raw', 'panel_settings') }} as rule
    left join ledger on tape.source_loan_id = ledger.loan_id
),

settled as (
    select
        * replace (  -- noqa: AM04
            case
                when is_residue then 'paid'
                when is_written_off and reported_status = 'paid' then 'charged_off'
                else reported_status
            end as reported_status,
            case
                when is_written_off and reported_status = 'paid' then last_date
                when not is_residue then charge_off_date
            end as charge_off_date,
            case
                when is_residue then charge_off_date
                when not is_written_off then paid_date
            end as paid_date,
            case
                when default_date > paid_date then null
                when is_written_off and closing_date is null and reported_status != 'paid'
                    then coalesce(default_date, first_date)
                else default_date
            end as default_date
        )
    from with_ledgers
)

select
    * exclude (
        source_loan_id,
        reported_status,
        closing_date,
        is_later,
        is_undated,
        is_undone,
        is_charged_off_later,
        is_closed_later,
        is_funded_later,
        id_stem,
        id_number,
        first_date,
        last_date,
        is_written_off,
        is_residue
    ),
    coalesce(source_loan_id, id_stem || '-' || id_number) as loan_id,
    case
        when reported_status = 'live' and is_funded_later then 'committed'
        when reported_status in ('past_due', 'workout') then 'live'
        else reported_status
    end as status,
    coalesce(reported_status = 'workout', false) as is_in_workout,
    coalesce(reported_status = 'past_due', false) as is_past_due
from settled
