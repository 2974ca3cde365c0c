{{ config(materialized='by_vintage', meta={'hashes': 'int_report_hashes'}, tags=['by_vintage']) }}

with periods as (
    select
        reports.*,
        wanted.source_hash
    from {{ ref('int_report_periods') }} as reports
    inner join {{ ref('int_report_hashes') }} as wanted on reports.vintage = wanted.vintage
    where {{ is_to_build('reports.vintage') }}
)

select
    periods.* exclude (
        period_start, first_month, state, county_fips, zip_code,  -- noqa: RF02
        naics_sector, place, industry, source_hash  -- noqa: RF02
    ),
    {{ covariate_columns() }},
    periods.source_hash
from periods
{{ covariate_joins() }}
