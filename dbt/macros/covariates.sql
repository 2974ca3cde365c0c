{# The macro columns of a period table, and the joins behind them. Both expect a relation named
   periods, with the columns of int_loan_spells and a period_start. A run whose settings name no
   extra series says so in has_extra_series, which saves six joins. #}

{% macro covariate_columns() -%}
    place.unemployment_pct,
    place.unemployment_change_pct,
    place.unemployment_level,
    coalesce(
        place.county_unemployment_pct - origin.county_unemployment_pct,
        place.state_unemployment_pct - origin.state_unemployment_pct,
        place.nation_unemployment_pct - origin.nation_unemployment_pct
    ) as unemployment_since_approval_pct,
    place.house_price_growth_pct,
    place.house_price_level,
    100 * coalesce(
        place.county_log_house_price - origin.county_log_house_price,
        place.state_log_house_price - origin.state_log_house_price,
        place.nation_log_house_price - origin.nation_log_house_price
    ) as house_price_since_approval_pct,
    industry.industry_gdp_growth_pct,
    industry.industry_gdp_level,
    place.real_gdp_growth_pct,
    place.sp500_return_pct,
    place.fed_funds_pct,
    place.ted_spread_pct,
    place.baa_spread_pct,
    place.consumer_confidence,
    place.market_rate_pct,
    -- From the widest to the narrowest, since map_concat keeps the last value of a key.
    {% for column, kind in [('extra_series', 'double'), ('extra_series_levels', 'varchar')] -%}
        {% if var('has_extra_series', true) -%}
            map_concat(
                extra_nation.{{ column }}, extra_state.{{ column }}, extra_sector.{{ column }},
                extra_state_sector.{{ column }}, extra_county.{{ column }}, extra_zip.{{ column }}
            )
        {%- else -%}
            cast(null as map (varchar, {{ kind }}))
        {%- endif %} as {{ column }}{{ ',' if not loop.last }}
    {% endfor %}
{%- endmacro %}


{% macro covariate_joins() -%}
    left join {{ ref('int_place_months') }} as place
        on periods.place = place.place and periods.period_start = place.period_start
    left join {{ ref('int_place_months') }} as origin
        on
            periods.place = origin.place
            and least(periods.first_month, periods.period_start) = origin.period_start
    left join {{ ref('int_industry_months') }} as industry
        on periods.industry = industry.industry and periods.period_start = industry.period_start
    {% for level, geography in [
        ('nation', "'US'"),
        ('state', 'periods.state'),
        ('sector', "'naics:' || periods.naics_sector"),
        ('state_sector', 'periods.industry'),
        ('county', 'periods.county_fips'),
        ('zip', "'zip:' || periods.zip_code"),
    ] if var('has_extra_series', true) -%}
        left join {{ ref('int_extra_series') }} as extra_{{ level }}
            on
                {{ geography }} = extra_{{ level }}.geography
                and periods.period_start = extra_{{ level }}.period_start
    {% endfor %}
{%- endmacro %}


{# Of a place's county, state and nation, the narrowest with a year of history is preferred, or else
   the narrowest with a value. #}
{% macro place_preference() -%}
    places.breadth + if(known.yearly_change is null, 10, 0)
{%- endmacro %}


{# The covariates that every book has, and any others, each from the preferred geography. #}
{% macro preferred_values(others=[]) -%}
    {% for series, column, name in [
        ('unemployment_rate', 'value', 'unemployment_pct'),
        ('unemployment_rate', 'yearly_change', 'unemployment_change_pct'),
        ('unemployment_rate', 'geography_level', 'unemployment_level'),
        ('house_price_index', 'yearly_growth_pct', 'house_price_growth_pct'),
        ('house_price_index', 'geography_level', 'house_price_level'),
    ] + others -%}
        arg_min_null({{ column }}, preference) filter (where series = '{{ series }}')
            as {{ name }}{{ ',' if not loop.last }}
    {% endfor %}
{%- endmacro %}
