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

ranked as (
    -- The file that runs latest has the latest revisions.
    select
        *,
        dense_rank() over (
            partition by series, geography order by file_ends desc, file_name desc
        ) as recency
    from candidates
),

rebased as (
    -- Revisions move a few periods of an index. Another base, or kind, moves most of them.
    select
        older.file_name,
        older.series,
        older.geography
    from ranked as older
    inner join ranked as newer
        on
            older.series = newer.series
            and older.geography = newer.geography
            and older.period_start = newer.period_start
            and older.recency > newer.recency
    where ends_with(older.series, '_index')
    group by older.file_name, older.series, older.geography, newer.file_name
    having median(abs(older.value / nullif(newer.value, 0) - 1)) > 0.03
),

latest as (
    select ranked.*
    from ranked
    anti join rebased
        on
            ranked.file_name = rebased.file_name
            and ranked.series = rebased.series
            and ranked.geography = rebased.geography
    qualify row_number() over (
        partition by ranked.series, ranked.geography, ranked.period_start order by ranked.recency
    ) = 1
),

first_releases as (
    -- The vintages may be in another file than the latest values.
    select
        series,
        geography,
        source_series,
        period_start,
        arg_min_null(first_value, file_name) as first_value,
        arg_min_null(first_year_ago, file_name) as first_year_ago
    from candidates
    where first_value is not null
    group by series, geography, source_series, period_start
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
    timed.is_synthetic,
    first_releases.first_value,
    first_releases.first_year_ago
from timed
left join {{ ref('stg_macro_settings') }} as settings on timed.series = settings.series
left join first_releases
    on
        timed.series = first_releases.series
        and timed.geography = first_releases.geography
        and timed.source_series = first_releases.source_series
        and timed.period_start = first_releases.period_start
