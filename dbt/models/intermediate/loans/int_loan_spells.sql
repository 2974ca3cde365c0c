with programmes as (
    select
        program,
        -- A tape with the loans that ended before the reports began has seen every loan's start.
        coalesce(
            min(coalesce(charge_off_date, paid_date)) filter (where first_report_date is null)
            >= min(first_report_date),
            true
        ) as enters_late
    from {{ ref('loans') }}
    group by program
),

loans as (
    select
        loans.*,
        date_trunc('month', loans.approval_date)::date as first_month,
        date_trunc('month', loans.as_of_date)::date as as_of_month,
        date_trunc('month', loans.censor_date)::date as censor_month,
        date_trunc('month', loans.paid_date)::date as paid_month,
        date_trunc('month', coalesce(
            loans.maturity_date,
            greatest(loans.first_disbursement_date, loans.approval_date)
            + to_months(loans.term_months)
        ))::date as due_month,
        date_trunc('month', loans.counted_default_date)::date as default_month,
        -- A quarterly history first shows a new loan up to three months after its approval.
        if(
            programmes.enters_late
            and date_diff('month', loans.approval_date, loans.first_report_date) > 3,
            date_trunc('month', loans.first_report_date)::date,
            null
        ) as late_entry_month
    from {{ ref('loans') }} as loans
    inner join programmes on loans.program is not distinct from programmes.program
),

spells as (
    select
        *,
        greatest(due_month, first_month) as maturity_month,
        coalesce(late_entry_month, first_month) as entry_month,
        coalesce(default_month, paid_month, censor_month) as exit_month,
        greatest(
            entry_month,
            case
                when exit_month is not null then exit_month
                -- A loan that left on no known date stays at risk for as long as it could have run.
                when status != 'live' then least(maturity_month, as_of_month)
                else as_of_month
            end
        ) as last_month
    from loans
)

select
    loan_id,
    vintage,
    first_month,
    entry_month,
    last_month,
    maturity_month,
    as_of_month,
    -- A default does not shorten this, so it can serve as a period's exposure.
    case
        when default_month is null and censor_month is not null then last_month
        when last_month <= maturity_month then least(maturity_month, as_of_month)
        else as_of_month
    end as last_observable_month,
    status,
    exit_month is not null as has_exit_date,
    -- A default from before the loan's first report fell outside its time at risk.
    default_month is not null
    and coalesce(default_month >= late_entry_month, true) as ends_in_default,
    default_month is null and coalesce(paid_month < maturity_month, false) as is_prepaid,
    state,
    county_fips,
    zip_code,
    naics_sector,
    concat_ws('/', state, county_fips) as place,
    state || '/naics:' || naics_sector as industry
from spells
