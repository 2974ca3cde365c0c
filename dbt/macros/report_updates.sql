{# Each report with all that its row of int_loan_reports takes from it, the ledgers, its tape and
   the rule. A ledger's entry after a loan's last report makes another, on which it owes nothing. #}
{% macro report_inputs() -%}
    {% set columns = [
        'report_date', 'balance', 'days_past_due', 'risk_rating', 'is_nonaccrual', 'is_modified',
        'in_forbearance', 'is_revolver', 'interest_rate_pct', 'payment', 'undrawn_commitment',
        'collateral_value', 'default_date', 'charge_off_date', 'charge_off_amount',
        'recovery_amount', 'extra_features', 'approved_amount', 'participation_sold',
        'deferred_fees', 'premium', 'accrued_interest',
    ] | join(', ') %}
    select
        source_loan_id as loan_id,
        status as reported_status,
        {{ columns }},
        tape_default_date,
        tape_charge_off_date,
        part,
        coalesce(default_date, charge_off_date, tape_default_date, tape_charge_off_date) is not null
        or coalesce(charge_off_amount != 0, false) as is_troubled,
        hash(
            source_loan_id, status, {{ columns }}, tape_default_date, tape_charge_off_date,
            (select hash(rule) from {{ ref('int_default_rule') }} as rule)
        ) as source_hash
    from (
        select reports.* replace (
            coalesce(ledger.charge_off_amount, reports.charge_off_amount) as charge_off_amount,
            coalesce(ledger.recovery_amount, reports.recovery_amount) as recovery_amount
        )
        from {{ source('raw', 'loan_reports') }} as reports
        left join {{ ref('int_ledger_reports') }} as ledger
            on source_loan_id = ledger.loan_id and reports.report_date = ledger.report_date
        union all by name
        select loan_id as source_loan_id, 0.0::double as balance, * exclude (loan_id, is_added)
        from {{ ref('int_ledger_reports') }}
        where is_added
    ) as with_ledgers
    left join (
        select
            loan_id as tape_loan_id,
            default_date as tape_default_date,
            charge_off_date as tape_charge_off_date
        from {{ ref('int_loans_censored') }}
        where coalesce(default_date, charge_off_date) is not null
    ) as tape on source_loan_id = tape_loan_id
{%- endmacro %}


{# Lists in report_updates the loans whose reports are not those that int_loan_reports was built from.

   A loan's rows are kept until its last report if none of them has changed, and that report is all
   that later ones look back to: it is open and has a balance, and the loan has no dated default and
   no charge-off. Any other loan is deleted, to be built again from its first report. So is one
   that has moved to another part. #}
{% macro plan_report_updates() -%}
    {% if is_updating() %}
        create or replace temp table report_updates as
        with built as materialized (
            select
                loan_id,
                max(report_date) as built_until,
                sum(source_hash) + any_value(part) as built_hash,
                arg_max(not is_closed and balance is not null, report_date) as is_open
            from {{ this }}
            group by loan_id
        ),

        wanted as (
            select
                loan_id,
                max(report_date) as last_report_date,
                sum(source_hash) filter (where report_date <= built_until) + any_value(part)
                    as wanted_hash,
                bool_or(is_troubled) as is_troubled
            from ({{ report_inputs() }})
            left join built using (loan_id)
            group by loan_id
        )

        select
            loan_id,
            if(wanted_hash = built_hash and is_open and not is_troubled, built_until, null)
                as kept_until
        from built
        full join wanted using (loan_id)
        where (wanted_hash = built_hash and last_report_date = built_until) is not true;

        delete from {{ this }}
        where loan_id in (select loan_id from report_updates where kept_until is null);
    {% endif %}
{%- endmacro %}
