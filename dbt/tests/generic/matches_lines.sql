{# In each up-to-date vintage, a facility or account has one row a period, from its first report to
   its last, and its first default is exactly one of them. #}
{% test matches_lines(model, lines, key) %}
    with built as (
        select
            {{ key }},
            count(*) as periods,
            count(distinct period_start) as distinct_periods,
            min(period_start) as first_period,
            max(period_start) as last_period,
            count(*) filter (where is_default) as defaults,
            max(period_start) filter (where is_default) as default_period
        from {{ model }}
        group by {{ key }}
    )

    select lines.{{ key }}
    from {{ lines }} as lines
    left join built on lines.{{ key }} = built.{{ key }}
    where
        lines.vintage in (
            select vintage from {{ ref('int_panel_hashes') }}
            where source_hash in (select source_hash from {{ model }})
        )
        and (
            built.periods = built.distinct_periods
            and (built.first_period, built.last_period) = (lines.first_period, lines.last_period)
            and built.defaults <= 1
            and built.default_period is not distinct from lines.default_period
        ) is not true
{% endtest %}
