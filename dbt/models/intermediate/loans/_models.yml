models:
  - name: int_loans_censored
    description: >-
      One row for each loan as it stood at its as-of date, with an id. Later events are taken
      off, and so are the balances and arrears that a later tape gives.
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: file_name, description: '{{ doc("file_name") }}'}
      - {name: row_number, description: '{{ doc("row_number") }}'}
      - {name: is_in_workout, description: '{{ doc("is_in_workout") }}'}
      - {name: is_past_due, description: '{{ doc("is_past_due") }}'}
      - {name: program, description: '{{ doc("program") }}'}
      - {name: as_of_date, description: '{{ doc("as_of_date") }}'}
      - {name: approval_date, description: '{{ doc("approval_date") }}'}
      - {name: approved_amount, description: '{{ doc("approved_amount") }}'}
      - {name: term_months, description: '{{ doc("term_months") }}'}
      - {name: interest_rate_pct, description: '{{ doc("interest_rate_pct") }}'}
      - {name: status, description: '{{ doc("status") }}'}
      - {name: charge_off_date, description: '{{ doc("charge_off_date") }}'}
      - {name: charge_off_amount, description: '{{ doc("charge_off_amount") }}'}
      - {name: paid_date, description: '{{ doc("paid_date") }}'}
      - {name: borrower_state, description: '{{ doc("borrower_state") }}'}
      - {name: project_state, description: '{{ doc("project_state") }}'}
      - {name: cdc_state, description: '{{ doc("cdc_state") }}'}
      - {name: third_party_state, description: '{{ doc("third_party_state") }}'}
      - {name: county, description: '{{ doc("county") }}'}
      - {name: zip_code, description: '{{ doc("zip_code") }}'}
      - {name: naics_code, description: '{{ doc("naics_code") }}'}
      - {name: business_type, description: '{{ doc("business_type") }}'}
      - {name: delivery_method, description: '{{ doc("delivery_method") }}'}
      - {name: subprogram, description: '{{ doc("subprogram") }}'}
      - {name: third_party_amount, description: '{{ doc("third_party_amount") }}'}
      - {name: guaranteed_amount, description: '{{ doc("guaranteed_amount") }}'}
      - {name: is_guarantee_freestanding, description: '{{ doc("is_guarantee_freestanding") }}'}
      - {name: exposure_class, description: '{{ doc("exposure_class") }}'}
      - {name: annual_sales, description: '{{ doc("annual_sales") }}'}
      - {name: loan_type, description: '{{ doc("loan_type") }}'}
      - {name: call_code, description: '{{ doc("call_code") }}'}
      - {name: collateral_type, description: '{{ doc("collateral_type") }}'}
      - {name: credit_score, description: '{{ doc("credit_score") }}'}
      - {name: borrower_id, description: '{{ doc("borrower_id") }}'}
      - {name: balance, description: '{{ doc("loan_balance") }}'}
      - {name: days_past_due, description: '{{ doc("loan_days_past_due") }}'}
      - {name: default_date, description: '{{ doc("default_date") }}'}
      - {name: risk_rating, description: '{{ doc("risk_rating") }}'}
      - {name: is_nonaccrual, description: '{{ doc("is_nonaccrual") }}'}
      - {name: is_modified, description: '{{ doc("is_modified") }}'}
      - {name: in_forbearance, description: '{{ doc("in_forbearance") }}'}
      - {name: maturity_date, description: '{{ doc("loan_maturity_date") }}'}
      - {name: amortisation_months, description: '{{ doc("amortisation_months") }}'}
      - {name: payment, description: '{{ doc("loan_payment") }}'}
      - {name: undrawn_commitment, description: '{{ doc("undrawn_commitment") }}'}
      - {name: collateral_value, description: '{{ doc("collateral_value") }}'}
      - {name: recovery_amount, description: '{{ doc("recovery_amount") }}'}
      - {name: first_disbursement_date, description: '{{ doc("first_disbursement_date") }}'}
      - {name: sold_date, description: '{{ doc("sold_date") }}'}
      - {name: is_revolver, description: '{{ doc("is_revolver") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
      - {name: extra_features, description: '{{ doc("extra_features") }}'}
      - {name: participation_sold, description: '{{ doc("participation_sold") }}'}
      - {name: deferred_fees, description: '{{ doc("deferred_fees") }}'}
      - {name: premium, description: '{{ doc("premium") }}'}
      - {name: accrued_interest, description: '{{ doc("accrued_interest") }}'}
      - {name: modification_date, description: '{{ doc("modification_date") }}'}
      - {name: modification_type, description: '{{ doc("modification_type") }}'}
      - {name: kept_columns, description: '{{ doc("kept_columns") }}'}
      - {name: own_share, description: '{{ doc("own_share") }}'}

  - name: int_loan_spells
    description: >-
      One row for each loan, with the months in which it is at risk and the keys of its macro joins.
    data_tests:
      - holds:
          name: spells_run_forward
          arguments:
            condition: >-
              first_month <= entry_month and entry_month <= last_month
              and last_month <= last_observable_month
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: first_month, description: '{{ doc("first_month") }}'}
      - {name: entry_month, description: '{{ doc("entry_month") }}'}
      - {name: last_month, description: '{{ doc("last_month") }}'}
      - {name: maturity_month, description: '{{ doc("maturity_month") }}'}
      - {name: as_of_month, description: '{{ doc("as_of_month") }}'}
      - {name: last_observable_month, description: '{{ doc("last_observable_month") }}'}
      - {name: status, description: '{{ doc("status") }}'}
      - {name: has_exit_date, description: '{{ doc("has_exit_date") }}'}
      - {name: ends_in_default, description: '{{ doc("ends_in_default") }}'}
      - {name: is_prepaid, description: '{{ doc("is_prepaid") }}'}
      - {name: state, description: '{{ doc("state") }}'}
      - {name: county_fips, description: '{{ doc("county_fips") }}'}
      - {name: zip_code, description: '{{ doc("zip_code") }}'}
      - {name: naics_sector, description: '{{ doc("naics_sector") }}'}
      - {name: place, description: '{{ doc("place") }}'}
      - {name: industry, description: '{{ doc("industry") }}'}

  - name: int_book_months
    description: >-
      One row for each month that the book needs macro values for.
    columns:
      - {name: period_start, description: '{{ doc("period_start") }}'}

  - name: int_macro_known
    description: >-
      One row for each series, geography and month, with the latest value published when the month
      began. A gap is bridged by the last value until that is stale; nothing is filled backwards or
      interpolated.
    data_tests:
      - unique_together:
          name: int_macro_known_grain
          arguments: {key_columns: [series, geography, period_start]}
    columns:
      - {name: series, description: '{{ doc("series") }}'}
      - {name: geography, description: '{{ doc("geography") }}'}
      - {name: geography_level, description: '{{ doc("geography_level") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: value, description: '{{ doc("value") }}'}
      - {name: yearly_change, description: '{{ doc("yearly_change") }}'}
      - {name: yearly_growth_pct, description: '{{ doc("yearly_growth_pct") }}'}

  - name: int_place_months
    description: >-
      One row for each place and month, with each covariate from the county, else the state, else
      the nation.
    columns:
      - {name: place, description: '{{ doc("place") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: unemployment_pct, description: '{{ doc("unemployment_pct") }}'}
      - {name: unemployment_change_pct, description: '{{ doc("unemployment_change_pct") }}'}
      - {name: unemployment_level, description: '{{ doc("unemployment_level") }}'}
      - {name: house_price_growth_pct, description: '{{ doc("house_price_growth_pct") }}'}
      - {name: house_price_level, description: '{{ doc("house_price_level") }}'}
      - {name: real_gdp_growth_pct, description: '{{ doc("real_gdp_growth_pct") }}'}
      - {name: sp500_return_pct, description: '{{ doc("sp500_return_pct") }}'}
      - {name: fed_funds_pct, description: '{{ doc("fed_funds_pct") }}'}
      - {name: ted_spread_pct, description: '{{ doc("ted_spread_pct") }}'}
      - {name: baa_spread_pct, description: '{{ doc("baa_spread_pct") }}'}
      - {name: consumer_confidence, description: '{{ doc("consumer_confidence") }}'}
      - {name: market_rate_pct, description: '{{ doc("market_rate_pct") }}'}
      - {name: county_unemployment_pct, description: '{{ doc("county_unemployment_pct") }}'}
      - {name: state_unemployment_pct, description: '{{ doc("state_unemployment_pct") }}'}
      - {name: nation_unemployment_pct, description: '{{ doc("nation_unemployment_pct") }}'}
      - {name: county_log_house_price, description: '{{ doc("county_log_house_price") }}'}
      - {name: state_log_house_price, description: '{{ doc("state_log_house_price") }}'}
      - {name: nation_log_house_price, description: '{{ doc("nation_log_house_price") }}'}

  - name: int_industry_months
    description: >-
      One row for each state, NAICS sector and month, with GDP growth from the narrowest level that
      has it.
    columns:
      - {name: industry, description: '{{ doc("industry") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: industry_gdp_growth_pct, description: '{{ doc("industry_gdp_growth_pct") }}'}
      - {name: industry_gdp_level, description: '{{ doc("industry_gdp_level") }}'}

  - name: int_extra_series
    description: >-
      One row for each geography and month, with the extra series known there.
    columns:
      - {name: geography, description: '{{ doc("geography") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: extra_series, description: '{{ doc("extra_series") }}'}
      - {name: extra_series_levels, description: '{{ doc("extra_series_levels") }}'}

  - name: int_macro_hashes
    description: >-
      One row for each vintage and month, with a hash of the macro values that its loans can see.
    columns:
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: macro_hash, description: "Hash of the values for the vintage's places and industries, from its January to this month."}

  - name: int_period_hashes
    description: >-
      One row for each vintage and each month or year in which it has loans at risk.
    columns:
      - {name: period, description: "month for a slice of loan_months, and year for one of loan_years."}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: source_hash, description: '{{ doc("source_hash") }}'}
