models:
  - name: stg_loans
    description: >-
      One row for each funded loan, as its tape reports it.
    columns:
      - {name: file_name, description: '{{ doc("file_name") }}'}
      - {name: row_number, description: '{{ doc("row_number") }}'}
      - {name: source_loan_id, description: '{{ doc("source_loan_id") }}'}
      - {name: program, description: '{{ doc("program") }}'}
      - {name: as_of_date, description: '{{ doc("as_of_date") }}'}
      - {name: approval_date, description: '{{ doc("approval_date") }}'}
      - {name: approved_amount, description: '{{ doc("approved_amount") }}'}
      - {name: term_months, description: '{{ doc("term_months") }}'}
      - {name: interest_rate_pct, description: '{{ doc("interest_rate_pct") }}'}
      - {name: reported_status, description: '{{ doc("reported_status") }}'}
      - {name: charge_off_date, description: '{{ doc("charge_off_date") }}'}
      - {name: charge_off_amount, description: '{{ doc("charge_off_amount") }}'}
      - {name: paid_date, description: '{{ doc("paid_date") }}'}
      - {name: borrower_state, description: '{{ doc("borrower_state") }}'}
      - {name: project_state, description: '{{ doc("project_state") }}'}
      - {name: cdc_state, description: '{{ doc("cdc_state") }}'}
      - {name: third_party_state, description: '{{ doc("third_party_state") }}'}
      - {name: county, description: '{{ doc("county") }}'}
      - {name: zip_code, description: '{{ doc("zip_code") }}'}
      - {name: naics_code, description: '{{ doc("naics_code") }}'}
      - {name: business_type, description: '{{ doc("business_type") }}'}
      - {name: delivery_method, description: '{{ doc("delivery_method") }}'}
      - {name: subprogram, description: '{{ doc("subprogram") }}'}
      - {name: third_party_amount, description: '{{ doc("third_party_amount") }}'}
      - {name: guaranteed_amount, description: '{{ doc("guaranteed_amount") }}'}
      - {name: is_guarantee_freestanding, description: '{{ doc("is_guarantee_freestanding") }}'}
      - {name: exposure_class, description: '{{ doc("exposure_class") }}'}
      - {name: annual_sales, description: '{{ doc("annual_sales") }}'}
      - {name: loan_type, description: '{{ doc("loan_type") }}'}
      - {name: call_code, description: '{{ doc("call_code") }}'}
      - {name: collateral_type, description: '{{ doc("collateral_type") }}'}
      - {name: credit_score, description: '{{ doc("credit_score") }}'}
      - {name: borrower_id, description: '{{ doc("borrower_id") }}'}
      - {name: is_revolver, description: '{{ doc("is_revolver") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
      - {name: extra_features, description: '{{ doc("extra_features") }}'}
      - {name: balance, description: '{{ doc("loan_balance") }}'}
      - {name: days_past_due, description: '{{ doc("loan_days_past_due") }}'}
      - {name: default_date, description: '{{ doc("default_date") }}'}
      - {name: risk_rating, description: '{{ doc("risk_rating") }}'}
      - {name: is_nonaccrual, description: '{{ doc("is_nonaccrual") }}'}
      - {name: is_modified, description: '{{ doc("is_modified") }}'}
      - {name: in_forbearance, description: '{{ doc("in_forbearance") }}'}
      - {name: maturity_date, description: '{{ doc("loan_maturity_date") }}'}
      - {name: amortisation_months, description: '{{ doc("amortisation_months") }}'}
      - {name: payment, description: '{{ doc("loan_payment") }}'}
      - {name: undrawn_commitment, description: '{{ doc("undrawn_commitment") }}'}
      - {name: collateral_value, description: '{{ doc("collateral_value") }}'}
      - {name: recovery_amount, description: '{{ doc("recovery_amount") }}'}
      - {name: first_disbursement_date, description: '{{ doc("first_disbursement_date") }}'}
      - {name: sold_date, description: '{{ doc("sold_date") }}'}
      - {name: is_of_later_day, description: '{{ doc("is_of_later_day") }}'}
      - {name: has_stopped_reporting, description: '{{ doc("has_stopped_reporting") }}'}
      - {name: participation_sold, description: '{{ doc("participation_sold") }}'}
      - {name: deferred_fees, description: '{{ doc("deferred_fees") }}'}
      - {name: premium, description: '{{ doc("premium") }}'}
      - {name: accrued_interest, description: '{{ doc("accrued_interest") }}'}
      - {name: modification_date, description: '{{ doc("modification_date") }}'}
      - {name: modification_type, description: '{{ doc("modification_type") }}'}
      - {name: kept_columns, description: '{{ doc("kept_columns") }}'}

  - name: stg_loan_reports
    description: >-
      One row for each loan and report, as its history gives it.
