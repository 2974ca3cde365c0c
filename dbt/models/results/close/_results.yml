# Python creates these tables from the types given here.
sources:
  - name: results
    tables:
      - name: allowance
        description: >-
          One row for each close and programme, and for each programme of this run. A date has one
          set of rows, which are this run's if it differs from the close of its own date.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: method, data_type: varchar, description: '{{ doc("reserve_method") }}'}
          - {name: is_closed, data_type: boolean, description: '{{ doc("is_booked") }}'}
          - {name: lines, data_type: bigint, description: '{{ doc("live_lines") }}'}
          - {name: balance, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: modelled, data_type: double, description: '{{ doc("modelled") }}'}
          - {name: overlay, data_type: double, description: '{{ doc("overlay") }}'}
          - {name: individual, data_type: double, description: '{{ doc("individual") }}'}
          - {name: allowance, data_type: double, description: '{{ doc("allowance") }}'}
          - {name: commitment_reserve, data_type: double, description: '{{ doc("commitment_reserve") }}'}
          - {name: exchange_rate, data_type: double, description: '{{ doc("exchange_rate") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: expected_recoveries, data_type: double, description: '{{ doc("expected_recoveries") }}'}
          - {name: amortised_cost, data_type: double, description: '{{ doc("amortised_cost") }}'}
          - {name: qualitative, data_type: double, description: '{{ doc("qualitative") }}'}

      - name: allowance_walk
        description: >-
          One row for each close, book and step from the close before, and the same for this run.
          The steps add up to the cent.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: since_date, data_type: date, description: '{{ doc("since_date") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: position, data_type: integer, description: '{{ doc("walk_position") }}'}
          - {name: step, data_type: varchar, description: '{{ doc("walk_step") }}'}
          - {name: amount, data_type: double, description: '{{ doc("walk_amount") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: roll_forward
        description: >-
          One row for each close and book, and for this run, with the accounting movements since the
          close before.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: since_date, data_type: date, description: '{{ doc("since_date") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: opening, data_type: double, description: '{{ doc("opening_allowance") }}'}
          - {name: charge_offs, data_type: double, description: '{{ doc("period_charge_offs") }}'}
          - {name: recoveries, data_type: double, description: '{{ doc("period_recoveries") }}'}
          - {name: provision, data_type: double, description: '{{ doc("provision") }}'}
          - {name: closing, data_type: double, description: '{{ doc("closing_allowance") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: borne_by_guarantors, data_type: double, description: '{{ doc("borne_by_guarantors") }}'}
          - {name: commitments_opening, data_type: double, description: '{{ doc("commitment_reserve") }}'}
          - {name: commitments_provision, data_type: double, description: '{{ doc("commitments_provision") }}'}
          - {name: commitments_closing, data_type: double, description: '{{ doc("commitment_reserve") }}'}
          - {name: remark, data_type: varchar, description: '{{ doc("roll_forward_remark") }}'}

      - name: commitment_walk
        description: >-
          One row for each close, book and step of the reserve for undrawn commitments, and the same
          for this run. The steps add up to the cent.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: since_date, data_type: date, description: '{{ doc("since_date") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: position, data_type: integer, description: '{{ doc("walk_position") }}'}
          - {name: step, data_type: varchar, description: '{{ doc("commitment_step") }}'}
          - {name: amount, data_type: double, description: '{{ doc("commitment_amount") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: stage_transfers
        description: >-
          One row for each close, book and pair of stages, and the same for this run.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: since_date, data_type: date, description: '{{ doc("since_date") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: from_stage, data_type: varchar, description: '{{ doc("from_stage") }}'}
          - {name: to_stage, data_type: varchar, description: '{{ doc("to_stage") }}'}
          - {name: lines, data_type: bigint, description: '{{ doc("live_lines") }}'}
          - {name: opening_balance, data_type: double, description: '{{ doc("opening_balance") }}'}
          - {name: closing_balance, data_type: double, description: '{{ doc("closing_balance") }}'}
          - {name: opening_allowance, data_type: double, description: '{{ doc("opening_allowance") }}'}
          - {name: closing_allowance, data_type: double, description: '{{ doc("closing_allowance") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: segment_roll_forward
        description: >-
          One row for each close and programme, and for this run, with the movements of the period and
          of the year so far. Amounts are in the lender's own currency.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: since_date, data_type: date, description: '{{ doc("since_date") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: opening, data_type: double, description: '{{ doc("segment_opening") }}'}
          - {name: charge_offs, data_type: double, description: '{{ doc("period_charge_offs_own") }}'}
          - {name: recoveries, data_type: double, description: '{{ doc("period_recoveries_own") }}'}
          - {name: year_charge_offs, data_type: double, description: '{{ doc("year_charge_offs") }}'}
          - {name: year_recoveries, data_type: double, description: '{{ doc("year_recoveries") }}'}
          - {name: provision, data_type: double, description: '{{ doc("segment_provision") }}'}
          - {name: closing, data_type: double, description: '{{ doc("allowance") }}'}
          - {name: year_opening, data_type: double, description: '{{ doc("year_opening") }}'}
          - {name: year_provision, data_type: double, description: '{{ doc("year_provision") }}'}
          - {name: commitments_opening, data_type: double, description: '{{ doc("commitments_opening") }}'}
          - {name: commitments_provision, data_type: double, description: '{{ doc("commitments_provision") }}'}
          - {name: commitments_closing, data_type: double, description: '{{ doc("commitments_closing") }}'}
          - {name: commitments_year_opening, data_type: double, description: '{{ doc("commitments_year_opening") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: line_losses
        description: >-
          One row for each close, or this run, and each line with a charge-off or a recovery in its
          period or its year. Amounts are in the lender's own currency.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: line_id, data_type: varchar, description: '{{ doc("line_id") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: vintage, data_type: integer, description: '{{ doc("vintage") }}'}
          - {name: loan_type, data_type: varchar, description: '{{ doc("loan_type") }}'}
          - {name: call_code, data_type: varchar, description: '{{ doc("call_code") }}'}
          - {name: is_revolver, data_type: boolean, description: '{{ doc("is_revolver") }}'}
          - {name: charge_offs, data_type: double, description: '{{ doc("period_charge_offs_own") }}'}
          - {name: recoveries, data_type: double, description: '{{ doc("period_recoveries_own") }}'}
          - {name: year_charge_offs, data_type: double, description: '{{ doc("year_charge_offs") }}'}
          - {name: year_recoveries, data_type: double, description: '{{ doc("year_recoveries") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: journal
        description: >-
          One row for each side of each entry of each close, and of this run. An entry's debits equal
          its credits in every programme.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: entry, data_type: varchar, description: '{{ doc("journal_entry") }}'}
          - {name: account, data_type: varchar, description: '{{ doc("ledger_account") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: debit, data_type: double, description: '{{ doc("debit") }}'}
          - {name: credit, data_type: double, description: '{{ doc("credit") }}'}
          - {name: account_name, data_type: varchar, description: '{{ doc("account_name") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: regulatory_items
        description: >-
          One row for each close, or this run, and each item of the call report that its loans give.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: schedule, data_type: varchar, description: '{{ doc("call_report_schedule") }}'}
          - {name: item, data_type: varchar, description: '{{ doc("call_report_code") }}'}
          - {name: amount, data_type: double, description: '{{ doc("call_report_amount") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: adjustments
        description: >-
          One row for each overlay and book, and each individual assessment, in every close and in
          this run.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: kind, data_type: varchar, description: '{{ doc("adjustment_kind") }}'}
          - {name: name, data_type: varchar, description: '{{ doc("adjustment_name") }}'}
          - {name: reason, data_type: varchar, description: '{{ doc("adjustment_reason") }}'}
          - {name: expires, data_type: date, description: '{{ doc("expires") }}'}
          - {name: lines, data_type: bigint, description: '{{ doc("live_lines") }}'}
          - {name: balance, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: amount, data_type: double, description: '{{ doc("adjustment_amount") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: factor, data_type: varchar, description: '{{ doc("qualitative_factor") }}'}
          - {name: score, data_type: double, description: '{{ doc("qualitative_score") }}'}
          - {name: weight, data_type: double, description: '{{ doc("qualitative_weight") }}'}

      - name: line_allowances
        description: >-
          One row for each live line of this run, with its allowance in whole cents.
        columns:
          - {name: as_of_date, data_type: date, description: '{{ doc("allowance_date") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: line_id, data_type: varchar, description: '{{ doc("line_id") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: method, data_type: varchar, description: '{{ doc("reserve_method") }}'}
          - {name: vintage, data_type: integer, description: '{{ doc("vintage") }}'}
          - {name: state, data_type: varchar, description: '{{ doc("state") }}'}
          - {name: sector, data_type: varchar, description: '{{ doc("simulation_sector") }}'}
          - {name: risk_rating, data_type: varchar, description: '{{ doc("risk_rating") }}'}
          - {name: credit_quality, data_type: varchar, description: '{{ doc("credit_quality") }}'}
          - {name: ageing, data_type: varchar, description: '{{ doc("ageing_band") }}'}
          - {name: stage, data_type: integer, description: '{{ doc("stage") }}'}
          - {name: balance, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: guaranteed_share, data_type: double, description: '{{ doc("share_guaranteed") }}'}
          - {name: is_assessed, data_type: boolean, description: '{{ doc("is_assessed") }}'}
          - {name: modelled_unrounded, data_type: double, description: '{{ doc("modelled_unrounded") }}'}
          - {name: modelled, data_type: double, description: '{{ doc("modelled") }}'}
          - {name: overlay, data_type: double, description: '{{ doc("overlay") }}'}
          - {name: individual, data_type: double, description: '{{ doc("individual") }}'}
          - {name: allowance, data_type: double, description: '{{ doc("allowance") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: is_written_off, data_type: boolean, description: '{{ doc("is_written_off") }}'}
          - {name: interest_rate_pct, data_type: double, description: '{{ doc("interest_rate_pct") }}'}
          - {name: amortised_cost, data_type: double, description: '{{ doc("amortised_cost") }}'}
          - {name: qualitative, data_type: double, description: '{{ doc("qualitative") }}'}
          - {name: borrower_id, data_type: varchar, description: '{{ doc("borrower_id") }}'}
          - {name: loan_type, data_type: varchar, description: '{{ doc("loan_type") }}'}
          - {name: rating_class, data_type: varchar, description: '{{ doc("rating_class") }}'}
          - {name: is_in_default, data_type: boolean, description: '{{ doc("line_is_in_default") }}'}
          - {name: days_past_due, data_type: integer, description: '{{ doc("loan_days_past_due") }}'}
          - {name: pd_1y, data_type: double, description: '{{ doc("weighted_pd_1y") }}'}
          - {name: severe, data_type: double, description: '{{ doc("severe_allowance") }}'}
          - {name: call_code, data_type: varchar, description: '{{ doc("call_code") }}'}
          - {name: collateral_type, data_type: varchar, description: '{{ doc("collateral_type") }}'}
          - {name: collateral_value, data_type: double, description: '{{ doc("collateral_value") }}'}
          - {name: is_collateral_dependent, data_type: boolean, description: '{{ doc("is_collateral_dependent") }}'}
          - {name: undrawn_commitment, data_type: double, description: '{{ doc("undrawn_commitment") }}'}
          - {name: participation_sold, data_type: double, description: '{{ doc("participation_sold") }}'}
          - {name: deferred_fees, data_type: double, description: '{{ doc("deferred_fees") }}'}
          - {name: premium, data_type: double, description: '{{ doc("premium") }}'}
          - {name: accrued_interest, data_type: double, description: '{{ doc("accrued_interest") }}'}
          - {name: is_revolver, data_type: boolean, description: '{{ doc("is_revolver") }}'}
          - {name: is_nonaccrual, data_type: boolean, description: '{{ doc("is_nonaccrual") }}'}
          - {name: is_modified, data_type: boolean, description: '{{ doc("is_modified") }}'}
          - {name: modification_date, data_type: date, description: '{{ doc("modification_date") }}'}
          - {name: modification_type, data_type: varchar, description: '{{ doc("modification_type") }}'}
          - {name: approval_date, data_type: date, description: '{{ doc("approval_date") }}'}
          - {name: maturity_date, data_type: date, description: '{{ doc("loan_maturity_date") }}'}

      - name: modelled_allowances
        description: >-
          One row for each live line, with its modelled allowance on the chosen basis, before any
          judgement or rounding.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: line_id, data_type: varchar, description: '{{ doc("line_id") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: method, data_type: varchar, description: '{{ doc("reserve_method") }}'}
          - {name: vintage, data_type: integer, description: '{{ doc("vintage") }}'}
          - {name: state, data_type: varchar, description: '{{ doc("state") }}'}
          - {name: sector, data_type: varchar, description: '{{ doc("simulation_sector") }}'}
          - {name: risk_rating, data_type: varchar, description: '{{ doc("risk_rating") }}'}
          - {name: credit_quality, data_type: varchar, description: '{{ doc("credit_quality") }}'}
          - {name: ageing, data_type: varchar, description: '{{ doc("ageing_band") }}'}
          - {name: stage, data_type: integer, description: '{{ doc("stage") }}'}
          - {name: balance, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: guaranteed_share, data_type: double, description: '{{ doc("share_guaranteed") }}'}
          - {name: modelled, data_type: double, description: '{{ doc("modelled_unrounded") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: is_written_off, data_type: boolean, description: '{{ doc("is_written_off") }}'}
          - {name: interest_rate_pct, data_type: double, description: '{{ doc("interest_rate_pct") }}'}
          - {name: loan_type, data_type: varchar, description: '{{ doc("loan_type") }}'}
          - {name: rating_class, data_type: varchar, description: '{{ doc("rating_class") }}'}
          - {name: is_in_default, data_type: boolean, description: '{{ doc("line_is_in_default") }}'}
          - {name: days_past_due, data_type: integer, description: '{{ doc("loan_days_past_due") }}'}
          - {name: pd_1y, data_type: double, description: '{{ doc("weighted_pd_1y") }}'}
          - {name: severe, data_type: double, description: '{{ doc("severe_allowance") }}'}

      - name: modelled_moves
        description: >-
          One row for each book and step of the walk that the models account for, before rounding.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: step, data_type: varchar, description: '{{ doc("walk_step") }}'}
          - {name: amount, data_type: double, description: '{{ doc("walk_amount") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: allowance_sensitivities
        description: >-
          One row for each book and case, with the modelled allowance had one scenario all the
          weight, or were every LGD higher or lower.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: kind, data_type: varchar, description: '{{ doc("sensitivity_kind") }}'}
          - {name: name, data_type: varchar, description: '{{ doc("sensitivity_name") }}'}
          - {name: modelled, data_type: double, description: '{{ doc("modelled") }}'}
          - {name: change, data_type: double, description: '{{ doc("sensitivity_change") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: monitoring
        description: >-
          One row for each programme and test of the approved models in force.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: version, data_type: integer, description: '{{ doc("model_version") }}'}
          - {name: test, data_type: varchar, description: '{{ doc("monitoring_test") }}'}
          - {name: subject, data_type: varchar, description: '{{ doc("monitoring_subject") }}'}
          - {name: expected, data_type: double, description: '{{ doc("monitoring_expected") }}'}
          - {name: actual, data_type: double, description: '{{ doc("monitoring_actual") }}'}
          - {name: value, data_type: double, description: '{{ doc("monitoring_value") }}'}
          - {name: is_flagged, data_type: boolean, description: '{{ doc("is_flagged") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
