{{ config(materialized='ephemeral') }}

select
    reports.* exclude (source_loan_id, as_of_date, status, extra_features),  -- noqa: AM04, RF02
    reports.source_loan_id as loan_id,
    reports.status as reported_status,
    map_from_entries(reports.extra_features) as extra_features,
    files.as_of_date
from {{ source('raw', 'loan_reports') }} as reports
inner join {{ source('raw', 'history_files') }} as files on reports.file_name = files.file_name
