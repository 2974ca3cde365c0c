"""The term loans' arrears by quarter and net charge-offs by year, as `Section` asks for them."""

from lossbook_pipeline.store.sql_text import exact_sums

# Some files stop reporting a loan at its default. It is owed until its workout ends.
_UNREPORTED_WORKOUTS = """
    with last_reports as (
        select loan_id, max(report_date) as reported from marts.loan_reports
        semi join (from marts.loans where counted_default_date is not null) using (loan_id)
        group by loan_id
    ),
    quarters as (
        select
            *, last_day(unnest(generate_series(
                date_trunc('quarter', reported) + interval 2 month, as_of_date, interval 3 month
            ))) as day
        from marts.loans join last_reports using (loan_id)
        where is_in_workout or status = 'charged_off'
    )
    select program, day, coalesce(balance_at_default, 0) as balance from quarters
    where day > reported and day <= as_of_date and (is_in_workout or day < charge_off_date)
"""
# Monthly and quarterly reports alike count at each quarter's end.
ARREARS = f"""
    select
        program, year(day) + month(day) / 12 as year, count(days_past_due) > 0 as has_days,
        {exact_sums("balance", "late", "defaulted")}
    from (
        select
            program, report_date as day, reports.balance, reports.days_past_due,
            if(is_in_default or reports.days_past_due >= 30, reports.balance, 0) as late,
            if(is_in_default, reports.balance, 0) as defaulted
        from marts.loan_reports as reports join marts.loans using (loan_id)
        where month(report_date) % 3 = 0 and reports.balance > 0
        union all by name
        select *, balance as late, balance as defaulted from ({_UNREPORTED_WORKOUTS})
    )
    group by all
"""
# A loan with no reports owes what its schedule says. Where the reports have no losses, a loan's
# recoveries count in the year of its charge-off. A year with charge-offs of no known amount has
# no rate.
LOSSES = f"""
    with scheduled as (
        select
            *, 1 + coalesce(nullif(interest_rate_pct, 0), 6) / 1200 as growth,
            least(greatest(term_months, coalesce(amortisation_months, 0), 1), 1200) as months
        from marts.loans
        qualify not bool_or(has_history) over (partition by program)
    ),
    reported as (
        select
            program, year(report_date) as year,
            sum((greatest(earlier_balance, 0) * months_since_report / 12)::decimal(38, 6))::double
                as balance_years,
            sum((
                coalesce(reports.charge_off_amount, 0) - coalesce(reports.recovery_amount, 0)
            )::decimal(38, 6))::double as lost
        from intermediate.int_loan_reports as reports join marts.loans using (loan_id)
        where report_date <= as_of_date group by all
    ),
    years as (
        from reported
        union all
        select program, year(day), balance / 4, 0 from ({_UNREPORTED_WORKOUTS})
        union all
        select
            program, year(period_start),
            approved_amount * months_observed / 12 * if(
                is_revolver or amortisation_months = 0, 1,
                1 - (growth ** least(months_on_book + months_observed / 2, months) - 1)
                    / (growth ** months - 1)
            ),
            0
        from marts.loan_years join scheduled using (loan_id)
        union all
        select program, year(charge_off_date), 0, charge_off_amount - coalesce(recovery_amount, 0)
        from marts.loans anti join (from reported where lost != 0) using (program)
        where status = 'charged_off'
    )
    select program, year, {exact_sums("balance_years", "lost")} from years group by all
    having count_if(lost is null) <= 0.1 * count_if(lost != 0)
"""
