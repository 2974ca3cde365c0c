with slices as (
    select
        slice_id,
        any_value(vintage) as vintage,
        any_value(report_date) as report_date,
        any_value(period_start) as period_start,
        sum(hash(periods)) as reports_hash  -- noqa: RF02, RF03
    from {{ ref('int_report_periods') }} as periods  -- noqa: AL05
    group by slice_id
)

select
    slices.slice_id,
    slices.vintage,
    slices.report_date,
    hash(slices.reports_hash, economy.macro_hash) as source_hash
from slices
left join {{ ref('int_macro_hashes') }} as economy
    on slices.vintage = economy.vintage and slices.period_start = economy.period_start
