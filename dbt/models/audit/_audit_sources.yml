# Python creates these tables from the types given here.
sources:
  - name: audit
    tables:
      - name: input_files
        description: >-
          One row for each file, archive member or sheet under inputs/.
        columns:
          - {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - {name: sha256, data_type: varchar, description: '{{ doc("sha256") }}'}
          - {name: file_kind, data_type: varchar, description: '{{ doc("file_kind") }}'}
          - {name: status, data_type: varchar, description: '{{ doc("file_status") }}'}
          - {name: detail, data_type: varchar, description: '{{ doc("detail") }}'}
          - {name: rows_read, data_type: bigint, description: '{{ doc("rows_read") }}'}
          - {name: rows_kept, data_type: bigint, description: '{{ doc("rows_kept") }}'}
          - {name: rows_excluded, data_type: bigint, description: '{{ doc("rows_excluded") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: excluded_rows
        description: >-
          One row for each input row that was left out, with its reason.
        columns:
          - {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - {name: row_number, data_type: bigint, description: '{{ doc("row_number") }}'}
          - {name: column_name, data_type: varchar, description: '{{ doc("column_name") }}'}
          - {name: reason, data_type: varchar, description: '{{ doc("reason") }}'}
          - {name: detail, data_type: varchar, description: '{{ doc("detail") }}'}
          - {name: balance, data_type: double, description: '{{ doc("excluded_balance") }}'}

      - name: findings
        description: >-
          One row for each warning or note of the published run.
        columns:
          - {name: step, data_type: varchar, description: '{{ doc("step") }}'}
          - {name: position, data_type: integer, description: '{{ doc("position") }}'}
          - {name: severity, data_type: varchar, description: '{{ doc("severity") }}'}
          - {name: message, data_type: varchar, description: '{{ doc("message") }}'}

      - name: runs
        description: >-
          One row for each run that has published in this workspace. The last made this warehouse.
        columns:
          - {name: run_number, data_type: integer, description: '{{ doc("run_number") }}'}
          - {name: run_id, data_type: varchar, description: '{{ doc("run_id") }}'}
          - {name: published_at, data_type: timestamp, description: '{{ doc("published_at") }}'}
          - {name: lossbook_version, data_type: varchar, description: '{{ doc("lossbook_version") }}'}
          - {name: code_version, data_type: varchar, description: '{{ doc("code_version") }}'}
          - {name: format_version, data_type: integer, description: '{{ doc("format_version") }}'}
          - {name: inputs_hash, data_type: varchar, description: '{{ doc("inputs_hash") }}'}
          - {name: settings, data_type: varchar, description: '{{ doc("settings") }}'}
          - {name: seed, data_type: bigint, description: '{{ doc("simulation_seed") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: records_hash, data_type: varchar, description: '{{ doc("records_hash") }}'}
          - {name: own_work_hash, data_type: varchar, description: '{{ doc("own_work_hash") }}'}

      - name: run_files
        description: >-
          One row for each published run and each of its input files.
        columns:
          - {name: run_number, data_type: integer, description: '{{ doc("run_number") }}'}
          - {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - {name: sha256, data_type: varchar, description: '{{ doc("sha256") }}'}
          - {name: status, data_type: varchar, description: '{{ doc("file_status") }}'}
          - {name: rows_kept, data_type: bigint, description: '{{ doc("rows_kept") }}'}

      - name: run_results
        description: >-
          One row for each published run and headline figure.
        columns:
          - {name: run_number, data_type: integer, description: '{{ doc("run_number") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("run_book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: measure, data_type: varchar, description: '{{ doc("run_measure") }}'}
          - {name: level, data_type: double, description: '{{ doc("level") }}'}
          - {name: value, data_type: double, description: '{{ doc("run_value") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("run_program") }}'}

      - name: run_steps
        description: >-
          One row for each published run and each of its steps before the last.
        columns:
          - {name: run_number, data_type: integer, description: '{{ doc("run_number") }}'}
          - {name: step, data_type: varchar, description: '{{ doc("run_step") }}'}
          - {name: seconds, data_type: double, description: '{{ doc("seconds") }}'}
          - {name: is_reused, data_type: boolean, description: '{{ doc("is_reused") }}'}
