{{ config(
    materialized='by_vintage',
    meta={'hashes': 'int_period_hashes'},
    pre_hook="set disabled_optimizers = 'join_order,build_side_probe_side'",
    post_hook='reset disabled_optimizers',
    tags=['by_vintage'],
) }}

with slices as materialized (
    {{ period_slices('month') }} and {{ is_to_build() }}
),

spells as materialized (
    {{ spells_to_build() }}
),

periods as (
    select
        spells.*,
        months.source_hash,
        months.period_start
    from spells
    inner join slices as months
        on
            spells.vintage = months.vintage
            and months.period_start between spells.entry_month and spells.last_month
)

select
    periods.loan_id,
    periods.vintage,
    periods.period_start,
    date_diff('month', periods.first_month, periods.period_start)::int as age,
    periods.period_start = periods.last_month and periods.ends_in_default as is_default,
    periods.period_start = periods.last_month and periods.is_prepaid as is_prepayment,
    {{ covariate_columns() }},
    periods.source_hash
from periods
{{ covariate_joins() }}
