{{ config(materialized='table_in_parts') }}

with reports as (
    select
        reports.*,
        (reports.earlier_balance - reports.balance) / reports.months_since_report
            as monthly_paydown,
        coalesce(reports.interest_rate_pct, settings.assumed_interest_rate_pct) / 1200
        + 1e-9 as monthly_rate
    from {{ ref('int_loan_reports') }} as reports
    cross join {{ source('raw', 'panel_settings') }} as settings
    where {{ is_in_part('reports.part') }}
),

loans as (
    select
        loan_id,
        min(report_date) as first_report_date,
        max(report_date) as last_report_date,
        min(months_since_report) as own_step,
        sum((greatest(earlier_balance, 0) * months_since_report / 12)::decimal(38, 6))::double
            as balance_years,
        {% for column in [
            'balance', 'risk_rating', 'interest_rate_pct', 'payment', 'collateral_value',
            'own_share', 'participation_sold', 'deferred_fees', 'premium', 'accrued_interest',
        ] -%}
            arg_max({{ column }}, report_date) as {{ column }},
        {% endfor -%}
        {% for column in [
            'reported_status', 'days_past_due', 'is_nonaccrual', 'is_modified', 'in_forbearance',
            'undrawn_commitment', 'is_in_default', 'is_past_due',
        ] -%}
            arg_max_null({{ column }}, report_date) as {{ column }},
        {% endfor -%}
        max(report_date) filter (where balance is not null) as balance_date,
        arg_min(risk_rating, report_date) as first_risk_rating,
        sum(charge_off_amount::decimal(38, 6))::double as charge_off_amount,
        sum(recovery_amount::decimal(38, 6))::double as recovery_amount,
        bool_or(charge_off_amount > 0) and not bool_or(is_written_off) as has_only_void_losses,
        if(
            arg_min(is_modified, report_date), null, min(report_date) filter (where is_modified)
        ) as modification_date,
        min(report_date) filter (where is_in_default) as first_in_default,
        arg_min_null(if(is_in_default, days_past_due, null), report_date) as days_late_on_entry,
        max(report_date) filter (where is_in_default) as last_in_default,
        max(report_date) filter (where is_past_due) as last_past_due,
        arg_min_null(
            if(
                is_closed,
                coalesce(earlier_balance, greatest(balance, charge_off_amount)),
                balance + greatest(charge_off_amount, 0)
            ),
            report_date
        ) filter (where is_in_default) as balance_at_default,
        min(report_date) filter (where is_closed) as closed_on,
        sum(charge_off_amount::decimal(38, 6)) filter (where is_closed)::double
        > 0.01 * max(balance) as closes_with_loss,
        case
            when bool_or(is_closed and reported_status = 'charged_off') then 'charged_off'
            when bool_or(is_closed and reported_status = 'sold') then 'sold'
            when bool_or(is_closed and reported_status = 'paid') then 'paid'
        end as stated_outcome,
        -- A level payment that now repays p of B has ln(1 + rB/p) / ln(1 + r) months to go.
        median(
            date_diff('month', date '1900-01-01', report_date)
            + if(
                balance > 0 and monthly_paydown > balance / 5000,
                ln(1 + monthly_rate * balance / monthly_paydown) / ln(1 + monthly_rate), null
            )
        ) as implied_end_month
    from reports
    group by loan_id
)

select
    * exclude (implied_end_month),
    (date '1900-01-01' + to_months(round(implied_end_month)::int))::date as implied_maturity_date
from loans
