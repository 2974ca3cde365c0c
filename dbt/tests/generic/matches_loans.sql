{# In each up-to-date vintage, every loan has an unbroken run of periods from its entry. A default
   is exactly one row, the last, in the period of its date. A charge-off always has one, unless the
   loan was first seen in default. #}
{% test matches_loans(model, period) %}
    with built as (
        select
            loan_id,
            count(*) as periods,
            min(age) as first_age,
            max(age) as last_age,
            -- The sums of the ages and their squares. Counting distinct ages would take gigabytes.
            sum(age) as ages,
            sum(age * age) as squares,
            min(period_start) as first_period,
            max(period_start) as last_period,
            count(*) filter (where is_default) as defaults,
            max(period_start) filter (where is_default) as default_period
        from {{ model }}
        group by loan_id
    ),

    outdated as (
        {{ outdated_vintages(model, period_slices(period)) }}
    )

    select loans.loan_id
    from {{ ref('loans') }} as loans
    left join built on loans.loan_id = built.loan_id
    where
        loans.vintage not in (select vintage from outdated)
        and (
            built.periods = built.last_age - built.first_age + 1
            and 2 * built.ages = built.periods * (built.first_age + built.last_age)
            and 12 * (built.periods * built.squares - built.ages * built.ages)
            = built.periods * built.periods * (built.periods * built.periods - 1)
            and (
                built.first_age = 0
                or built.first_period = date_trunc('{{ period }}', loans.first_report_date)
            )
            and built.last_period <= loans.as_of_date
            and coalesce(built.default_period, built.last_period) = built.last_period
            and case built.defaults
                when 0
                    then
                        loans.status != 'charged_off'
                        or least(loans.default_date, loans.charge_off_date) < loans.first_report_date
                when 1
                    then
                        loans.is_in_workout
                        or loans.default_date < loans.approval_date
                        or built.default_period = date_trunc('{{ period }}', loans.default_date)
                        or built.default_period = date_trunc('{{ period }}', loans.charge_off_date)
            end
        ) is not true
{% endtest %}
