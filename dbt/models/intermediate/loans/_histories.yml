models:
  - name: int_default_rule
    description: >-
      One row, with the triggers that put a term loan in default.
    columns:
      - {name: default_days, description: '{{ doc("loan_default_days") }}'}
      - {name: is_nonaccrual_default, description: '{{ doc("is_nonaccrual_default") }}'}
      - {name: forbearance_stops_default, description: '{{ doc("forbearance_stops_default") }}'}
      - {name: default_ratings, description: '{{ doc("loan_default_ratings") }}'}
      - {name: immaterial_amount, description: '{{ doc("immaterial_amount") }}'}

  - name: int_loss_entries
    description: >-
      One row for each entry of the ledgers up to the as-of date, with the report that it falls in.
    columns:
      - {name: file_name, description: '{{ doc("file_name") }}'}
      - {name: row_number, description: '{{ doc("row_number") }}'}
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: program, description: '{{ doc("program") }}'}
      - {name: posted_date, description: '{{ doc("posted_date") }}'}
      - {name: charge_off_amount, description: '{{ doc("entry_charge_off") }}'}
      - {name: recovery_amount, description: '{{ doc("entry_recovery") }}'}
      - {name: report_date, description: "The report that takes the entry. Null for a loan with no history."}

  - name: int_ledger_reports
    description: >-
      One row for each report of a loan that is in a ledger, with the amounts that count for it.
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: report_date, description: '{{ doc("report_date") }}'}
      - {name: is_added, description: "Whether the loan had stopped reporting, so that the row is made for an entry."}
      - {name: charge_off_amount, description: '{{ doc("report_charge_off") }}'}
      - {name: recovery_amount, description: '{{ doc("recovery_amount") }}'}
      - {name: part, description: '{{ doc("report_part") }}'}

  - name: int_loan_reports
    description: >-
      One row for each loan and report, with whether the loan is then in default or closed.
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: report_date, description: '{{ doc("report_date") }}'}
      - {name: months_since_report, description: '{{ doc("months_since_report") }}'}
      - {name: reported_status, description: '{{ doc("reported_status") }}'}
      - {name: balance, description: '{{ doc("loan_balance") }}'}
      - {name: earlier_balance, description: '{{ doc("previous_report_balance") }}'}
      - {name: days_past_due, description: '{{ doc("loan_days_past_due") }}'}
      - {name: risk_rating, description: '{{ doc("risk_rating") }}'}
      - {name: is_nonaccrual, description: '{{ doc("is_nonaccrual") }}'}
      - {name: is_modified, description: '{{ doc("is_modified") }}'}
      - {name: in_forbearance, description: '{{ doc("in_forbearance") }}'}
      - {name: is_in_default, description: '{{ doc("report_is_in_default") }}'}
      - {name: is_past_due, description: '{{ doc("report_is_past_due") }}'}
      - {name: interest_rate_pct, description: '{{ doc("interest_rate_pct") }}'}
      - {name: payment, description: '{{ doc("loan_payment") }}'}
      - {name: undrawn_commitment, description: '{{ doc("undrawn_commitment") }}'}
      - {name: collateral_value, description: '{{ doc("collateral_value") }}'}
      - {name: charge_off_amount, description: '{{ doc("report_charge_off") }}'}
      - {name: recovery_amount, description: '{{ doc("recovery_amount") }}'}
      - {name: extra_features, description: '{{ doc("report_features") }}'}
      - {name: part, description: '{{ doc("report_part") }}'}
      - {name: is_closed, description: '{{ doc("is_closed") }}'}
      - {name: source_hash, description: "Hash of what the row takes from its report, its tape and the rule of default."}
      - {name: own_share, description: '{{ doc("own_share") }}'}
      - {name: participation_sold, description: '{{ doc("participation_sold") }}'}
      - {name: deferred_fees, description: '{{ doc("deferred_fees") }}'}
      - {name: premium, description: '{{ doc("premium") }}'}
      - {name: accrued_interest, description: '{{ doc("accrued_interest") }}'}
      - {name: is_written_off, description: '{{ doc("is_material_charge_off") }}'}

  - name: int_loan_terms
    description: >-
      One row for each loan of a history, with the tape's columns that stand on its reports.
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: as_of_date, description: '{{ doc("as_of_date") }}'}
      - {name: file_name, description: '{{ doc("file_name") }}'}
      - {name: row_number, description: '{{ doc("row_number") }}'}
      - {name: program, description: '{{ doc("program") }}'}
      - {name: approval_date, description: '{{ doc("approval_date") }}'}
      - {name: term_months, description: '{{ doc("term_months") }}'}
      - {name: borrower_state, description: '{{ doc("borrower_state") }}'}
      - {name: project_state, description: '{{ doc("project_state") }}'}
      - {name: county, description: '{{ doc("county") }}'}
      - {name: zip_code, description: '{{ doc("zip_code") }}'}
      - {name: naics_code, description: '{{ doc("naics_code") }}'}
      - {name: business_type, description: '{{ doc("business_type") }}'}
      - {name: is_revolver, description: '{{ doc("is_revolver") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
      - {name: extra_features, description: '{{ doc("extra_features") }}'}
      - {name: maturity_date, description: '{{ doc("loan_maturity_date") }}'}
      - {name: amortisation_months, description: '{{ doc("amortisation_months") }}'}
      - {name: guaranteed_amount, description: '{{ doc("guaranteed_amount") }}'}
      - {name: is_guarantee_freestanding, description: '{{ doc("is_guarantee_freestanding") }}'}
      - {name: exposure_class, description: '{{ doc("exposure_class") }}'}
      - {name: annual_sales, description: '{{ doc("annual_sales") }}'}
      - {name: loan_type, description: '{{ doc("loan_type") }}'}
      - {name: call_code, description: '{{ doc("call_code") }}'}
      - {name: collateral_type, description: '{{ doc("collateral_type") }}'}
      - {name: credit_score, description: '{{ doc("credit_score") }}'}
      - {name: borrower_id, description: '{{ doc("borrower_id") }}'}
      - {name: default_date, description: '{{ doc("default_date") }}'}
      - {name: first_disbursement_date, description: '{{ doc("first_disbursement_date") }}'}
      - {name: paid_date, description: '{{ doc("paid_date") }}'}
      - {name: sold_date, description: '{{ doc("sold_date") }}'}
      - {name: charge_off_date, description: '{{ doc("charge_off_date") }}'}
      - {name: charge_off_amount, description: '{{ doc("charge_off_amount") }}'}
      - {name: first_maturity_date, description: '{{ doc("first_maturity_date") }}'}
      - {name: approved_amount, description: '{{ doc("approved_amount") }}'}
      - {name: first_amount, description: '{{ doc("first_amount") }}'}
      - {name: modification_date, description: '{{ doc("modification_date") }}'}
      - {name: modification_type, description: '{{ doc("modification_type") }}'}
      - {name: kept_columns, description: '{{ doc("kept_columns") }}'}

  - name: int_loan_histories
    description: >-
      One row for each loan of a history, with its latest report and its course so far.
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: first_report_date, description: '{{ doc("first_report_date") }}'}
      - {name: last_report_date, description: '{{ doc("last_report_date") }}'}
      - {name: balance, description: '{{ doc("loan_balance") }}'}
      - {name: risk_rating, description: '{{ doc("risk_rating") }}'}
      - {name: interest_rate_pct, description: '{{ doc("interest_rate_pct") }}'}
      - {name: payment, description: '{{ doc("loan_payment") }}'}
      - {name: collateral_value, description: '{{ doc("collateral_value") }}'}
      - {name: reported_status, description: '{{ doc("reported_status") }}'}
      - {name: days_past_due, description: '{{ doc("loan_days_past_due") }}'}
      - {name: is_nonaccrual, description: '{{ doc("is_nonaccrual") }}'}
      - {name: is_modified, description: '{{ doc("is_modified") }}'}
      - {name: in_forbearance, description: '{{ doc("in_forbearance") }}'}
      - {name: undrawn_commitment, description: '{{ doc("undrawn_commitment") }}'}
      - {name: is_in_default, description: '{{ doc("report_is_in_default") }}'}
      - {name: is_past_due, description: '{{ doc("report_is_past_due") }}'}
      - {name: balance_date, description: '{{ doc("balance_date") }}'}
      - {name: first_risk_rating, description: '{{ doc("first_risk_rating") }}'}
      - {name: charge_off_amount, description: '{{ doc("charge_off_amount") }}'}
      - {name: recovery_amount, description: '{{ doc("recovery_amount") }}'}
      - {name: first_in_default, description: '{{ doc("first_in_default") }}'}
      - {name: days_late_on_entry, description: "The days past due of its first report, if that shows it in default."}
      - {name: last_in_default, description: '{{ doc("last_in_default") }}'}
      - {name: last_past_due, description: '{{ doc("last_past_due") }}'}
      - {name: balance_at_default, description: '{{ doc("balance_at_default") }}'}
      - {name: closed_on, description: '{{ doc("closed_on") }}'}
      - {name: stated_outcome, description: '{{ doc("stated_outcome") }}'}
      - {name: closes_with_loss, description: '{{ doc("closes_with_loss") }}'}
      - {name: implied_maturity_date, description: '{{ doc("implied_maturity_date") }}'}
      - {name: own_step, description: '{{ doc("own_step") }}'}
      - {name: balance_years, description: '{{ doc("reported_balance_years") }}'}
      - {name: own_share, description: '{{ doc("own_share") }}'}
      - {name: participation_sold, description: '{{ doc("participation_sold") }}'}
      - {name: deferred_fees, description: '{{ doc("deferred_fees") }}'}
      - {name: premium, description: '{{ doc("premium") }}'}
      - {name: accrued_interest, description: '{{ doc("accrued_interest") }}'}
      - {name: has_only_void_losses, description: '{{ doc("has_only_void_losses") }}'}
      - {name: modification_date, description: '{{ doc("modification_date") }}'}

  - name: int_loan_outcomes
    description: >-
      One row for each loan of a tape or a history, with what has become of it.
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: status, description: '{{ doc("status") }}'}
      - {name: has_history, description: '{{ doc("has_history") }}'}
      - {name: is_tape_current, description: '{{ doc("is_tape_current") }}'}
      - {name: is_tape_latest, description: '{{ doc("is_tape_latest") }}'}
      - {name: charge_off_date, description: '{{ doc("charge_off_date") }}'}
      - {name: charge_off_amount, description: '{{ doc("charge_off_amount") }}'}
      - {name: paid_date, description: '{{ doc("paid_date") }}'}
      - {name: censor_date, description: '{{ doc("censor_date") }}'}
      - {name: closed_on, description: '{{ doc("closed_on") }}'}
      - {name: reports_missed, description: '{{ doc("reports_missed") }}'}

  - name: int_loan_standings
    description: >-
      One row for each loan, with its balance, its arrears and its defaults at the as-of date.
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: as_of_date, description: '{{ doc("as_of_date") }}'}
      - {name: days_past_due, description: '{{ doc("loan_days_past_due") }}'}
      - {name: risk_rating, description: '{{ doc("risk_rating") }}'}
      - {name: is_nonaccrual, description: '{{ doc("is_nonaccrual") }}'}
      - {name: is_modified, description: '{{ doc("is_modified") }}'}
      - {name: in_forbearance, description: '{{ doc("in_forbearance") }}'}
      - {name: payment, description: '{{ doc("loan_payment") }}'}
      - {name: undrawn_commitment, description: '{{ doc("undrawn_commitment") }}'}
      - {name: collateral_value, description: '{{ doc("collateral_value") }}'}
      - {name: tape_balance, description: '{{ doc("tape_balance") }}'}
      - {name: report_balance, description: '{{ doc("report_balance") }}'}
      - {name: is_balance_carried, description: '{{ doc("is_balance_carried") }}'}
      - {name: balance, description: '{{ doc("loan_balance") }}'}
      - {name: balance_date, description: '{{ doc("balance_date") }}'}
      - {name: is_in_workout, description: '{{ doc("is_in_workout") }}'}
      - {name: is_past_due, description: '{{ doc("is_past_due") }}'}
      - {name: default_date, description: '{{ doc("default_date") }}'}
      - {name: balance_at_default, description: '{{ doc("balance_at_default") }}'}
      - {name: months_since_default, description: '{{ doc("months_since_default") }}'}
      - {name: months_since_past_due, description: '{{ doc("months_since_past_due") }}'}
      - {name: own_share, description: '{{ doc("own_share") }}'}
      - {name: participation_sold, description: '{{ doc("participation_sold") }}'}
      - {name: deferred_fees, description: '{{ doc("deferred_fees") }}'}
      - {name: premium, description: '{{ doc("premium") }}'}
      - {name: accrued_interest, description: '{{ doc("accrued_interest") }}'}

  - name: int_loans_merged
    description: >-
      One row for each loan, with what its tape and its history say of it.
    columns:
      - {name: loan_id, description: '{{ doc("loan_id") }}'}
      - {name: status, description: '{{ doc("status") }}'}
      - {name: has_history, description: '{{ doc("has_history") }}'}
      - {name: charge_off_date, description: '{{ doc("charge_off_date") }}'}
      - {name: charge_off_amount, description: '{{ doc("charge_off_amount") }}'}
      - {name: paid_date, description: '{{ doc("paid_date") }}'}
      - {name: censor_date, description: '{{ doc("censor_date") }}'}
      - {name: as_of_date, description: '{{ doc("as_of_date") }}'}
      - {name: days_past_due, description: '{{ doc("loan_days_past_due") }}'}
      - {name: risk_rating, description: '{{ doc("risk_rating") }}'}
      - {name: is_nonaccrual, description: '{{ doc("is_nonaccrual") }}'}
      - {name: is_modified, description: '{{ doc("is_modified") }}'}
      - {name: in_forbearance, description: '{{ doc("in_forbearance") }}'}
      - {name: payment, description: '{{ doc("loan_payment") }}'}
      - {name: undrawn_commitment, description: '{{ doc("undrawn_commitment") }}'}
      - {name: collateral_value, description: '{{ doc("collateral_value") }}'}
      - {name: balance, description: '{{ doc("loan_balance") }}'}
      - {name: balance_date, description: '{{ doc("balance_date") }}'}
      - {name: is_in_workout, description: '{{ doc("is_in_workout") }}'}
      - {name: is_past_due, description: '{{ doc("is_past_due") }}'}
      - {name: default_date, description: '{{ doc("default_date") }}'}
      - {name: balance_at_default, description: '{{ doc("balance_at_default") }}'}
      - {name: months_since_default, description: '{{ doc("months_since_default") }}'}
      - {name: months_since_past_due, description: '{{ doc("months_since_past_due") }}'}
      - {name: file_name, description: '{{ doc("file_name") }}'}
      - {name: row_number, description: '{{ doc("row_number") }}'}
      - {name: borrower_state, description: '{{ doc("borrower_state") }}'}
      - {name: project_state, description: '{{ doc("project_state") }}'}
      - {name: county, description: '{{ doc("county") }}'}
      - {name: zip_code, description: '{{ doc("zip_code") }}'}
      - {name: naics_code, description: '{{ doc("naics_code") }}'}
      - {name: business_type, description: '{{ doc("business_type") }}'}
      - {name: guaranteed_amount, description: '{{ doc("guaranteed_amount") }}'}
      - {name: is_guarantee_freestanding, description: '{{ doc("is_guarantee_freestanding") }}'}
      - {name: exposure_class, description: '{{ doc("exposure_class") }}'}
      - {name: annual_sales, description: '{{ doc("annual_sales") }}'}
      - {name: loan_type, description: '{{ doc("loan_type") }}'}
      - {name: call_code, description: '{{ doc("call_code") }}'}
      - {name: collateral_type, description: '{{ doc("collateral_type") }}'}
      - {name: credit_score, description: '{{ doc("credit_score") }}'}
      - {name: borrower_id, description: '{{ doc("borrower_id") }}'}
      - {name: first_disbursement_date, description: '{{ doc("first_disbursement_date") }}'}
      - {name: cdc_state, description: '{{ doc("cdc_state") }}'}
      - {name: third_party_state, description: '{{ doc("third_party_state") }}'}
      - {name: delivery_method, description: '{{ doc("delivery_method") }}'}
      - {name: subprogram, description: '{{ doc("subprogram") }}'}
      - {name: third_party_amount, description: '{{ doc("third_party_amount") }}'}
      - {name: program, description: '{{ doc("program") }}'}
      - {name: approval_date, description: '{{ doc("approval_date") }}'}
      - {name: approved_amount, description: '{{ doc("approved_amount") }}'}
      - {name: maturity_date, description: '{{ doc("loan_maturity_date") }}'}
      - {name: amortisation_months, description: '{{ doc("amortisation_months") }}'}
      - {name: interest_rate_pct, description: '{{ doc("interest_rate_pct") }}'}
      - {name: is_revolver, description: '{{ doc("is_revolver") }}'}
      - {name: is_synthetic, description: '{{ doc("is_synthetic") }}'}
      - {name: recovery_amount, description: '{{ doc("recovery_amount") }}'}
      - {name: extra_features, description: '{{ doc("extra_features") }}'}
      - {name: first_report_date, description: '{{ doc("first_report_date") }}'}
      - {name: first_risk_rating, description: '{{ doc("first_risk_rating") }}'}
      - {name: term_months, description: '{{ doc("term_months") }}'}
      - {name: implied_term_months, description: '{{ doc("implied_term_months") }}'}
      - {name: participation_sold, description: '{{ doc("participation_sold") }}'}
      - {name: deferred_fees, description: '{{ doc("deferred_fees") }}'}
      - {name: premium, description: '{{ doc("premium") }}'}
      - {name: accrued_interest, description: '{{ doc("accrued_interest") }}'}
      - {name: modification_type, description: '{{ doc("modification_type") }}'}
      - {name: kept_columns, description: '{{ doc("kept_columns") }}'}
      - {name: modification_date, description: '{{ doc("modification_date") }}'}

  - name: int_report_periods
    description: >-
      The rows of loan_reports, with the keys of their macro joins.

  - name: int_report_hashes
    description: >-
      One row for each slice of loan_reports, with a hash of its reports and their macro values.
    columns:
      - {name: slice_id, description: "It stands for a vintage, a day of reporting and one loan in 32."}
      - {name: vintage, description: '{{ doc("vintage") }}'}
      - {name: report_date, description: '{{ doc("report_date") }}'}
      - {name: source_hash, description: '{{ doc("source_hash") }}'}
