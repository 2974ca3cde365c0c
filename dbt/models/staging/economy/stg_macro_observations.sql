select
    file_name,
    file_kind,
    series,
    source_series,
    geography,
    geography_level,
    frequency,
    period_start,
    value,
    is_synthetic,
    first_value,
    first_year_ago
from {{ source('raw', 'macro_observations') }}
