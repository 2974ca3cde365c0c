with lines as (
    select
        place,
        state,
        county_fips,
        first_period,
        last_period
    from {{ ref('facilities') }}
    union all by name
    select
        place,
        state,
        first_period,
        last_period
    from {{ ref('accounts') }}
),

places as (
    select distinct
        place,
        unnest([county_fips, state, 'US']) as geography,
        unnest([1, 2, 3]) as breadth
    from lines
),

known as (
    {{ published_values(
        "select unnest(['unemployment_rate', 'house_price_index'])",
        'select geography from places',
    ) }}
),

candidates as (
    select
        places.place,
        known.*,
        places.breadth + if(known.yearly_change is null, 10, 0) as preference
    from places
    inner join known on places.geography = known.geography
    where
        known.period_start between (select min(lines.first_period) from lines)
        and (select max(lines.last_period) + interval 3 month from lines)
)

select
    place,
    period_start,
    {% for series, column, name in [
        ('unemployment_rate', 'value', 'unemployment_pct'),
        ('unemployment_rate', 'yearly_change', 'unemployment_change_pct'),
        ('unemployment_rate', 'geography_level', 'unemployment_level'),
        ('house_price_index', 'yearly_growth_pct', 'house_price_growth_pct'),
        ('house_price_index', 'geography_level', 'house_price_level'),
    ] %}
        arg_min_null({{ column }}, preference) filter (
            where series = '{{ series }}'
        ) as {{ name }}{% if not loop.last %},{% endif %}
    {% endfor %}
from candidates
group by place, period_start
