sources:
  - name: results
    tables:
      - name: credibility
        description: >-
          One row for each programme, type of loan and quantity, with how much of it comes from the
          lender's own record. The rest is the industry's.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: loan_type, data_type: varchar, description: '{{ doc("loan_type") }}'}
          - {name: type_source, data_type: varchar, description: '{{ doc("type_source") }}'}
          - {name: quantity, data_type: varchar, description: '{{ doc("quantity") }}'}
          - {name: own_weight, data_type: double, description: '{{ doc("own_weight") }}'}
          - {name: level, data_type: double, description: '{{ doc("own_level") }}'}
          - {name: model_share, data_type: double, description: '{{ doc("model_share") }}'}
          - {name: industry_year, data_type: integer, description: '{{ doc("industry_year") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: benchmarks
        description: >-
          One row for each programme and measure, beside the range of US lenders on its type of loan.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: loan_type, data_type: varchar, description: '{{ doc("loan_type") }}'}
          - {name: measure, data_type: varchar, description: '{{ doc("peer_measure") }}'}
          - {name: own, data_type: double, description: '{{ doc("own_figure") }}'}
          - {name: peers_low, data_type: double, description: '{{ doc("peers_low") }}'}
          - {name: peers_median, data_type: double, description: '{{ doc("peers_median") }}'}
          - {name: peers_high, data_type: double, description: '{{ doc("peers_high") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
