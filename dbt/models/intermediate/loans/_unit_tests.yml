unit_tests:
  - name: events_after_the_as_of_date_have_not_happened
    model: int_loans_censored
    given:
      - {input: "ref('int_loss_entries')", rows: []}
      - {input: "source('raw', 'panel_settings')", rows: [{immaterial_amount: 500}]}
      - input: ref('stg_loans')
        format: csv
        rows: |
          source_loan_id,as_of_date,reported_status,charge_off_date,charge_off_amount,paid_date,approved_amount
          on_the_day,2014-01-31,charged_off,2014-01-31,50,,1000
          day_after,2014-01-31,charged_off,2014-02-01,50,,1000
          paid_on_the_day,2014-01-31,paid,,,2014-01-31,1000
          paid_day_after,2014-01-31,paid,,,2014-02-01,1000
          liquidating,2014-01-31,workout,,,,1000
          late,2014-01-31,past_due,,,,1000
    expect:
      format: csv
      rows: |
        loan_id,status,is_in_workout,is_past_due,charge_off_date,charge_off_amount,paid_date
        on_the_day,charged_off,false,false,2014-01-31,50,
        day_after,live,false,false,,,
        paid_on_the_day,paid,false,false,,,2014-01-31
        paid_day_after,live,false,false,,,
        liquidating,live,true,false,,,
        late,live,false,true,,,

  - name: identical_sba_rows_are_distinct_loans
    model: int_loans_censored
    given:
      - {input: "ref('int_loss_entries')", rows: []}
      - {input: "source('raw', 'panel_settings')", rows: [{immaterial_amount: 500}]}
      - input: ref('stg_loans')
        format: csv
        rows: |
          program,approval_date,borrower_state,approved_amount,row_number
          7(a),2007-03-15,CA,50000,2
          7(a),2007-03-15,CA,50000,3
    expect:
      rows:
        - {loan_id: 7a-20070315-CA-50000-1}
        - {loan_id: 7a-20070315-CA-50000-2}

  - name: each_kind_of_loan_leaves_the_risk_set_in_the_right_month
    model: int_loan_spells
    given:
      - input: ref('loans')
        format: csv
        rows: |
          loan_id,approval_date,term_months,as_of_date,status,counted_default_date,paid_date
          live,2010-03-15,120,2014-01-31,live,,
          live_past_maturity,2010-03-15,12,2014-01-31,live,,
          approved_on_the_as_of_date,2014-01-31,120,2014-01-31,live,,
          default_in_first_month,2010-03-15,120,2014-01-31,charged_off,2010-03-31,
          default_past_maturity,2010-03-15,12,2014-01-31,charged_off,2012-06-01,
          prepaid,2010-03-15,120,2014-01-31,paid,,2011-07-04
          paid_at_maturity,2010-03-15,12,2014-01-31,paid,,2011-03-01
          undated_and_matured,2010-03-15,12,2014-01-31,paid,,
          undated_and_not_matured,2010-03-15,120,2014-01-31,paid,,
    expect:
      format: csv
      rows: |
        loan_id,first_month,last_month,last_observable_month,is_prepaid
        live,2010-03-01,2014-01-01,2014-01-01,false
        live_past_maturity,2010-03-01,2014-01-01,2014-01-01,false
        approved_on_the_as_of_date,2014-01-01,2014-01-01,2014-01-01,false
        default_in_first_month,2010-03-01,2010-03-01,2014-01-01,false
        default_past_maturity,2010-03-01,2012-06-01,2014-01-01,false
        prepaid,2010-03-01,2011-07-01,2014-01-01,true
        paid_at_maturity,2010-03-01,2011-03-01,2011-03-01,false
        undated_and_matured,2010-03-01,2011-03-01,2011-03-01,false
        undated_and_not_matured,2010-03-01,2014-01-01,2014-01-01,false
