"""What has become of the term loans: their loss rate, their defaults and their write-offs."""

from lossbook_pipeline.modelling.parts import Experience
from lossbook_pipeline.settings import Settings

_HISTORIES = "intermediate.int_loan_histories"
_ENDINGS = """
    select loan_id as line_id, last_day(period_start) as day, true as is_default
    from marts.loan_months where is_default
    union all
    select loan_id, report_date, true from marts.loan_reports
    where loan_id in (select loan_id from marts.loan_reports where is_in_default)
    qualify is_in_default and not lag(is_in_default, 1, true) over (
        partition by loan_id order by report_date
    )
    union all
    select loan_id, censor_date, false from marts.loans where censor_date is not null
"""
# Recoveries are the reports' where those give any, since a tape's have no date. A tape that gives
# none, like one that was wound back, leaves them unknown.
_WRITE_OFFS = """
    with reported as (
        select loan_id, sum(recovery_amount::decimal(38, 6))::double as reported
        from marts.loan_reports where recovery_amount is not null group by loan_id
    ),
    loans as (
        select *, has_history and count(reported) over (partition by program) > 0 as is_reported
        from marts.loans left join reported using (loan_id)
    )
    select
        loan_id as line_id, charge_off_date as day, coalesce(charge_off_amount, 0) as charged_off,
        case
            when is_reported then coalesce(reported, 0)
            when count(recovery_amount) over (partition by program, is_reported) > 0
                then coalesce(recovery_amount, 0)
        end as recovered,
        program, vintage, guaranteed_share,
        coalesce(interest_rate_pct, assumed_interest_rate_pct) as interest_rate_pct
    from loans cross join raw.panel_settings
    qualify status = 'charged_off' or charge_off_amount != 0 or recovered != 0
"""
_PERIODS = """
    select
        program, last_day(report_date) as day, count(*) as lines,
        sum(reports.balance::decimal(38, 6))::double as balance,
        count(coalesce(reports.charge_off_amount, reports.recovery_amount)) > 0 as has_losses
    from marts.loan_reports as reports join marts.loans using (loan_id) group by all
"""
_ENTRIES = """
    select
        loan_id as line_id, report_date as day, charge_off_amount as charged_off,
        recovery_amount as recovered
    from marts.loan_reports where charge_off_amount != 0 or recovery_amount != 0
"""


def _loss_rates(settings: Settings) -> str:
    """A loan with reports has its reported balances, and any other those of its schedule.

    One that was paid on an unknown day counts for half the time that it could have run. Where most
    loans have reports, the others ended before those began, and are left out.
    """
    return f"""
        with spans as (
            select
                *,
                coalesce(charge_off_date, paid_date, censor_date, as_of_date) as ended,
                greatest(least(term_months, date_diff('month', approval_date, ended)), 0)
                    * if(status = 'paid' and paid_date is null, 0.5, 1) as months,
                ln(1 + greatest(
                    coalesce(interest_rate_pct, {settings.loans.assumed_interest_rate_pct!r}), 0.01
                ) / 1200) as force,
                greatest(term_months, amortisation_months, 1) as term
            from marts.loans
            qualify has_history or avg(has_history::int) over (partition by program) <= 0.5
        ),
        loans as (
            select *, if(has_history, balance_years, approved_amount / 12 * if(
                is_revolver or amortisation_months = 0,
                months,
                (months - exp(-force * term) * (exp(force * months) - 1) / force)
                    / (1 - exp(-force * term))
            )) as owed
            from spans
            left join (select loan_id, balance_years from {_HISTORIES}) using (loan_id)
        )
        select
            program,
            count(*) filter (where status = 'charged_off') as charge_offs,
            sum((coalesce(charge_off_amount, 0) - coalesce(recovery_amount, 0))::decimal(38, 6))
                ::double as lost,
            sum(owed::decimal(38, 6))::double as balance_years,
            date_diff('month', min(coalesce(first_report_date, approval_date)), max(as_of_date))
                / 12 as years
        from loans group by program order by program
    """


EXPERIENCE = Experience(
    _loss_rates,
    _ENDINGS,
    _WRITE_OFFS,
    ("marts.loans", "marts.loan_reports", "marts.loan_months", _HISTORIES),
    _PERIODS,
    _ENTRIES,
)
