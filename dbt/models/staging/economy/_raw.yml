# The readers create these tables from the types given here.
sources:
  - name: raw
    tables:
      - name: macro_observations
        description: >-
          One row for each value in a macro file, before overlapping files are reconciled.
        columns:
          - {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - {name: file_kind, data_type: varchar, description: '{{ doc("file_kind") }}'}
          - {name: series, data_type: varchar, description: '{{ doc("series") }}'}
          - {name: source_series, data_type: varchar, description: '{{ doc("source_series") }}'}
          - {name: geography, data_type: varchar, description: '{{ doc("geography") }}'}
          - {name: geography_level, data_type: varchar, description: '{{ doc("geography_level") }}'}
          - {name: frequency, data_type: varchar, description: '{{ doc("frequency") }}'}
          - {name: period_start, data_type: date, description: '{{ doc("period_start") }}'}
          - {name: value, data_type: double, description: '{{ doc("value") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: row_number, data_type: bigint, description: '{{ doc("row_number") }}'}
          - {name: first_value, data_type: double, description: '{{ doc("first_value") }}'}
          - {name: first_year_ago, data_type: double, description: '{{ doc("first_year_ago") }}'}

      - name: macro_settings
        description: >-
          One row for each series that the settings name.
        columns:
          - {name: series, data_type: varchar, description: '{{ doc("series") }}'}
          - {name: is_extra, data_type: boolean, description: '{{ doc("is_extra") }}'}
          - {name: publication_lag_months, data_type: integer, description: '{{ doc("publication_lag_months") }}'}
          - {name: carry_forward_months, data_type: integer, description: '{{ doc("carry_forward_months") }}'}

      - name: counties
        description: >-
          One row for each county in the Census list.
        columns:
          - {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - {name: row_number, data_type: bigint, description: '{{ doc("row_number") }}'}
          - {name: state, data_type: varchar, description: '{{ doc("state") }}'}
          - {name: county_fips, data_type: varchar, description: '{{ doc("county_fips") }}'}
          - {name: county_name, data_type: varchar, description: '{{ doc("county_name") }}'}

      - name: scenario_paths
        description: >-
          One row for each scenario, series and period in a scenario file.
        columns:
          - {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - {name: row_number, data_type: bigint, description: '{{ doc("row_number") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: series, data_type: varchar, description: '{{ doc("series") }}'}
          - {name: period_start, data_type: date, description: '{{ doc("period_start") }}'}
          - {name: value, data_type: double, description: '{{ doc("value") }}'}
