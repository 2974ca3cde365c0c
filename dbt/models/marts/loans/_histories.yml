models:
  - name: loan_reports
    description: >-
      One row for each loan and report up to the as-of date, after restatements, with the macro
      values published when the next month begins.
    data_tests:
      - one_a_month:
          name: loan_reports_grain
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: report_date, description: '{{ doc("report_date") }}'}
      - {name: months_on_book, description: '{{ doc("report_months_on_book") }}'}
      - {name: status, description: '{{ doc("report_status") }}'}
      - {name: balance, description: '{{ doc("loan_balance") }}'}
      - {name: days_past_due, description: '{{ doc("loan_days_past_due") }}'}
      - {name: risk_rating, description: '{{ doc("risk_rating") }}'}
      - {name: is_nonaccrual, description: '{{ doc("is_nonaccrual") }}'}
      - {name: is_modified, description: '{{ doc("is_modified") }}'}
      - {name: in_forbearance, description: '{{ doc("in_forbearance") }}'}
      - {name: is_in_default, description: '{{ doc("report_is_in_default") }}'}
      - {name: interest_rate_pct, description: '{{ doc("interest_rate_pct") }}'}
      - {name: payment, description: '{{ doc("loan_payment") }}'}
      - {name: undrawn_commitment, description: '{{ doc("undrawn_commitment") }}'}
      - {name: collateral_value, description: '{{ doc("collateral_value") }}'}
      - {name: charge_off_amount, description: '{{ doc("report_charge_off") }}'}
      - {name: recovery_amount, description: '{{ doc("recovery_amount") }}'}
      - {name: extra_features, description: '{{ doc("report_features") }}'}
      - {name: unemployment_pct, description: '{{ doc("unemployment_pct") }}'}
      - {name: unemployment_change_pct, description: '{{ doc("unemployment_change_pct") }}'}
      - {name: unemployment_level, description: '{{ doc("unemployment_level") }}'}
      - {name: unemployment_since_approval_pct, description: '{{ doc("unemployment_since_approval_pct") }}'}
      - {name: house_price_growth_pct, description: '{{ doc("house_price_growth_pct") }}'}
      - {name: house_price_level, description: '{{ doc("house_price_level") }}'}
      - {name: house_price_since_approval_pct, description: '{{ doc("house_price_since_approval_pct") }}'}
      - {name: industry_gdp_growth_pct, description: '{{ doc("industry_gdp_growth_pct") }}'}
      - {name: industry_gdp_level, description: '{{ doc("industry_gdp_level") }}'}
      - {name: real_gdp_growth_pct, description: '{{ doc("real_gdp_growth_pct") }}'}
      - {name: sp500_return_pct, description: '{{ doc("sp500_return_pct") }}'}
      - {name: fed_funds_pct, description: '{{ doc("fed_funds_pct") }}'}
      - {name: ted_spread_pct, description: '{{ doc("ted_spread_pct") }}'}
      - {name: baa_spread_pct, description: '{{ doc("baa_spread_pct") }}'}
      - {name: consumer_confidence, description: '{{ doc("consumer_confidence") }}'}
      - {name: market_rate_pct, description: '{{ doc("market_rate_pct") }}'}
      - {name: extra_series, description: '{{ doc("extra_series") }}'}
      - {name: extra_series_levels, description: '{{ doc("extra_series_levels") }}'}
      - {name: source_hash, description: '{{ doc("source_hash") }}'}

  - name: loan_balances
    description: >-
      One row for each step from the balances in the files at the as-of date to what the live loans
      owe. It is empty where no input gives a balance.
    data_tests:
      - adds_up:
          name: loan_balances_tie
    columns:
      - {name: position, description: '{{ doc("balance_position") }}'}
      - {name: step, description: '{{ doc("balance_step") }}'}
      - {name: loans, description: '{{ doc("balance_loans") }}'}
      - {name: amount, description: '{{ doc("balance_amount") }}'}
