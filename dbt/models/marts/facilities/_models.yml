models:
  - name: facilities
    description: >-
      One row for each facility of the FR Y-14Q panels, under all its loan numbers.
    columns:
      - {name: facility_id, description: '{{ doc("facility_id") }}'}
      - {name: bank, description: '{{ doc("bank") }}'}
      - {name: facility_type, description: '{{ doc("facility_type") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: origination_date, description: '{{ doc("origination_date") }}'}
      - {name: first_period, description: '{{ doc("first_period") }}'}
      - {name: last_period, description: '{{ doc("last_period") }}'}
      - {name: bank_last_period, description: '{{ doc("bank_last_period") }}'}
      - {name: is_disposed, description: '{{ doc("is_last_disposed") }}'}
      - {name: is_entered_in_default, description: '{{ doc("is_entered_in_default") }}'}
      - {name: default_period, description: '{{ doc("default_period") }}'}
      - {name: status, description: '{{ doc("line_status") }}'}
      - {name: last_period_at_risk, description: '{{ doc("last_period_at_risk") }}'}
      - {name: cumulative_charge_offs, description: '{{ doc("cumulative_charge_offs") }}'}
      - {name: state, description: '{{ doc("state") }}'}
      - {name: county_fips, description: '{{ doc("county_fips") }}'}
      - {name: place, description: '{{ doc("place") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
      - {name: reports_hash, description: '{{ doc("reports_hash") }}'}
      - {name: last_period_in_default, description: '{{ doc("last_period_in_default") }}'}
      - {name: is_in_last_report, description: '{{ doc("is_in_last_report") }}'}
      - {name: interest_rate_pct, description: '{{ doc("reported_rate_pct") }}'}

  - name: facility_quarters
    description: >-
      One row for each facility and quarter that it was reported in, as it stood at the end of the
      quarter.
    data_tests:
      - matches_lines:
          name: facility_quarters_has_one_row_a_period_and_one_for_each_default
          arguments: {lines: "ref('facilities')", key: facility_id}
    columns:
      - {name: facility_id, description: '{{ doc("facility_id") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: months_on_book, description: '{{ doc("months_on_book") }}'}
      - {name: facility_type, description: '{{ doc("facility_type") }}'}
      - {name: property_type, description: '{{ doc("property_type") }}'}
      - {name: balance, description: '{{ doc("balance") }}'}
      - {name: committed_amount, description: '{{ doc("committed_amount") }}'}
      - {name: cumulative_charge_offs, description: '{{ doc("cumulative_charge_offs") }}'}
      - {name: interest_reserves, description: '{{ doc("interest_reserves") }}'}
      - {name: maturity_date, description: '{{ doc("maturity_date") }}'}
      - {name: internal_rating, description: '{{ doc("internal_rating") }}'}
      - {name: bank_pd, description: '{{ doc("bank_pd") }}'}
      - {name: days_past_due, description: '{{ doc("days_past_due") }}'}
      - {name: is_rated_default, description: '{{ doc("is_rated_default") }}'}
      - {name: is_disposed, description: '{{ doc("is_disposed") }}'}
      - {name: is_at_risk, description: '{{ doc("is_at_risk") }}'}
      - {name: is_default, description: '{{ doc("is_first_default") }}'}
      - {name: source_hash, description: '{{ doc("source_hash") }}'}

  - name: facility_defaults
    description: >-
      One row for each facility's first default, beside its report of horizon_quarters before.
      Facilities that enter in default have none.
    columns:
      - {name: facility_id, description: '{{ doc("facility_id") }}'}
      - {name: bank, description: '{{ doc("bank") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: facility_type, description: '{{ doc("facility_type") }}'}
      - {name: is_90_days_past_due, description: '{{ doc("is_90_days_past_due") }}'}
      - {name: has_charge_off, description: '{{ doc("has_charge_off") }}'}
      - {name: has_impairment_reserve, description: '{{ doc("has_impairment_reserve") }}'}
      - {name: is_non_accrual, description: '{{ doc("is_non_accrual") }}'}
      - {name: is_extended_in_default, description: '{{ doc("is_extended_in_default") }}'}
      - {name: is_disposed_in_default, description: '{{ doc("is_disposed_in_default") }}'}
      - {name: exposure_at_default, description: '{{ doc("exposure_at_default") }}'}
      - {name: committed_at_default, description: '{{ doc("committed_at_default") }}'}
      - {name: is_exposure_carried, description: '{{ doc("is_exposure_carried") }}'}
      - {name: earlier_period, description: '{{ doc("earlier_period") }}'}
      - {name: earlier_balance, description: '{{ doc("earlier_balance") }}'}
      - {name: earlier_committed_amount, description: '{{ doc("earlier_committed_amount") }}'}
      - {name: earlier_interest_reserves, description: '{{ doc("earlier_interest_reserves") }}'}
      - {name: earlier_bank_pd, description: '{{ doc("earlier_bank_pd") }}'}
      - {name: earlier_property_value, description: '{{ doc("earlier_property_value") }}'}
      - {name: property_type, description: '{{ doc("property_type") }}'}
      - {name: recourse, description: '{{ doc("recourse") }}'}
      - {name: house_price_change, description: '{{ doc("house_price_change") }}'}
      - {name: cre_price_change, description: '{{ doc("cre_price_change") }}'}
      - {name: house_price_level, description: '{{ doc("house_price_level") }}'}
      - {name: bbb_spread_change, description: '{{ doc("bbb_spread_change") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
