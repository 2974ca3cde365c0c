with reported as (
    select
        *,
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
                'recovery_amount',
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
        id_number
    ),
    coalesce(source_loan_id, id_stem || '-' || id_number) as loan_id,
    case
        when reported_status = 'live' and is_funded_later then 'committed'
        when reported_status in ('past_due', 'workout') then 'live'
        else reported_status
    end as status,
    coalesce(reported_status = 'workout', false) as is_in_workout,
    coalesce(reported_status = 'past_due', false) as is_past_due
from censored
