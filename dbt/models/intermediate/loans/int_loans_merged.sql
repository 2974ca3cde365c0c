with loans as (
    select
        outcome.* exclude (
            is_tape_current, is_tape_latest, closed_on, reports_missed  -- noqa: RF02
        ),
        standing.* exclude (
            loan_id, tape_balance, report_balance, is_balance_carried  -- noqa: RF02
        ),
        {% for column in [
            'file_name', 'row_number', 'borrower_state', 'project_state', 'county', 'zip_code',
            'naics_code', 'business_type', 'guaranteed_amount', 'exposure_class', 'annual_sales',
            'first_disbursement_date', 'is_guarantee_freestanding', 'loan_type', 'call_code',
            'collateral_type', 'credit_score', 'borrower_id', 'modification_type',
        ] -%}
            coalesce(tape.{{ column }}, terms.{{ column }}) as {{ column }},
        {% endfor -%}
        tape.cdc_state,
        tape.third_party_state,
        tape.delivery_method,
        tape.subprogram,
        tape.third_party_amount,
        coalesce(nullif(tape.program, 'loans'), terms.program, 'loans') as program,
        least(coalesce(tape.approval_date, terms.approval_date), history.first_report_date)
            as approval_date,
        coalesce(nullif(tape.approved_amount, 0), terms.approved_amount, terms.first_amount)
            as approved_amount,
        coalesce(tape.term_months, terms.term_months) as stated_term_months,
        coalesce(terms.first_maturity_date, tape.maturity_date) as first_maturity_date,
        coalesce(terms.maturity_date, tape.maturity_date) as maturity_date,
        coalesce(terms.amortisation_months, tape.amortisation_months) as amortisation_months,
        coalesce(history.interest_rate_pct, tape.interest_rate_pct) as interest_rate_pct,
        coalesce(tape.is_revolver or terms.is_revolver, false) as is_revolver,
        coalesce(tape.is_synthetic or terms.is_synthetic, false) as is_synthetic,
        greatest(tape.recovery_amount, history.recovery_amount) as recovery_amount,
        if(
            terms.extra_features is null,
            tape.extra_features,
            map_concat(terms.extra_features, tape.extra_features)
        ) as extra_features,
        if(
            terms.kept_columns is null,
            tape.kept_columns,
            map_concat(terms.kept_columns, tape.kept_columns)
        ) as kept_columns,
        coalesce(tape.modification_date, terms.modification_date, history.modification_date)
            as modification_date,
        history.first_report_date,
        history.first_risk_rating,
        history.implied_maturity_date
    from {{ ref('int_loan_outcomes') }} as outcome
    inner join {{ ref('int_loan_standings') }} as standing on outcome.loan_id = standing.loan_id
    left join {{ ref('int_loans_censored') }} as tape on outcome.loan_id = tape.loan_id
    left join {{ ref('int_loan_histories') }} as history on outcome.loan_id = history.loan_id
    left join {{ ref('int_loan_terms') }} as terms on outcome.loan_id = terms.loan_id
)

select
    * exclude (stated_term_months, first_maturity_date, implied_maturity_date, own_share) replace (
        approved_amount * coalesce(own_share, 1) as approved_amount,
        -- What is sold of a guaranteed loan is taken to come first from the guaranteed part.
        if(
            own_share < 1 and guaranteed_amount is not null,
            greatest(guaranteed_amount - approved_amount * (1 - own_share), 0),
            guaranteed_amount
        ) as guaranteed_amount
    ),
    coalesce(
        stated_term_months,
        if(
            first_maturity_date > approval_date,
            greatest(date_diff('month', approval_date, first_maturity_date), 1), null
        )
    )::int as term_months,
    if(
        implied_maturity_date > approval_date,
        least(date_diff('month', approval_date, implied_maturity_date) + 1, 480), null
    )::int as implied_term_months
from loans
