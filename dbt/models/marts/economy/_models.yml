models:
  - name: macro_series
    description: >-
      One row for each series, geography and period, from one source for each series and geography.
    data_tests:
      - unique_together:
          name: macro_series_grain
          arguments: {key_columns: [series, geography, period_start]}
      - holds:
          name: macro_series_is_known_only_afterwards
          arguments:
            condition: >-
              known_from > period_start and isfinite(value)
    columns:
      - {name: series, description: '{{ doc("series") }}'}
      - {name: geography, description: '{{ doc("geography") }}'}
      - {name: geography_level, description: '{{ doc("geography_level") }}'}
      - {name: frequency, description: '{{ doc("frequency") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: value, description: '{{ doc("value") }}'}
      - {name: known_from, description: '{{ doc("known_from") }}'}
      - {name: stale_from, description: '{{ doc("stale_from") }}'}
      - {name: source_series, description: '{{ doc("source_series") }}'}
      - {name: file_name, description: '{{ doc("file_name") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
      - {name: first_value, description: '{{ doc("first_value") }}'}
      - {name: first_year_ago, description: '{{ doc("first_year_ago") }}'}
