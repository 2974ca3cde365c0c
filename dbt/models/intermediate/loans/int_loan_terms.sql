{{ config(materialized='table_in_parts') }}

select
    loan_id,
    max(as_of_date) as as_of_date,
    {% for column in [
        'file_name', 'row_number', 'program', 'approval_date', 'term_months', 'borrower_state',
        'project_state', 'county', 'zip_code', 'naics_code', 'business_type', 'is_revolver',
        'is_synthetic', 'extra_features', 'credit_score',
    ] -%}
        arg_min({{ column }}, report_date) as {{ column }},
    {% endfor -%}
    {% for column in [
        'maturity_date', 'amortisation_months', 'guaranteed_amount', 'exposure_class',
        'annual_sales', 'is_guarantee_freestanding', 'loan_type', 'call_code', 'collateral_type',
        'borrower_id', 'modification_date', 'modification_type',
    ] -%}
        arg_max({{ column }}, report_date) as {{ column }},
    {% endfor -%}
    {% for column in ['default_date', 'first_disbursement_date', 'paid_date', 'sold_date'] -%}
        min({{ column }}) filter (where {{ column }} <= as_of_date) as {{ column }},
    {% endfor -%}
    map_from_entries(arg_max(kept_columns, report_date)) as kept_columns,
    max(charge_off_date) filter (where charge_off_date <= as_of_date) as charge_off_date,
    arg_max(charge_off_amount, report_date) filter (where charge_off_date <= as_of_date)
        as charge_off_amount,
    arg_min(maturity_date, report_date) as first_maturity_date,
    arg_min(approved_amount, report_date) filter (where approved_amount > 0) as approved_amount,
    arg_min(
        greatest(balance, 0) + greatest(undrawn_commitment, 0) + greatest(charge_off_amount, 0)
        + greatest(participation_sold, 0),
        report_date
    ) filter (where greatest(balance, undrawn_commitment, charge_off_amount) > 0) as first_amount
from {{ ref('stg_loan_reports') }}
where {{ is_in_part() }}
group by loan_id
