# Python creates these tables from the types given here. Of a very large history they count the
# loans that its models are fitted on.
sources:
  - name: results
    tables:
      - name: arrears
        description: >-
          One row for each programme with a history, month with reports and arrears bucket.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: period_start, data_type: date, description: '{{ doc("period_start") }}'}
          - {name: bucket, data_type: varchar, description: '{{ doc("arrears_bucket") }}'}
          - {name: bucket_rank, data_type: integer, description: '{{ doc("state_rank") }}'}
          - {name: loans, data_type: bigint, description: '{{ doc("loans") }}'}
          - {name: balance, data_type: double, description: '{{ doc("bucket_balance") }}'}
          - {name: sampled_share, data_type: double, description: '{{ doc("sampled_share") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: roll_rates
        description: >-
          One row for each programme with a history and move between arrears buckets, from one
          report to the next.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: from_state, data_type: varchar, description: '{{ doc("from_state") }}'}
          - {name: to_state, data_type: varchar, description: '{{ doc("to_state") }}'}
          - {name: from_rank, data_type: integer, description: '{{ doc("state_rank") }}'}
          - {name: to_rank, data_type: integer, description: '{{ doc("state_rank") }}'}
          - {name: months, data_type: integer, description: '{{ doc("move_months") }}'}
          - {name: loans, data_type: bigint, description: '{{ doc("move_count") }}'}
          - {name: balance, data_type: double, description: '{{ doc("move_balance") }}'}
          - {name: share, data_type: double, description: '{{ doc("move_share") }}'}
          - {name: balance_share, data_type: double, description: '{{ doc("move_balance_share") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: rating_migration
        description: >-
          One row for each programme with rated reports and move from a rating, over a year. A
          default within the year counts even if it cured.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: from_state, data_type: varchar, description: '{{ doc("from_state") }}'}
          - {name: to_state, data_type: varchar, description: '{{ doc("to_state") }}'}
          - {name: from_rank, data_type: integer, description: '{{ doc("state_rank") }}'}
          - {name: to_rank, data_type: integer, description: '{{ doc("state_rank") }}'}
          - {name: months, data_type: integer, description: '{{ doc("move_months") }}'}
          - {name: loans, data_type: bigint, description: '{{ doc("move_count") }}'}
          - {name: balance, data_type: double, description: '{{ doc("move_balance") }}'}
          - {name: share, data_type: double, description: '{{ doc("move_share") }}'}
          - {name: balance_share, data_type: double, description: '{{ doc("move_balance_share") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: resolutions
        description: >-
          One row for each programme with a history and age of a default, with how defaults had
          ended by then. Open workouts are censored (Aalen-Johansen).
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: months, data_type: integer, description: '{{ doc("workout_months") }}'}
          - {name: at_risk, data_type: bigint, description: '{{ doc("workouts_at_risk") }}'}
          - {name: cured, data_type: double, description: '{{ doc("cured_share") }}'}
          - {name: paid, data_type: double, description: '{{ doc("paid_share") }}'}
          - {name: charged_off, data_type: double, description: '{{ doc("charged_off_share") }}'}
          - {name: still_open, data_type: double, description: '{{ doc("open_share") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: recoveries
        description: >-
          One row for each programme whose inputs give recoveries, and month since a charge-off.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: months, data_type: integer, description: '{{ doc("recovery_months") }}'}
          - {name: recovered, data_type: double, description: '{{ doc("recovered_share") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
