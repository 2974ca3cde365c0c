# Python creates these tables from the types given here.
sources:
  - name: raw
    tables:
      - name: assessments
        description: >-
          One row for each loan that an input assesses by itself.
        columns:
          - {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - {name: row_number, data_type: bigint, description: '{{ doc("row_number") }}'}
          - {name: loan_id, data_type: varchar, description: '{{ doc("line_id") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: as_of_date, data_type: date, description: '{{ doc("assessment_date") }}'}
          - {name: reason, data_type: varchar, description: '{{ doc("adjustment_reason") }}'}
          - {name: assessed_amount, data_type: double, description: '{{ doc("assessed_amount") }}'}
          - {name: collateral_value, data_type: double, description: '{{ doc("collateral_value") }}'}
          - {name: costs_to_sell, data_type: double, description: '{{ doc("costs_to_sell") }}'}

      - name: ledger_totals
        description: >-
          One row for each row of the general ledger's totals.
        columns:
          - {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - {name: row_number, data_type: bigint, description: '{{ doc("row_number") }}'}
          - {name: as_of_date, data_type: date, description: '{{ doc("ledger_date") }}'}
          - {name: account, data_type: varchar, description: '{{ doc("ledger_account") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: balance, data_type: double, description: '{{ doc("ledger_balance") }}'}
          - {name: loans, data_type: bigint, description: '{{ doc("ledger_loans") }}'}
