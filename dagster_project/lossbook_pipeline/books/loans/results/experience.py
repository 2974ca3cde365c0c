"""What has become of the term loans: their loss rate, their defaults and their write-offs."""

import math

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.ead import scheduled_share
from lossbook_pipeline.modelling.parts import Experience
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

_HISTORIES, _LEDGER = "intermediate.int_loan_histories", "intermediate.int_loss_entries"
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
# none, like one that was wound back, leaves them unknown. A ledger's loan may be in no other file.
_WRITE_OFFS = f"""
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
                or exists (from {_LEDGER})
                then coalesce(recovery_amount, 0)
        end as recovered,
        program, vintage, guaranteed_share,
        coalesce(interest_rate_pct, assumed_interest_rate_pct) as interest_rate_pct
    from loans cross join raw.panel_settings
    qualify status = 'charged_off' or charge_off_amount != 0 or recovered != 0
    union all
    select
        loan_id, max(posted_date) filter (where charge_off_amount > 0),
        coalesce(sum(charge_off_amount::decimal(38, 6))::double, 0),
        coalesce(sum(recovery_amount::decimal(38, 6))::double, 0), max(program), null, 0, 0
    from {_LEDGER} anti join marts.loans using (loan_id) group by loan_id
"""
_PERIODS = """
    select
        program, last_day(report_date) as day, count(*) as lines,
        sum(reports.balance::decimal(38, 6))::double as balance,
        count(coalesce(reports.charge_off_amount, reports.recovery_amount)) > 0 as has_losses
    from marts.loan_reports as reports join marts.loans using (loan_id) group by all
"""
# A ledger's entries have their own days, so they are taken out of the reports that they fell in.
_ENTRIES = f"""
    select
        loan_id as line_id, report_date as day, charge_off_amount as charged_off,
        recovery_amount as recovered
    from marts.loan_reports where charge_off_amount != 0 or recovery_amount != 0
    union all
    select loan_id, posted_date, charge_off_amount, recovery_amount from {_LEDGER}
    union all
    select loan_id, report_date, -charge_off_amount, -recovery_amount from {_LEDGER}
    where report_date is not null
"""


# Where most loans have reports, the others ended before those began, and are left out. The ledger
# of a history dates its amounts, and a tape has the day of the charge-off.
_SPANS = f"""
    with loans as (
        select *, coalesce(charge_off_date, paid_date, censor_date, as_of_date) as ended
        from marts.loans
        join (select unnest($1) as program, unnest($2)::date as since) using (program)
        qualify has_history or avg(has_history::int) over (partition by program) <= 0.5
    ),
    earlier as (
        select
            loan_id,
            sum((greatest(earlier_balance, 0) * months_since_report / 12)::decimal(38, 6))::double
                as years,
            sum(
                (coalesce(reports.charge_off_amount, 0) - coalesce(reports.recovery_amount, 0))
                ::decimal(38, 6)
            )::double as lost
        from intermediate.int_loan_reports as reports join loans using (loan_id)
        where report_date <= $3::date and report_date <= since group by loan_id
    ),
    later as (
        select
            loan_id,
            sum(
                (coalesce(reports.charge_off_amount, 0) - coalesce(reports.recovery_amount, 0))
                ::decimal(38, 6)
            )::double as lost
        from intermediate.int_loan_reports as reports join loans using (loan_id)
        where ended <= since and report_date > since group by loan_id
    )
    select
        program, has_history, approved_amount, interest_rate_pct,
        status = 'charged_off' and ended > since as is_charged_off,
        if(
            ended > since,
            coalesce(charge_off_amount, 0) - coalesce(recovery_amount, 0)
                - coalesce(earlier.lost, 0),
            coalesce(later.lost, 0)
        ) as lost,
        coalesce(balance_years, 0) - coalesce(earlier.years, 0) as reported,
        -- One that was paid on an unknown day counts for half the time that it could have run.
        greatest(least(term_months, date_diff('month', approval_date, ended)), 0)
            * if(status = 'paid' and paid_date is null, 0.5, 1) as last_month,
        least(greatest(date_diff('month', approval_date, since), 0), last_month) as first_month,
        if(
            is_revolver or amortisation_months = 0, null,
            greatest(term_months, amortisation_months, 1)
        ) as repaid_over,
        date_diff('month', greatest(coalesce(first_report_date, approval_date), since), as_of_date)
            / 12 as years
    from loans
    left join (select loan_id, balance_years from {_HISTORIES}) using (loan_id)
    left join earlier using (loan_id)
    left join later using (loan_id)
    order by loan_id
"""


def _loss_rates(warehouse: Warehouse, settings: Settings, days: pl.DataFrame) -> pl.DataFrame:
    """A loan with reports has its reported balances, and any other those of its schedule."""
    since = [str(day) for day in days["since"]]
    loans = warehouse.read(_SPANS, [days["program"].to_list(), since, max(since)])
    first, last, term = (column(loans, n) for n in ("first_month", "last_month", "repaid_over"))
    rate = loans["interest_rate_pct"].fill_null(settings.loans.assumed_interest_rate_pct)
    places, weights = np.polynomial.legendre.leggauss(4)
    months = first + (last - first) * (places[:, None] + 1) / 2
    share = np.nan_to_num(weights @ scheduled_share(months, term, rate) / 2, nan=1)
    scheduled = column(loans, "approved_amount") * share * (last - first) / 12
    owed = pl.when("has_history").then("reported").otherwise(pl.Series(scheduled))
    return pl.DataFrame(
        {
            "program": name,
            "charge_offs": own["is_charged_off"].sum(),
            "lost": math.fsum(own["lost"]),
            "balance_years": math.fsum(own["owed"]),
            "years": own["years"].max(),
        }
        for (name,), own in loans.with_columns(owed=owed).group_by("program")
    )


EXPERIENCE = Experience(
    _loss_rates,
    _ENDINGS,
    _WRITE_OFFS,
    (
        "marts.loans",
        "marts.loan_reports",
        "marts.loan_months",
        _HISTORIES,
        _LEDGER,
        "intermediate.int_loan_reports",
    ),
    _PERIODS,
    _ENTRIES,
)
