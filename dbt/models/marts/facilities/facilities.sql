with histories as (
    select
        reports.facility_id,
        any_value(reports.bank) as bank,
        arg_max(reports.facility_type, reports.period_start) as facility_type,
        min(reports.origination_date) as origination_date,
        min(reports.period_start) as first_period,
        max(reports.period_start) as last_period,
        min(reports.period_start) filter (where triggers.is_triggered) as triggered_period,
        max(reports.period_start) filter (where triggers.is_in_default) as last_period_in_default,
        arg_max(reports.is_disposed, reports.period_start) as is_disposed,
        arg_max(coalesce(triggers.is_in_default, false), reports.period_start) as is_in_default,
        arg_max(reports.cumulative_charge_offs, reports.period_start) as cumulative_charge_offs,
        coalesce(arg_min(reports.state, reports.period_start), 'MISSING') as state,
        arg_min(reports.county_fips, reports.period_start) as county_fips,
        bool_or(reports.is_synthetic) as is_synthetic,
        arg_max(reports.interest_rate_pct, reports.period_start) as interest_rate_pct,
        hash(sum(hash(reports, triggers)::hugeint)) as reports_hash  -- noqa: RF02
    from {{ ref('int_facility_reports') }} as reports
    left join {{ ref('int_facility_triggers') }} as triggers
        on
            reports.facility_id = triggers.facility_id
            and reports.period_start = triggers.period_start
    group by reports.facility_id
),

file_ends as (
    select
        reports.file_name,
        reports.bank,
        reports.period_start,
        reports.bank || '/' || coalesce(links.first_number, reports.loan_number) as facility_id
    from {{ source('raw', 'facility_reports') }} as reports
    left join {{ ref('int_facility_links') }} as links
        on reports.bank = links.bank and reports.loan_number = links.loan_number
    qualify
        reports.period_start
        = max(reports.period_start) over (partition by reports.file_name, reports.bank)
),

cut_off as (
    -- Where a file's last facilities all stop together, the file is behind and they are still owed.
    select file_ends.facility_id
    from file_ends
    inner join histories on file_ends.facility_id = histories.facility_id
    where not histories.is_disposed
    window files as (partition by file_ends.file_name, file_ends.bank)
    qualify
        bool_and(histories.last_period = file_ends.period_start) over files
        and count(*) over files > 1
),

observed as (
    select
        *,
        max(last_period) over (partition by bank, facility_type = 'corporate') as bank_last_period,
        max(last_period) over (partition by facility_type = 'corporate') as book_last_period,
        coalesce(triggered_period = first_period, false) as is_entered_in_default,
        last_period >= book_last_period - interval 1 year as is_recent,
        last_period = bank_last_period
        or (is_recent and facility_id in (select cut_off.facility_id from cut_off))
            as is_in_last_report
    from histories
)

select
    facility_id,
    bank,
    facility_type,
    year(least(origination_date, first_period))::int as vintage,
    origination_date,
    first_period,
    last_period,
    bank_last_period,
    is_disposed,
    is_entered_in_default,
    if(is_entered_in_default or facility_type = 'unclassified', null, triggered_period)
        as default_period,
    case
        when is_disposed or not is_in_last_report then 'closed'
        when not is_recent then 'not_reported'
        when is_in_default then 'in_default'
        else 'performing'
    end as status,
    case
        -- With no line code, a facility is never at risk, so that no model learns from it.
        when facility_type = 'unclassified' then first_period
        when triggered_period is not null then triggered_period
        when status = 'closed' and not is_disposed then (last_period + interval 3 month)::date
        else last_period
    end as last_period_at_risk,
    cumulative_charge_offs,
    state,
    county_fips,
    concat_ws('/', state, county_fips) as place,
    is_synthetic,
    reports_hash,
    last_period_in_default,
    is_in_last_report,
    interest_rate_pct
from observed
