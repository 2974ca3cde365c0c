"""The term loans' own record, to be set against the industry's."""

import polars as pl

from lossbook.arrays import column
from lossbook.ead import scheduled_share
from lossbook.histories.losses import LEAST_CHARGE_OFFS
from lossbook.lgd import Lgd
from lossbook_pipeline.books.loans import IS_CURRENT
from lossbook_pipeline.books.loans.read.agency import fannie, freddie, lendingclub
from lossbook_pipeline.books.loans.read.sba import SBA_7A, SBA_504
from lossbook_pipeline.modelling.parts import OwnRecord
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.sql_text import literal
from lossbook_pipeline.store.warehouse import Warehouse

PUBLISHED_TYPES = {
    SBA_504: "commercial_real_estate",
    SBA_7A: "commercial_and_industrial",
    fannie.PROGRAM: "residential_real_estate",
    freddie.PROGRAM: "residential_real_estate",
    lendingclub.PROGRAM: "other_consumer",
}
DESCRIPTIONS = """
    with loans as (from marts.loans union all from marts.loan_commitments),
    programmes as (
        select
            program, median(term_months) as term_months, median(approved_amount) as amount,
            2 * count(collateral_value) > count(*) as is_secured
        from loans group by program
    )
    select
        programmes.*, loan_type, call_code, exposure_class,
        if(status = 'live', risk_rating, null) as risk_rating, count(*) as lines
    from loans join programmes using (program) group by all order by all
"""
# Every default is taken, and about so many of the book's other loans, or of any one programme's.
_MOST_LOANS, _LEAST_LOANS = 20_000, 2_000
# A file that holds no closed loan, or only the recent ones, cannot show its years before them.
_LOANS = f"""
    with loans as (
        select
            *,
            least(1, greatest(
                {_MOST_LOANS} / count(*) over (), {_LEAST_LOANS} / count(*) over programme
            )) as share,
            avg(has_history::int) over programme > 0.5 as is_history,
            case
                when has_history then if(
                    bool_or(
                        coalesce(days_past_due, charge_off_amount) is not null
                        or is_nonaccrual is not null or counted_default_date is not null
                    ) over (), 0, null
                )
                when count(paid_date) over file > 0 then year(min(paid_date) over file) - 1
                when bool_or(status in ('paid', 'charged_off')) over file then 0
            end as first_year_seen,
            count(paid_date) over (partition by has_history) > 0 as dates_payoffs
        from marts.loans where {IS_CURRENT}
        window programme as (partition by program), file as (partition by file_name)
    )
    select
        * replace (if(counted_default_date is null and not is_in_workout, share, 1) as share)
    from loans
    where counted_default_date is not null or is_in_workout
        or md5_number_lower('record' || loan_id) / 2 ** 64 < share
"""
_SHARED = """
    program, loan_type, call_code, exposure_class, collateral_type, credit_score, period_start,
    not dates_defaults as counts_charge_offs, unemployment_pct, unemployment_change_pct,
    house_price_growth_pct, house_price_since_approval_pct, approved_amount,
    (months_on_book + months_observed / 2) / 12 as age_years,
    if(is_revolver or amortisation_months = 0, null, greatest(term_months, amortisation_months))
        as repaid_over,
    interest_rate_pct, if(collateral_value > 0, collateral_value, null) as collateral_value
"""
_YEARS = f"""
    select
        {_SHARED}, year(period_start)::int as year,
        -- A loan that was repaid on no known day was there for about half of its term.
        months_observed / 12 / share * if(status = 'paid' and paid_date is null, 0.5, 1)
            as years_at_risk,
        is_default::double as counted,
        if(
            year >= first_year_seen,
            is_default or is_in_workout and not dates_defaults and year = year(as_of_date),
            null
        )::double as defaults,
        if(year >= first_year_seen and dates_payoffs, is_prepayment::int / share, null)
            as prepayments,
        if(is_history, {LEAST_CHARGE_OFFS}, {Lgd.min_events})::double as least_losses,
        if(
            program in ({", ".join(map(literal, PUBLISHED_TYPES))}), null,
            if(is_history, 'histories', 'loans')
        ) as family
    from ({_LOANS}) join marts.loan_years using (loan_id) order by loan_id, period_start
"""
# A charge-off of 0 is more often unknown than true, and a cure has no day.
_LOSSES = f"""
    select
        {_SHARED}, status = 'charged_off' as is_charged_off,
        year(coalesce(charge_off_date, paid_date, least(as_of_date, period_start + 730)))::int
            as year,
        if(balance_at_default > 0, balance_at_default, null) as owed,
        if(is_charged_off, nullif(charge_off_amount, 0), coalesce(charge_off_amount, 0))
            * (1 - if(recovery_amount is null, $1, 0)) - coalesce(recovery_amount, 0) as lost
    from marts.loans join (from marts.loan_years where is_default) using (loan_id, vintage)
    where {IS_CURRENT}
        and (status in ('charged_off', 'paid') or status = 'live' and not is_in_workout)
    order by loan_id
"""


def own_record(warehouse: Warehouse, settings: Settings) -> OwnRecord:
    options = settings.loans
    years = _with_balances(warehouse.read(_YEARS), options.assumed_interest_rate_pct)
    losses = warehouse.read(_LOSSES, [options.recovery_rate or 0.0])
    losses = _with_balances(losses, options.assumed_interest_rate_pct)
    return years, losses.with_columns(lost_share=(pl.col("lost") / pl.col("owed")).clip(0, 1.25))


def _with_balances(rows: pl.DataFrame, rate_pct: float) -> pl.DataFrame:
    """What a loan owed is by its schedule, unless it was reported. No default owed nothing."""
    rate = rows["interest_rate_pct"].fill_null(rate_pct)
    share = scheduled_share(12 * column(rows, "age_years"), column(rows, "repaid_over"), rate)
    scheduled = pl.col("approved_amount") * pl.Series(share).fill_nan(1).clip(0.1)
    owed = pl.coalesce("owed", scheduled) if "owed" in rows else scheduled
    return rows.with_columns(
        owed=owed,
        owed_share=owed / pl.col("approved_amount"),
        loan_to_value=owed / pl.col("collateral_value"),
    )
