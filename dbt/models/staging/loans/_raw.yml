# The readers create these tables from the types given here.
sources:
  - name: raw
    tables:
      - name: loans
        description: >-
          One row for each loan kept from the tapes, as the tape reports it.
        columns:
          - &file_name {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - &row_number {name: row_number, data_type: bigint, description: '{{ doc("row_number") }}'}
          - &source_loan_id {name: source_loan_id, data_type: varchar, description: '{{ doc("source_loan_id") }}'}
          - &program {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - &as_of_date {name: as_of_date, data_type: date, description: '{{ doc("as_of_date") }}'}
          - &approval_date {name: approval_date, data_type: date, description: '{{ doc("approval_date") }}'}
          - &approved_amount {name: approved_amount, data_type: double, description: '{{ doc("approved_amount") }}'}
          - &term_months {name: term_months, data_type: integer, description: '{{ doc("term_months") }}'}
          - &interest_rate_pct {name: interest_rate_pct, data_type: double, description: '{{ doc("interest_rate_pct") }}'}
          - &status {name: status, data_type: varchar, description: '{{ doc("reported_status") }}'}
          - &charge_off_date {name: charge_off_date, data_type: date, description: '{{ doc("charge_off_date") }}'}
          - &charge_off_amount {name: charge_off_amount, data_type: double, description: '{{ doc("charge_off_amount") }}'}
          - &paid_date {name: paid_date, data_type: date, description: '{{ doc("paid_date") }}'}
          - &borrower_state {name: borrower_state, data_type: varchar, description: '{{ doc("borrower_state") }}'}
          - &project_state {name: project_state, data_type: varchar, description: '{{ doc("project_state") }}'}
          - &cdc_state {name: cdc_state, data_type: varchar, description: '{{ doc("cdc_state") }}'}
          - &third_party_state {name: third_party_state, data_type: varchar, description: '{{ doc("third_party_state") }}'}
          - &county {name: county, data_type: varchar, description: '{{ doc("county") }}'}
          - &zip_code {name: zip_code, data_type: varchar, description: '{{ doc("zip_code") }}'}
          - &naics_code {name: naics_code, data_type: varchar, description: '{{ doc("naics_code") }}'}
          - &business_type {name: business_type, data_type: varchar, description: '{{ doc("business_type") }}'}
          - &delivery_method {name: delivery_method, data_type: varchar, description: '{{ doc("delivery_method") }}'}
          - &subprogram {name: subprogram, data_type: varchar, description: '{{ doc("subprogram") }}'}
          - &third_party_amount {name: third_party_amount, data_type: double, description: '{{ doc("third_party_amount") }}'}
          - &guaranteed_amount {name: guaranteed_amount, data_type: double, description: '{{ doc("guaranteed_amount") }}'}
          - &is_guarantee_freestanding {name: is_guarantee_freestanding, data_type: boolean, description: '{{ doc("is_guarantee_freestanding") }}'}
          - &exposure_class {name: exposure_class, data_type: varchar, description: '{{ doc("exposure_class") }}'}
          - &annual_sales {name: annual_sales, data_type: double, description: '{{ doc("annual_sales") }}'}
          - &loan_type {name: loan_type, data_type: varchar, description: '{{ doc("loan_type") }}'}
          - &call_code {name: call_code, data_type: varchar, description: '{{ doc("call_code") }}'}
          - &collateral_type {name: collateral_type, data_type: varchar, description: '{{ doc("collateral_type") }}'}
          - &credit_score {name: credit_score, data_type: double, description: '{{ doc("credit_score") }}'}
          - &borrower_id {name: borrower_id, data_type: varchar, description: '{{ doc("borrower_id") }}'}
          - &is_revolver {name: is_revolver, data_type: boolean, description: '{{ doc("is_revolver") }}'}
          - &is_synthetic {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - &extra_features {name: extra_features, data_type: "struct(key varchar, value varchar)[]", description: '{{ doc("extra_features") }}'}
          - &balance {name: balance, data_type: double, description: '{{ doc("loan_balance") }}'}
          - &days_past_due {name: days_past_due, data_type: integer, description: '{{ doc("loan_days_past_due") }}'}
          - &default_date {name: default_date, data_type: date, description: '{{ doc("default_date") }}'}
          - &risk_rating {name: risk_rating, data_type: varchar, description: '{{ doc("risk_rating") }}'}
          - &is_nonaccrual {name: is_nonaccrual, data_type: boolean, description: '{{ doc("is_nonaccrual") }}'}
          - &is_modified {name: is_modified, data_type: boolean, description: '{{ doc("is_modified") }}'}
          - &in_forbearance {name: in_forbearance, data_type: boolean, description: '{{ doc("in_forbearance") }}'}
          - &maturity_date {name: maturity_date, data_type: date, description: '{{ doc("loan_maturity_date") }}'}
          - &amortisation_months {name: amortisation_months, data_type: integer, description: '{{ doc("amortisation_months") }}'}
          - &payment {name: payment, data_type: double, description: '{{ doc("loan_payment") }}'}
          - &undrawn_commitment {name: undrawn_commitment, data_type: double, description: '{{ doc("undrawn_commitment") }}'}
          - &collateral_value {name: collateral_value, data_type: double, description: '{{ doc("collateral_value") }}'}
          - &recovery_amount {name: recovery_amount, data_type: double, description: '{{ doc("recovery_amount") }}'}
          - &first_disbursement_date {name: first_disbursement_date, data_type: date, description: '{{ doc("first_disbursement_date") }}'}
          - &sold_date {name: sold_date, data_type: date, description: '{{ doc("sold_date") }}'}
          - &participation_sold {name: participation_sold, data_type: double, description: '{{ doc("participation_sold") }}'}
          - &deferred_fees {name: deferred_fees, data_type: double, description: '{{ doc("deferred_fees") }}'}
          - &premium {name: premium, data_type: double, description: '{{ doc("premium") }}'}
          - &accrued_interest {name: accrued_interest, data_type: double, description: '{{ doc("accrued_interest") }}'}
          - &modification_date {name: modification_date, data_type: date, description: '{{ doc("modification_date") }}'}
          - &modification_type {name: modification_type, data_type: varchar, description: '{{ doc("modification_type") }}'}
          - &kept_columns {name: kept_columns, data_type: "struct(key varchar, value varchar)[]", description: '{{ doc("kept_columns") }}'}
          - {name: is_of_later_day, data_type: boolean, description: '{{ doc("is_of_later_day") }}'}
          - {name: has_stopped_reporting, data_type: boolean, description: '{{ doc("has_stopped_reporting") }}'}

      - name: loan_reports
        description: >-
          One row for each loan and report kept from the histories. A null is unknown, and the
          charge-off and the recovery are the period's own.
        columns:
          - *file_name
          - *row_number
          - *source_loan_id
          - {name: report_date, data_type: date, description: '{{ doc("report_date") }}'}
          - *program
          - {name: as_of_date, data_type: date, description: "The day on which the report was issued, if its file says."}
          - *approval_date
          - *approved_amount
          - *term_months
          - *interest_rate_pct
          - *status
          - *charge_off_date
          - *charge_off_amount
          - *paid_date
          - *borrower_state
          - *project_state
          - *cdc_state
          - *third_party_state
          - *county
          - *zip_code
          - *naics_code
          - *business_type
          - *delivery_method
          - *subprogram
          - *third_party_amount
          - *guaranteed_amount
          - *is_guarantee_freestanding
          - *exposure_class
          - *annual_sales
          - *loan_type
          - *call_code
          - *collateral_type
          - *credit_score
          - *borrower_id
          - *is_revolver
          - *is_synthetic
          - *extra_features
          - *balance
          - *days_past_due
          - *default_date
          - *risk_rating
          - *is_nonaccrual
          - *is_modified
          - *in_forbearance
          - *maturity_date
          - *amortisation_months
          - *payment
          - *undrawn_commitment
          - *collateral_value
          - *recovery_amount
          - *first_disbursement_date
          - *sold_date
          - *participation_sold
          - *deferred_fees
          - *premium
          - *accrued_interest
          - *modification_date
          - *modification_type
          - *kept_columns
          - {name: part, data_type: integer, description: '{{ doc("report_part") }}'}

      - name: loss_entries
        description: >-
          One row for each charge-off and recovery in the ledgers. A reversal is below 0.
        columns:
          - *file_name
          - *row_number
          - *source_loan_id
          - *program
          - {name: posted_date, data_type: date, description: '{{ doc("posted_date") }}'}
          - {name: charge_off_amount, data_type: double, description: '{{ doc("entry_charge_off") }}'}
          - {name: recovery_amount, data_type: double, description: '{{ doc("entry_recovery") }}'}

      - name: history_files
        description: >-
          One row for each file whose reports are loaded.
        columns:
          - *file_name
          - *as_of_date
          - {name: rows_hash, data_type: varchar, description: "Hash of the file's reports. A run loads them again when it changes."}
