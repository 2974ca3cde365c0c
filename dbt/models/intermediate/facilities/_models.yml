models:
  - name: int_facility_links
    description: >-
      One row for each loan number of a facility that has had several.
    columns:
      - {name: bank, description: '{{ doc("bank") }}'}
      - {name: loan_number, description: '{{ doc("loan_number") }}'}
      - {name: first_number, description: '{{ doc("first_number") }}'}
      - {name: replaced_from, description: '{{ doc("replaced_from") }}'}

  - name: int_facility_reports
    description: >-
      One row for each facility and quarter, under one id, with the default triggers that a single
      report shows.
    columns:
      - {name: facility_id, description: '{{ doc("facility_id") }}'}
      - {name: bank, description: '{{ doc("bank") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: facility_type, description: '{{ doc("facility_type") }}'}
      - {name: balance, description: '{{ doc("balance") }}'}
      - {name: committed_amount, description: '{{ doc("committed_amount") }}'}
      - {name: cumulative_charge_offs, description: '{{ doc("cumulative_charge_offs") }}'}
      - {name: property_type, description: '{{ doc("property_type") }}'}
      - {name: origination_date, description: '{{ doc("origination_date") }}'}
      - {name: maturity_date, description: '{{ doc("maturity_date") }}'}
      - {name: state, description: '{{ doc("state") }}'}
      - {name: county_fips, description: '{{ doc("county_fips") }}'}
      - {name: internal_rating, description: '{{ doc("internal_rating") }}'}
      - {name: bank_pd, description: '{{ doc("bank_pd") }}'}
      - {name: interest_reserves, description: '{{ doc("interest_reserves") }}'}
      - {name: days_past_due, description: '{{ doc("days_past_due") }}'}
      - {name: renewal_date, description: '{{ doc("renewal_date") }}'}
      - {name: disposition, description: '{{ doc("disposition") }}'}
      - {name: property_value, description: '{{ doc("property_value") }}'}
      - {name: recourse, description: '{{ doc("recourse") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
      - {name: interest_rate_pct, description: '{{ doc("reported_rate_pct") }}'}
      - {name: is_disposed, description: '{{ doc("is_disposed") }}'}
      - {name: is_90_days_past_due, description: '{{ doc("is_90_days_past_due") }}'}
      - {name: has_charge_off, description: '{{ doc("has_charge_off") }}'}
      - {name: has_impairment_reserve, description: '{{ doc("has_impairment_reserve") }}'}
      - {name: is_non_accrual, description: '{{ doc("is_non_accrual") }}'}
      - {name: is_rated_default, description: '{{ doc("is_rated_default") }}'}

  - name: int_facility_triggers
    description: >-
      One row for each report with a sign of default, with the exposure if it is the first.
    columns:
      - {name: facility_id, description: '{{ doc("facility_id") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: is_extended_in_default, description: '{{ doc("is_extended_in_default") }}'}
      - {name: is_disposed_in_default, description: '{{ doc("is_disposed_in_default") }}'}
      - {name: is_triggered, description: '{{ doc("is_triggered") }}'}
      - {name: is_in_default, description: '{{ doc("is_in_default") }}'}
      - {name: is_exposure_carried, description: '{{ doc("is_exposure_carried") }}'}
      - {name: exposure_at_default, description: '{{ doc("exposure_at_default") }}'}
      - {name: committed_at_default, description: '{{ doc("committed_at_default") }}'}

  - name: int_quarter_changes
    description: >-
      One row for each place of a facility and quarter, with Luo and Murphy's four-quarter changes.
      They are not lagged, so no forecast uses them.
    columns:
      - {name: geography, description: '{{ doc("geography") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: house_price_change, description: '{{ doc("house_price_change") }}'}
      - {name: cre_price_change, description: '{{ doc("cre_price_change") }}'}
      - {name: bbb_spread_change, description: '{{ doc("bbb_spread_change") }}'}
