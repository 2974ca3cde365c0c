models:
  - name: loans
    description: >-
      One row for each funded loan, as it stood at its as-of date.
    data_tests:
      - unique_together:
          name: loans_grain
          arguments: {key_columns: [loan_id]}
      - keeps_every_loan:
          name: loans_keeps_every_loan_read
      - holds:
          name: loans_status_agrees_with_dates
          arguments:
            condition: >-
              status in ('live', 'paid', 'charged_off', 'sold', 'vanished')
              and (status = 'charged_off') = (charge_off_date is not null)
      - holds:
          name: loans_have_an_amount_and_a_term
          arguments:
            condition: >-
              approved_amount > 0 and term_months > 0
    columns: &loan_columns
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: program, description: '{{ doc("program") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: approval_date, description: '{{ doc("approval_date") }}'}
      - {name: approval_fiscal_year, description: '{{ doc("approval_fiscal_year") }}'}
      - {name: approved_amount, description: '{{ doc("approved_amount") }}'}
      - {name: term_months, description: '{{ doc("term_months") }}'}
      - {name: is_term_imputed, description: '{{ doc("is_term_imputed") }}'}
      - {name: interest_rate_pct, description: '{{ doc("interest_rate_pct") }}'}
      - {name: is_revolver, description: '{{ doc("is_revolver") }}'}
      - {name: as_of_date, description: '{{ doc("as_of_date") }}'}
      - {name: status, description: '{{ doc("status") }}'}
      - {name: is_in_workout, description: '{{ doc("is_in_workout") }}'}
      - {name: is_past_due, description: '{{ doc("is_past_due") }}'}
      - {name: charge_off_date, description: '{{ doc("charge_off_date") }}'}
      - {name: charge_off_amount, description: '{{ doc("charge_off_amount") }}'}
      - {name: months_to_charge_off, description: '{{ doc("months_to_charge_off") }}'}
      - {name: paid_date, description: '{{ doc("paid_date") }}'}
      - {name: is_payoff_date_upper_bound, description: '{{ doc("is_payoff_date_upper_bound") }}'}
      - {name: borrower_state, description: '{{ doc("borrower_state") }}'}
      - {name: state, description: '{{ doc("state") }}'}
      - {name: county, description: '{{ doc("county") }}'}
      - {name: county_fips, description: '{{ doc("county_fips") }}'}
      - {name: zip_code, description: '{{ doc("zip_code") }}'}
      - {name: naics_code, description: '{{ doc("naics_code") }}'}
      - {name: naics_2, description: '{{ doc("naics_2") }}'}
      - {name: naics_sector, description: '{{ doc("naics_sector") }}'}
      - {name: business_type, description: '{{ doc("business_type") }}'}
      - {name: delivery_method, description: '{{ doc("delivery_method") }}'}
      - {name: subprogram, description: '{{ doc("subprogram") }}'}
      - {name: cdc_state, description: '{{ doc("cdc_state") }}'}
      - {name: is_cdc_out_of_state, description: '{{ doc("is_cdc_out_of_state") }}'}
      - {name: third_party_state, description: '{{ doc("third_party_state") }}'}
      - {name: third_party_amount, description: '{{ doc("third_party_amount") }}'}
      - {name: is_third_party_imputed, description: '{{ doc("is_third_party_imputed") }}'}
      - {name: guaranteed_amount, description: '{{ doc("guaranteed_amount") }}'}
      - {name: is_guarantee_freestanding, description: '{{ doc("is_guarantee_freestanding") }}'}
      - {name: guaranteed_share, description: '{{ doc("share_guaranteed") }}'}
      - {name: extra_features, description: '{{ doc("extra_features") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
      - {name: file_name, description: '{{ doc("file_name") }}'}
      - {name: row_number, description: '{{ doc("row_number") }}'}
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
      - {name: balance_date, description: '{{ doc("balance_date") }}'}
      - {name: balance_at_default, description: '{{ doc("balance_at_default") }}'}
      - {name: censor_date, description: '{{ doc("censor_date") }}'}
      - {name: first_report_date, description: '{{ doc("first_report_date") }}'}
      - {name: has_history, description: '{{ doc("has_history") }}'}
      - {name: first_risk_rating, description: '{{ doc("first_risk_rating") }}'}
      - {name: months_since_default, description: '{{ doc("months_since_default") }}'}
      - {name: months_since_past_due, description: '{{ doc("months_since_past_due") }}'}
      - {name: dates_defaults, description: '{{ doc("dates_defaults") }}'}
      - {name: counted_default_date, description: '{{ doc("counted_default_date") }}'}
      - {name: participation_sold, description: '{{ doc("participation_sold") }}'}
      - {name: deferred_fees, description: '{{ doc("deferred_fees") }}'}
      - {name: premium, description: '{{ doc("premium") }}'}
      - {name: accrued_interest, description: '{{ doc("accrued_interest") }}'}
      - {name: modification_date, description: '{{ doc("modification_date") }}'}
      - {name: modification_type, description: '{{ doc("modification_type") }}'}
      - {name: kept_columns, description: '{{ doc("kept_columns") }}'}

  - name: loan_commitments
    description: >-
      One row for each loan that is approved and not yet funded at its as-of date.
    columns: *loan_columns

  - name: int_loans_described
    description: >-
      One row for each loan, funded or not, with its categories and its missing terms filled in.
    columns: *loan_columns

  - name: loan_months
    description: >-
      One row for each loan and month at risk, from approval to charge-off, payoff or the as-of
      date. A paid loan with no payoff date stays until maturity or the as-of date.
    data_tests:
      - matches_loans:
          name: loan_months_has_one_default_row_for_each_charge_off
          arguments: {period: month}
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: age, description: '{{ doc("age") }}'}
      - {name: is_default, description: '{{ doc("is_default") }}'}
      - {name: is_prepayment, description: '{{ doc("is_prepayment") }}'}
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
      - {name: unemployment_since_approval_pct, description: '{{ doc("unemployment_since_approval_pct") }}'}
      - {name: house_price_since_approval_pct, description: '{{ doc("house_price_since_approval_pct") }}'}
      - {name: industry_gdp_growth_pct, description: '{{ doc("industry_gdp_growth_pct") }}'}
      - {name: industry_gdp_level, description: '{{ doc("industry_gdp_level") }}'}
      - {name: extra_series, description: '{{ doc("extra_series") }}'}
      - {name: extra_series_levels, description: '{{ doc("extra_series_levels") }}'}
      - {name: source_hash, description: '{{ doc("source_hash") }}'}

  - name: loan_years
    description: >-
      One row for each loan and calendar year at risk, under the rules of loan_months, with the
      macro values published by 1 January.
    data_tests:
      - matches_loans:
          name: loan_years_has_one_default_row_for_each_charge_off
          arguments: {period: year}
      - holds:
          name: loan_years_are_observed_for_1_to_12_months
          arguments:
            condition: >-
              months_observed between 1 and 12
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: age, description: '{{ doc("age") }}'}
      - {name: months_on_book, description: '{{ doc("months_on_book") }}'}
      - {name: months_observed, description: '{{ doc("months_observed") }}'}
      - {name: is_default, description: '{{ doc("is_default") }}'}
      - {name: is_prepayment, description: '{{ doc("is_prepayment") }}'}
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
      - {name: unemployment_since_approval_pct, description: '{{ doc("unemployment_since_approval_pct") }}'}
      - {name: house_price_since_approval_pct, description: '{{ doc("house_price_since_approval_pct") }}'}
      - {name: industry_gdp_growth_pct, description: '{{ doc("industry_gdp_growth_pct") }}'}
      - {name: industry_gdp_level, description: '{{ doc("industry_gdp_level") }}'}
      - {name: extra_series, description: '{{ doc("extra_series") }}'}
      - {name: extra_series_levels, description: '{{ doc("extra_series_levels") }}'}
      - {name: source_hash, description: '{{ doc("source_hash") }}'}

  - name: forecast_start
    description: >-
      One row for each loan that is live, or may be, in the month after its as-of date, with the
      macro values published by then.
    data_tests:
      - unique_together:
          name: forecast_start_grain
          arguments: {key_columns: [loan_id]}
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: months_on_book, description: '{{ doc("months_on_book") }}'}
      - {name: months_remaining, description: '{{ doc("months_remaining") }}'}
      - {name: is_live, description: '{{ doc("is_live") }}'}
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
      - {name: unemployment_since_approval_pct, description: '{{ doc("unemployment_since_approval_pct") }}'}
      - {name: house_price_since_approval_pct, description: '{{ doc("house_price_since_approval_pct") }}'}
      - {name: industry_gdp_growth_pct, description: '{{ doc("industry_gdp_growth_pct") }}'}
      - {name: industry_gdp_level, description: '{{ doc("industry_gdp_level") }}'}
      - {name: extra_series, description: '{{ doc("extra_series") }}'}
      - {name: extra_series_levels, description: '{{ doc("extra_series_levels") }}'}

  - name: held_out_years
    description: >-
      One row for each calendar year in the first 60 months of up to 500 resolved loans a programme,
      whatever became of them. The paper protocol trains on none of these loans.
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: months_on_book, description: '{{ doc("months_on_book") }}'}
      - {name: months_observed, description: '{{ doc("months_observed") }}'}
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
      - {name: unemployment_since_approval_pct, description: '{{ doc("unemployment_since_approval_pct") }}'}
      - {name: house_price_since_approval_pct, description: '{{ doc("house_price_since_approval_pct") }}'}
      - {name: industry_gdp_growth_pct, description: '{{ doc("industry_gdp_growth_pct") }}'}
      - {name: industry_gdp_level, description: '{{ doc("industry_gdp_level") }}'}
      - {name: extra_series, description: '{{ doc("extra_series") }}'}
      - {name: extra_series_levels, description: '{{ doc("extra_series_levels") }}'}

  - name: vintage_curves
    description: >-
      One row for each vintage and calendar year, with its charge-offs so far.
    data_tests:
      - holds:
          name: vintage_curves_are_shares
          arguments:
            condition: >-
              cumulative_default_rate between 0 and 1
    columns:
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: age, description: '{{ doc("age") }}'}
      - {name: calendar_year, description: '{{ doc("calendar_year") }}'}
      - {name: is_whole_year, description: '{{ doc("is_whole_year") }}'}
      - {name: loans, description: '{{ doc("loans") }}'}
      - {name: defaults, description: '{{ doc("defaults") }}'}
      - {name: cumulative_default_rate, description: '{{ doc("cumulative_default_rate") }}'}
      - {name: cumulative_loss_rate, description: '{{ doc("cumulative_loss_rate") }}'}

  - name: state_years
    description: >-
      One row for each state and whole calendar year, with how its economy, or else the nation's,
      moved during the year. That is not known when the year begins, so only scenarios use it.
    data_tests:
      - unique_together:
          name: state_years_grain
          arguments: {key_columns: [state, period_start]}
    columns:
      - {name: state, description: '{{ doc("state") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - name: same_year_unemployment_change_pct
        description: '{{ doc("same_year_unemployment_change_pct") }}'
      - name: same_year_price_growth_pct
        description: '{{ doc("same_year_price_growth_pct") }}'
