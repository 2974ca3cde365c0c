unit_tests:
  - name: events_after_the_as_of_date_have_not_happened
    model: int_loans_censored
    given:
      - input: ref('stg_loans')
        format: csv
        rows: |
          source_loan_id,as_of_date,reported_status,charge_off_date,charge_off_amount,paid_date
          on_the_day,2014-01-31,charged_off,2014-01-31,50,
          day_after,2014-01-31,charged_off,2014-02-01,50,
          paid_on_the_day,2014-01-31,paid,,,2014-01-31
          paid_day_after,2014-01-31,paid,,,2014-02-01
          liquidating,2014-01-31,workout,,,
          late,2014-01-31,past_due,,,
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
          loan_id,approval_date,term_months,as_of_date,status,charge_off_date,paid_date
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

  - name: a_default_is_the_last_month_across_a_new_year
    model: loan_months
    overrides: &first_build
      macros: {is_incremental: false}
    given: &spells_around_a_new_year
      - input: ref('int_loan_spells')
        format: csv
        rows: |
          loan_id,vintage,first_month,last_month,last_observable_month,status,is_prepaid
          december,2010,2010-11-01,2010-12-01,2011-02-01,charged_off,false
          january,2010,2010-11-01,2011-01-01,2011-02-01,charged_off,false
          at_once,2010,2010-11-01,2010-11-01,2011-02-01,charged_off,false
          prepaid,2010,2010-12-01,2011-01-01,2011-02-01,paid,true
          live,2010,2010-12-01,2011-02-01,2011-02-01,live,false
      - {input: ref('int_vintage_hashes'), rows: [{vintage: 2010}]}
      - {input: ref('int_place_months'), rows: []}
      - {input: ref('int_industry_months'), rows: []}
      - {input: ref('int_extra_series'), rows: []}
    expect:
      format: csv
      rows: |
        loan_id,period_start,age,is_default,is_prepayment
        december,2010-11-01,0,false,false
        december,2010-12-01,1,true,false
        january,2010-11-01,0,false,false
        january,2010-12-01,1,false,false
        january,2011-01-01,2,true,false
        at_once,2010-11-01,0,true,false
        prepaid,2010-12-01,0,false,false
        prepaid,2011-01-01,1,false,true
        live,2010-12-01,0,false,false
        live,2011-01-01,1,false,false
        live,2011-02-01,2,false,false

  - name: a_default_does_not_shorten_the_months_observed
    model: loan_years
    overrides: *first_build
    given: *spells_around_a_new_year
    expect:
      format: csv
      rows: |
        loan_id,period_start,age,months_on_book,months_observed,is_default,is_prepayment
        december,2010-01-01,0,0,2,true,false
        january,2010-01-01,0,0,2,false,false
        january,2011-01-01,1,2,2,true,false
        at_once,2010-01-01,0,0,2,true,false
        prepaid,2010-01-01,0,0,1,false,false
        prepaid,2011-01-01,1,1,2,false,true
        live,2010-01-01,0,0,1,false,false
        live,2011-01-01,1,1,2,false,false

  - name: third_party_dollars_take_the_median_ratio_of_504_loans
    model: loans
    given:
      - input: ref('int_loans_censored')
        format: csv
        rows: |
          loan_id,program,approved_amount,third_party_amount,naics_code,borrower_state,cdc_state
          a,504,100,110,721110,CA,CA
          b,504,100,125,332710,CA,NV
          c,504,100,900,451110,CA,
          d,504,400,,,,NV
          e,7(a),100,,,CA,
      - {input: ref('int_county_keys'), rows: []}
    expect:
      format: csv
      rows: |
        loan_id,third_party_amount,is_third_party_imputed,naics_2,naics_sector,is_cdc_out_of_state
        a,110,false,72,72,false
        b,125,false,33,31-33,true
        c,900,false,45,44-45,
        d,500,true,MISSING,MISSING,
        e,,false,MISSING,MISSING,
