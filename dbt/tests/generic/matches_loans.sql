{# In each up-to-date vintage, every loan has an unbroken run of periods from age 0, and a
   charge-off is exactly one default row: the last, in the period of its date. #}
{% test matches_loans(model, period) %}
    with built as (
        select
            loan_id,
            count(*) as periods,
            -- The sums of 0 to n and of their squares. Counting distinct ages would take gigabytes.
            min(age) = 0
            and 2 * sum(age) = max(age) * (max(age) + 1)
            and 3 * sum(age * age) = sum(age) * (2 * max(age) + 1) as is_unbroken,
            max(age) as last_age,
            max(period_start) as last_period,
            count(*) filter (where is_default) as defaults,
            max(period_start) filter (where is_default) as default_period
        from {{ model }}
        group by loan_id
    ),

    current_vintages as (
        select vintage from {{ ref('int_vintage_hashes') }}
        where source_hash in (select source_hash from {{ model }})
    )

    select loans.loan_id
    from {{ ref('loans') }} as loans
    left join built on loans.loan_id = built.loan_id
    where
        loans.vintage in (select vintage from current_vintages)
        and (
            built.is_unbroken
            and built.periods = built.last_age + 1
            and built.last_period <= loans.as_of_date
            and built.defaults = (loans.status = 'charged_off')::int
            and built.default_period is not distinct from
            date_trunc('{{ period }}', loans.charge_off_date)
            and coalesce(built.default_period, built.last_period) = built.last_period
        ) is not true
{% endtest %}
