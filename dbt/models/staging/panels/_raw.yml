# The readers create these tables from the types given here.
sources:
  - name: raw
    tables:
      - name: panel_settings
        description: >-
          One row, with the settings of each book that the marts depend on.
        columns:
          - {name: horizon_quarters, data_type: integer, description: '{{ doc("horizon_quarters") }}'}
          - {name: default_ratings, data_type: "varchar[]", description: '{{ doc("default_ratings") }}'}
          - {name: is_net_of_charge_offs, data_type: boolean, description: '{{ doc("is_net_of_charge_offs") }}'}
          - {name: minimum_payment_share, data_type: double, description: '{{ doc("minimum_payment_share") }}'}
          - {name: minimum_payment_floor, data_type: double, description: '{{ doc("minimum_payment_floor") }}'}
          - {name: default_arrears_months, data_type: integer, description: '{{ doc("default_arrears_months") }}'}
          - {name: narrow_event_types, data_type: "varchar[]", description: '{{ doc("narrow_event_types") }}'}
          - {name: liquidity_risk_series, data_type: varchar, description: '{{ doc("liquidity_risk_series") }}'}
          - {name: sovereign_yield_series, data_type: varchar, description: '{{ doc("sovereign_yield_series") }}'}
          - {name: assumed_interest_rate_pct, data_type: double, description: '{{ doc("assumed_interest_rate_pct") }}'}
          - {name: is_default_rating_assumed, data_type: boolean, description: '{{ doc("is_default_rating_assumed") }}'}
          - {name: loan_default_days, data_type: integer, description: '{{ doc("loan_default_days") }}'}
          - {name: naics_ranges, data_type: 'varchar[]', description: '{{ doc("naics_ranges") }}'}
          - {name: immaterial_amount, data_type: double, description: '{{ doc("immaterial_amount") }}'}
          - {name: lists_open_loans_only, data_type: boolean, description: '{{ doc("lists_open_loans_only") }}'}
          - {name: loan_default_ratings, data_type: "varchar[]", description: '{{ doc("loan_default_ratings") }}'}
          - {name: is_nonaccrual_default, data_type: boolean, description: '{{ doc("is_nonaccrual_default") }}'}
          - {name: forbearance_stops_default, data_type: boolean, description: '{{ doc("forbearance_stops_default") }}'}
          - {name: market_rate_series, data_type: varchar, description: '{{ doc("market_rate_series") }}'}
