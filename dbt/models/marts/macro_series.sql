with candidates as (
    select
        observations.*,
        max(observations.period_start) over (
            partition by observations.file_name, observations.series, observations.geography
        ) as file_ends
    from {{ ref('stg_macro_observations') }} as observations
    inner join {{ ref('int_macro_sources') }} as sources
        on
            observations.series = sources.series
            and observations.geography = sources.geography
            and observations.source_series = sources.source_series
            and observations.frequency = sources.frequency
    where sources.is_chosen
),

latest as (
    -- The file that runs latest has the latest revisions.
    select *
    from candidates
    qualify row_number() over (
        partition by series, geography, period_start order by file_ends desc, file_name desc
    ) = 1
),

timed as (
    select
        *,
        case frequency
            when 'yearly' then 12
            when 'half_yearly' then 6
            when 'quarterly' then 3
            else 1
        end as period_months,
        case frequency
            when 'yearly' then if(file_kind = 'long_table', 12, 6)
            when 'half_yearly' then 3
            when 'quarterly' then 2
            when 'monthly' then 1
            else 0
        end as usual_lag_months,
        -- A county's yearly value is old when it comes. Once overdue, its state's is better.
        case
            when frequency = 'yearly' then if(geography_level = 'county', 0, 12)
            when frequency = 'half_yearly' then 6
            else 3
        end as usual_carry_months
    from latest
)

select
    timed.series,
    timed.geography,
    timed.geography_level,
    timed.frequency,
    timed.period_start,
    timed.value,
    (
        date_trunc('month', timed.period_start) + to_months(
            timed.period_months + coalesce(settings.publication_lag_months, timed.usual_lag_months)
        )
    )::date as known_from,
    (
        known_from + to_months(
            timed.period_months + coalesce(settings.carry_forward_months, timed.usual_carry_months)
        )
    )::date as stale_from,
    timed.source_series,
    timed.file_name,
    timed.is_synthetic
from timed
left join {{ ref('stg_macro_settings') }} as settings on timed.series = settings.series
