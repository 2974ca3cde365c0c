models:
  - name: accounts
    description: >-
      One row for each card account.
    columns:
      - {name: account_id, description: '{{ doc("account_id") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: opened_date, description: '{{ doc("opened_date") }}'}
      - {name: first_period, description: '{{ doc("first_period") }}'}
      - {name: last_period, description: '{{ doc("last_period") }}'}
      - {name: is_entered_in_default, description: '{{ doc("is_entered_in_default") }}'}
      - {name: default_period, description: '{{ doc("default_period") }}'}
      - {name: status, description: '{{ doc("line_status") }}'}
      - {name: first_period_at_risk, description: '{{ doc("first_period_at_risk") }}'}
      - {name: last_period_at_risk, description: '{{ doc("last_period_at_risk") }}'}
      - {name: is_flag_ahead, description: '{{ doc("is_flag_ahead") }}'}
      - {name: has_zero_limit, description: '{{ doc("has_zero_limit") }}'}
      - {name: state, description: '{{ doc("state") }}'}
      - {name: place, description: '{{ doc("place") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
      - {name: reports_hash, description: '{{ doc("reports_hash") }}'}
      - {name: last_period_in_default, description: '{{ doc("last_period_in_default") }}'}
      - {name: is_in_last_report, description: '{{ doc("is_in_last_report") }}'}
      - {name: interest_rate_pct, description: '{{ doc("reported_rate_pct") }}'}
      - {name: charge_off_period, description: '{{ doc("card_charge_off_period") }}'}
      - {name: charge_off_amount, description: '{{ doc("card_charge_off_amount") }}'}
      - {name: recovery_amount, description: '{{ doc("card_recovery_amount") }}'}

  - name: account_months
    description: >-
      One row for each card account and month with a statement. A balance in credit is 0.
    data_tests:
      - matches_lines:
          name: account_months_has_one_row_a_period_and_one_for_each_default
          arguments: {lines: "ref('accounts')", key: account_id}
    columns:
      - {name: account_id, description: '{{ doc("account_id") }}'}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: months_on_book, description: '{{ doc("months_on_book") }}'}
      - {name: balance, description: '{{ doc("balance") }}'}
      - {name: credit_limit, description: '{{ doc("credit_limit") }}'}
      - {name: payment, description: '{{ doc("payment") }}'}
      - {name: arrears_months, description: '{{ doc("arrears_months") }}'}
      - {name: is_at_risk, description: '{{ doc("is_at_risk") }}'}
      - {name: is_default, description: '{{ doc("is_first_default") }}'}
      - {name: exposure_at_default, description: '{{ doc("card_exposure_at_default") }}'}
      - {name: extra_features, description: '{{ doc("extra_features") }}'}
      - {name: source_hash, description: '{{ doc("source_hash") }}'}
