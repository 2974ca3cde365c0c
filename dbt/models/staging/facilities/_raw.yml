# The readers create these tables from the types given here.
sources:
  - name: raw
    tables:
      - name: facility_reports
        description: >-
          One row for each facility and quarter kept from the FR Y-14Q panels, as reported.
        columns:
          - {name: file_name, data_type: varchar, description: '{{ doc("file_name") }}'}
          - {name: row_number, data_type: bigint, description: '{{ doc("row_number") }}'}
          - {name: bank, data_type: varchar, description: '{{ doc("bank") }}'}
          - {name: loan_number, data_type: varchar, description: '{{ doc("loan_number") }}'}
          - {name: earlier_numbers, data_type: "varchar[]", description: '{{ doc("earlier_numbers") }}'}
          - {name: period_start, data_type: date, description: '{{ doc("period_start") }}'}
          - {name: facility_type, data_type: varchar, description: '{{ doc("facility_type") }}'}
          - {name: balance, data_type: double, description: '{{ doc("balance") }}'}
          - {name: committed_amount, data_type: double, description: '{{ doc("committed_amount") }}'}
          - {name: cumulative_charge_offs, data_type: double, description: '{{ doc("cumulative_charge_offs") }}'}
          - {name: property_type, data_type: integer, description: '{{ doc("property_type") }}'}
          - {name: origination_date, data_type: date, description: '{{ doc("origination_date") }}'}
          - {name: maturity_date, data_type: date, description: '{{ doc("maturity_date") }}'}
          - {name: state, data_type: varchar, description: '{{ doc("state") }}'}
          - {name: county_fips, data_type: varchar, description: '{{ doc("county_fips") }}'}
          - {name: internal_rating, data_type: varchar, description: '{{ doc("internal_rating") }}'}
          - {name: bank_pd, data_type: double, description: '{{ doc("bank_pd") }}'}
          - {name: interest_reserves, data_type: double, description: '{{ doc("interest_reserves") }}'}
          - {name: days_past_due, data_type: integer, description: '{{ doc("days_past_due") }}'}
          - {name: non_accrual_date, data_type: date, description: '{{ doc("non_accrual_date") }}'}
          - {name: renewal_date, data_type: date, description: '{{ doc("renewal_date") }}'}
          - {name: disposition, data_type: integer, description: '{{ doc("disposition") }}'}
          - {name: impairment_reserve, data_type: double, description: '{{ doc("impairment_reserve") }}'}
          - {name: property_value, data_type: double, description: '{{ doc("property_value") }}'}
          - {name: recourse, data_type: integer, description: '{{ doc("recourse") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: interest_rate_pct, data_type: double, description: '{{ doc("reported_rate_pct") }}'}
