models:
  - name: int_account_months
    description: >-
      One row for each card account and month, with its arrears.
    columns:
      - {name: account_id, description: '{{ doc("account_id") }}'}
      - {name: period_start, description: '{{ doc("period_start") }}'}
      - {name: credit_limit, description: '{{ doc("credit_limit") }}'}
      - {name: payment, description: '{{ doc("payment") }}'}
      - {name: is_flag_ahead, description: '{{ doc("is_flag_ahead") }}'}
      - {name: opened_date, description: '{{ doc("opened_date") }}'}
      - {name: state, description: '{{ doc("state") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
      - {name: extra_features, description: '{{ doc("extra_features") }}'}
      - {name: interest_rate_pct, description: '{{ doc("reported_rate_pct") }}'}
      - {name: charge_off_amount, description: '{{ doc("card_charge_off_amount") }}'}
      - {name: recovery_amount, description: '{{ doc("card_recovery_amount") }}'}
      - {name: balance, description: '{{ doc("balance") }}'}
      - {name: arrears_months, description: '{{ doc("arrears_months") }}'}
      - {name: is_in_default, description: '{{ doc("is_in_default") }}'}
      - {name: is_default_derived, description: '{{ doc("is_default_derived") }}'}

  - name: int_account_charge_offs
    description: >-
      One row for each card account that has had half of its balance or more charged off at once.
    columns:
      - {name: account_id, description: '{{ doc("account_id") }}'}
      - {name: charge_off_period, description: '{{ doc("card_charge_off_period") }}'}
      - {name: is_still_shown, description: '{{ doc("is_still_shown") }}'}
      - {name: exposure_at_charge_off, description: '{{ doc("exposure_at_charge_off") }}'}
