unit_tests:
  - name: a_default_is_the_last_month_across_a_new_year
    model: loan_months
    given: &spells_around_a_new_year
      - input: ref('int_loan_spells')
        format: csv
        rows: |
          loan_id,vintage,first_month,entry_month,last_month,last_observable_month,ends_in_default,is_prepaid
          december,2010,2010-11-01,2010-11-01,2010-12-01,2011-02-01,true,false
          january,2010,2010-11-01,2010-11-01,2011-01-01,2011-02-01,true,false
          at_once,2010,2010-11-01,2010-11-01,2010-11-01,2011-02-01,true,false
          prepaid,2010,2010-12-01,2010-12-01,2011-01-01,2011-02-01,false,true
          live,2010,2010-12-01,2010-12-01,2011-02-01,2011-02-01,false,false
      - input: ref('int_period_hashes')
        format: csv
        rows: |
          period,vintage,period_start
          month,2010,2010-11-01
          month,2010,2010-12-01
          month,2010,2011-01-01
          month,2010,2011-02-01
          year,2010,2010-01-01
          year,2010,2011-01-01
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
    model: int_loans_described
    given:
      - input: ref('int_loans_merged')
        format: csv
        rows: |
          loan_id,program,approved_amount,third_party_amount,naics_code,borrower_state,cdc_state
          a,504,100,110,721110,CA,CA
          b,504,100,125,332710,CA,NV
          c,504,100,900,451110,CA,
          d,504,400,,,,NV
          e,7(a),100,,,CA,
      - {input: ref('int_county_keys'), rows: []}
      - input: source('raw', 'panel_settings')
        format: sql
        rows: select ['31-33', '44-45'] as naics_ranges
    expect:
      format: csv
      rows: |
        loan_id,third_party_amount,is_third_party_imputed,naics_2,naics_sector,is_cdc_out_of_state
        a,110,false,72,72,false
        b,125,false,33,31-33,true
        c,900,false,45,44-45,
        d,500,true,MISSING,MISSING,
        e,,false,MISSING,MISSING,
