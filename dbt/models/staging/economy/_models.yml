models:
  - name: stg_macro_observations
    description: >-
      One row for each value in a macro file.
    columns:
      - {name: file_name, description: '{{ doc("file_name") }}'}
      - {name: file_kind, description: '{{ doc("file_kind") }}'}
      - {name: series, description: '{{ doc("series") }}'}
      - {name: source_series, description: '{{ doc("source_series") }}'}
      - {name: geography, description: '{{ doc("geography") }}'}
      - {name: geography_level, description: '{{ doc("geography_level") }}'}
      - {name: frequency, description: '{{ doc("frequency") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: value, description: '{{ doc("value") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
      - {name: first_value, description: '{{ doc("first_value") }}'}
      - {name: first_year_ago, description: '{{ doc("first_year_ago") }}'}

  - name: stg_macro_settings
    description: >-
      One row for each series that the settings name.
    columns:
      - {name: series, description: '{{ doc("series") }}'}
      - {name: is_extra, description: '{{ doc("is_extra") }}'}
      - {name: publication_lag_months, description: '{{ doc("publication_lag_months") }}'}
      - {name: carry_forward_months, description: '{{ doc("carry_forward_months") }}'}

  - name: stg_counties
    description: >-
      One row for each county in the Census list.
    columns:
      - {name: state, description: '{{ doc("state") }}'}
      - {name: county_fips, description: '{{ doc("county_fips") }}'}
      - {name: county_name, description: '{{ doc("county_name") }}'}
