# Python creates this table from the types given here.
sources:
  - name: results
    tables:
      - name: commitment_reserves
        description: >-
          One row for each scenario and commitment that the lender cannot cancel, of any book.
          None of it is in results.reserves.
        columns:
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: loan_id, data_type: varchar, description: '{{ doc("line_id") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: kind, data_type: varchar, description: '{{ doc("commitment_kind") }}'}
          - {name: undrawn, data_type: double, description: '{{ doc("undrawn") }}'}
          - {name: ecl_12m, data_type: double, description: '{{ doc("ecl_12m") }}'}
          - {name: ecl_lifetime, data_type: double, description: '{{ doc("ecl_lifetime") }}'}
          - {name: ifrs9_allowance, data_type: double, description: '{{ doc("ifrs9_allowance") }}'}
          - {name: guaranteed_ecl, data_type: double, description: '{{ doc("guaranteed_ecl") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: guaranteed_share, data_type: double, description: '{{ doc("share_guaranteed") }}'}
          - {name: ecl_undiscounted, data_type: double, description: '{{ doc("ecl_undiscounted") }}'}
          - {name: ecl_discounted, data_type: double, description: '{{ doc("ecl_discounted") }}'}
