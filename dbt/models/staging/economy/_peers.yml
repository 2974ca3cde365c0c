sources:
  - name: raw
    tables:
      - name: pool_histories
        description: >-
          One row for each programme and quarter that an input gives by its totals alone.
        columns:
          - {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - {name: row_number, data_type: bigint, description: '{{ doc("row_number") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: quarter_end, data_type: date, description: '{{ doc("quarter_end") }}'}
          - {name: balance, data_type: double, description: '{{ doc("balance") }}'}
          - {name: charge_offs, data_type: double, description: '{{ doc("pool_charge_offs") }}'}
          - {name: recoveries, data_type: double, description: '{{ doc("pool_recoveries") }}'}
