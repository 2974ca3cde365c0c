{# Each month's latest published value, as first released where that is known, and its change over a
   year. The arguments are queries for the series and the geographies that are wanted. #}
{% macro published_values(series, geographies) -%}
    with releases as (
        select
            series,
            geography,
            geography_level,
            known_from,
            stale_from,
            -- Summing in a fixed order keeps a month's mean, and so the vintage hashes, repeatable.
            avg(value order by period_start) as latest,
            avg(first_value order by period_start) as first_value,
            avg(first_year_ago order by period_start) as first_year_ago
        from {{ ref('macro_series') }}
        where
            series in ({{ series }})
            and geography in ({{ geographies }})
        group by series, geography, geography_level, known_from, stale_from
    ),

    spans as (
        select
            *,
            least(
                stale_from, lead(known_from) over (partition by series, geography order by known_from)
            ) as known_until
        from releases
    ),

    known as (
        select
            series,
            geography,
            geography_level,
            coalesce(first_value, latest) as value,
            latest,
            first_value,
            first_year_ago,
            known_from,
            unnest(range(known_from, known_until, interval 1 month))::date as period_start
        from spans
    )

    select
        known.series,
        known.geography,
        known.geography_level,
        known.period_start,
        known.value,
        known.value - {{ year_ago_value() }} as yearly_change,
        case
            when known.value > 0 and {{ year_ago_value() }} > 0
                then 100 * ln(known.value / {{ year_ago_value() }})
        end as yearly_growth_pct
    from known
    left join known as year_ago
        on
            known.series = year_ago.series
            and known.geography = year_ago.geography
            and year_ago.period_start = known.period_start - interval 1 year
            -- A value that is carried forward says nothing of the change since itself.
            and known.known_from != year_ago.known_from
{%- endmacro %}

{# From the same vintage as this year's value, since an index can change its base. #}
{% macro year_ago_value() -%}
    case
        when known.first_value is null then year_ago.latest
        when year_ago.value is not null then coalesce(known.first_year_ago, year_ago.value)
    end
{%- endmacro %}
