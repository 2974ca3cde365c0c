sources:
  - name: results
    tables:
      - name: loss_rates
        description: >-
          One row for each programme, with its yearly loss rate for the remaining-life method and
          where it starts from. Under an approved version, a second row has this run's.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: is_refit, data_type: boolean, description: '{{ doc("is_refit") }}'}
          - {name: source, data_type: varchar, description: '{{ doc("rate_source") }}'}
          - {name: loss_rate, data_type: double, description: '{{ doc("yearly_loss_rate") }}'}
          - {name: own_rate, data_type: double, description: '{{ doc("own_rate") }}'}
          - {name: charge_offs, data_type: bigint, description: '{{ doc("own_charge_offs") }}'}
          - {name: years, data_type: double, description: '{{ doc("own_years") }}'}
          - {name: loan_type, data_type: varchar, description: '{{ doc("peer_loan_type") }}'}
          - {name: peer_rate, data_type: double, description: '{{ doc("peer_rate") }}'}
          - {name: peer_quarters, data_type: integer, description: '{{ doc("peer_quarters") }}'}
          - {name: cycle, data_type: varchar, description: '{{ doc("peer_cycle") }}'}
          - {name: type_source, data_type: varchar, description: '{{ doc("type_source") }}'}
          - {name: start, data_type: varchar, description: '{{ doc("programme_start") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: remaining_life
        description: >-
          One row for each programme, with the remaining-life method's reserve on its performing
          lines beside the one in use.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: method, data_type: varchar, description: '{{ doc("reserve_method") }}'}
          - {name: source, data_type: varchar, description: '{{ doc("rate_source") }}'}
          - {name: loss_rate, data_type: double, description: '{{ doc("yearly_loss_rate") }}'}
          - {name: balance, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: remaining_years, data_type: double, description: '{{ doc("remaining_years") }}'}
          - {name: reserve, data_type: double, description: '{{ doc("remaining_life_reserve") }}'}
          - {name: ecl_lifetime, data_type: double, description: '{{ doc("ecl_lifetime") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
