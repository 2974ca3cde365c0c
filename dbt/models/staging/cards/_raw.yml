# The readers create these tables from the types given here.
sources:
  - name: raw
    tables:
      - name: account_statements
        description: >-
          One row for each card account and month kept from the files, as reported.
        columns:
          - {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - {name: row_number, data_type: bigint, description: '{{ doc("row_number") }}'}
          - {name: account_id, data_type: varchar, description: '{{ doc("account_id") }}'}
          - {name: period_start, data_type: date, description: '{{ doc("period_start") }}'}
          - {name: balance, data_type: double, description: '{{ doc("balance") }}'}
          - {name: credit_limit, data_type: double, description: '{{ doc("credit_limit") }}'}
          - {name: payment, data_type: double, description: '{{ doc("payment") }}'}
          - {name: arrears_months, data_type: integer, description: '{{ doc("arrears_months") }}'}
          - {name: default_flag, data_type: boolean, description: '{{ doc("default_flag") }}'}
          - {name: is_flag_ahead, data_type: boolean, description: '{{ doc("is_flag_ahead") }}'}
          - {name: opened_date, data_type: date, description: '{{ doc("opened_date") }}'}
          - {name: state, data_type: varchar, description: '{{ doc("state") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: extra_features, data_type: "struct(key varchar, value varchar)[]", description: '{{ doc("extra_features") }}'}
          - {name: interest_rate_pct, data_type: double, description: '{{ doc("reported_rate_pct") }}'}
          - {name: charge_off_amount, data_type: double, description: '{{ doc("card_charge_off_amount") }}'}
          - {name: recovery_amount, data_type: double, description: '{{ doc("card_recovery_amount") }}'}
