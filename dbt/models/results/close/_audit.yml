# Python creates these tables from the types given here.
sources:
  - name: audit
    tables:
      - name: approvals
        description: >-
          One row for each approved version of the models, in the folder approved.
        columns:
          - {name: version, data_type: integer, description: '{{ doc("model_version") }}'}
          - {name: is_in_force, data_type: boolean, description: '{{ doc("is_in_force") }}'}
          - {name: note, data_type: varchar, description: '{{ doc("approval_note") }}'}
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: written_at, data_type: timestamp, description: '{{ doc("written_at") }}'}
          - {name: run_id, data_type: varchar, description: '{{ doc("run_id") }}'}
          - {name: inputs_hash, data_type: varchar, description: '{{ doc("inputs_hash") }}'}
          - {name: folder, data_type: varchar, description: '{{ doc("record_folder") }}'}
          - {name: seal, data_type: varchar, description: '{{ doc("seal") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: preparer, data_type: varchar, description: '{{ doc("preparer") }}'}
          - {name: reviewer, data_type: varchar, description: '{{ doc("reviewer") }}'}

      - name: approved_rows
        description: >-
          One row for each row of fitted models, loss rates and coefficients that the version in
          force keeps.
        columns:
          - {name: table_name, data_type: varchar, description: '{{ doc("approved_table") }}'}
          - {name: position, data_type: integer, description: '{{ doc("approved_position") }}'}
          - {name: row_json, data_type: varchar, description: '{{ doc("row_json") }}'}

      - name: refits
        description: >-
          One row, if the warehouse holds models that were fitted and tested on its own inputs.
          Without it, the tests are those of the approved version.
        columns:
          - {name: data_hash, data_type: varchar, description: '{{ doc("data_hash") }}'}
          - {name: settings, data_type: varchar, description: '{{ doc("settings") }}'}

      - name: closes
        description: >-
          One row for each book of each close in the folder closes, with those that were restated.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: revision, data_type: integer, description: '{{ doc("revision") }}'}
          - {name: is_standing, data_type: boolean, description: '{{ doc("is_standing") }}'}
          - {name: reason, data_type: varchar, description: '{{ doc("restatement_reason") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: balance, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: modelled, data_type: double, description: '{{ doc("modelled") }}'}
          - {name: overlay, data_type: double, description: '{{ doc("overlay") }}'}
          - {name: allowance, data_type: double, description: '{{ doc("allowance") }}'}
          - {name: model_version, data_type: integer, description: '{{ doc("model_version") }}'}
          - {name: written_at, data_type: timestamp, description: '{{ doc("written_at") }}'}
          - {name: run_id, data_type: varchar, description: '{{ doc("run_id") }}'}
          - {name: inputs_hash, data_type: varchar, description: '{{ doc("inputs_hash") }}'}
          - {name: folder, data_type: varchar, description: '{{ doc("record_folder") }}'}
          - {name: seal, data_type: varchar, description: '{{ doc("seal") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: preparer, data_type: varchar, description: '{{ doc("preparer") }}'}
          - {name: reviewer, data_type: varchar, description: '{{ doc("reviewer") }}'}

      - name: waivers
        description: >-
          One row for each record that was lost or damaged, and that the workspace goes on without.
        columns:
          - {name: record, data_type: varchar, description: '{{ doc("waived_record") }}'}
          - {name: reason, data_type: varchar, description: '{{ doc("waiver_reason") }}'}
          - {name: written_at, data_type: timestamp, description: '{{ doc("written_at") }}'}
          - {name: folder, data_type: varchar, description: '{{ doc("record_folder") }}'}
          - {name: seal, data_type: varchar, description: '{{ doc("seal") }}'}
