{{ config(materialized='by_vintage', meta={'hashes': 'int_report_hashes'}, tags=['by_vintage']) }}

with slices as materialized (
    select * from {{ ref('int_report_hashes') }} as wanted
    where {{ is_to_build() }}
),

periods as (
    select
        reports.*,
        slices.source_hash
    from {{ ref('int_report_periods') }} as reports
    inner join slices on reports.slice_id = slices.slice_id
    -- This lets DuckDB pass over the other months unread.
    where reports.report_date >= (select min(due.report_date) from slices as due)
)

select
    periods.* exclude (
        period_start, first_month, state, county_fips, zip_code,  -- noqa: RF02
        naics_sector, place, industry, slice_id, source_hash  -- noqa: RF02
    ),
    {{ covariate_columns() }},
    periods.source_hash
from periods
{{ covariate_joins() }}
