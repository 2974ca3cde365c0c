{{ config(
    materialized='by_vintage',
    meta={'hashes': 'int_period_hashes'},
    pre_hook="set disabled_optimizers = 'join_order,build_side_probe_side'",
    post_hook='reset disabled_optimizers',
    tags=['by_vintage'],
) }}

with slices as materialized (
    {{ period_slices('year') }} and {{ is_to_build() }}
),

spells as materialized (
    {{ spells_to_build() }}
),

periods as (
    select
        spells.*,
        years.source_hash,
        years.period_start,
        year(years.period_start) = year(spells.last_month) as is_last,
        greatest(years.period_start, spells.entry_month) as observed_from,
        least(make_date(year(years.period_start), 12, 1), spells.last_observable_month)
            as observed_to
    from spells
    inner join slices as years
        on
            spells.vintage = years.vintage
            and years.period_start
            between date_trunc('year', spells.entry_month) and spells.last_month
)

select
    periods.loan_id,
    periods.vintage,
    periods.period_start,
    (year(periods.period_start) - periods.vintage)::int as age,
    date_diff('month', periods.first_month, periods.observed_from)::int as months_on_book,
    (date_diff('month', periods.observed_from, periods.observed_to) + 1)::int as months_observed,
    periods.is_last and periods.ends_in_default as is_default,
    periods.is_last and periods.is_prepaid as is_prepayment,
    {{ covariate_columns() }},
    periods.source_hash
from periods
{{ covariate_joins() }}
