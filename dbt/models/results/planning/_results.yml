sources:
  - name: results
    tables:
      - name: loss_flows
        description: >-
          One row for each programme, scenario and quarter, for today's loans and for 1 of new
          lending. These are the lender's own part of the losses, which the budget is made from.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: lending, data_type: varchar, description: '{{ doc("flow_lending") }}'}
          - {name: quarter, data_type: integer, description: '{{ doc("path_quarter") }}'}
          - {name: losses, data_type: double, description: '{{ doc("flow_losses") }}'}
          - {name: defaults, data_type: double, description: '{{ doc("flow_defaults") }}'}
          - {name: performing, data_type: double, description: '{{ doc("path_balance") }}'}
          - {name: workout_losses, data_type: double, description: '{{ doc("workout_losses") }}'}
          - {name: workout_balance, data_type: double, description: '{{ doc("workout_balance") }}'}
          - {name: lagged_losses, data_type: double, description: '{{ doc("lagged_losses") }}'}
          - {name: recovery_share, data_type: double, description: '{{ doc("flow_recovery_share") }}'}
          - {name: default_response, data_type: double, description: '{{ doc("default_response") }}'}
          - {name: lgd_response, data_type: double, description: '{{ doc("lgd_response") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: budget
        description: >-
          One row for each scenario, quarter ahead and programme, with new lending, in the lender's
          own currency. The scenario weighted is the mean of the others.
        columns:
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: quarter, data_type: integer, description: '{{ doc("path_quarter") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: opening_balance, data_type: double, description: '{{ doc("budget_opening_balance") }}'}
          - {name: new_lending, data_type: double, description: '{{ doc("budget_new_lending") }}'}
          - {name: repayments, data_type: double, description: '{{ doc("budget_repayments") }}'}
          - {name: charge_offs, data_type: double, description: '{{ doc("budget_charge_offs") }}'}
          - {name: recoveries, data_type: double, description: '{{ doc("budget_recoveries") }}'}
          - {name: closing_balance, data_type: double, description: '{{ doc("budget_closing_balance") }}'}
          - {name: provision, data_type: double, description: '{{ doc("budget_provision") }}'}
          - {name: allowance, data_type: double, description: '{{ doc("budget_allowance") }}'}
          - {name: in_default, data_type: double, description: '{{ doc("budget_in_default") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: capital_position
        description: >-
          One row, with the lender's capital and income today, if those are known.
        columns:
          - {name: common_equity, data_type: double, description: '{{ doc("position_common_equity") }}'}
          - {name: tier1_capital, data_type: double, description: '{{ doc("position_tier1_capital") }}'}
          - {name: assets, data_type: double, description: '{{ doc("position_assets") }}'}
          - {name: risk_weighted_assets, data_type: double, description: '{{ doc("position_risk_weighted_assets") }}'}
          - {name: income, data_type: double, description: '{{ doc("position_income") }}'}
          - {name: tax_rate, data_type: double, description: '{{ doc("position_tax_rate") }}'}
          - {name: dividends, data_type: double, description: '{{ doc("position_dividends") }}'}
          - {name: minimum_cet1_pct, data_type: double, description: '{{ doc("position_minimum_cet1_pct") }}'}
          - {name: minimum_leverage_pct, data_type: double, description: '{{ doc("position_minimum_leverage_pct") }}'}
          - {name: cet1_ratio_pct, data_type: double, description: '{{ doc("cet1_ratio_pct") }}'}
          - {name: leverage_ratio_pct, data_type: double, description: '{{ doc("leverage_ratio_pct") }}'}
          - {name: source, data_type: varchar, description: '{{ doc("position_source") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: capital_paths
        description: >-
          One row for each scenario and quarter of the budget, with the lender's capital at its end.
        columns:
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: quarter, data_type: integer, description: '{{ doc("path_quarter") }}'}
          - {name: capital, data_type: double, description: '{{ doc("position_common_equity") }}'}
          - {name: risk_weighted_assets, data_type: double, description: '{{ doc("position_risk_weighted_assets") }}'}
          - {name: cet1_ratio_pct, data_type: double, description: '{{ doc("cet1_ratio_pct") }}'}
          - {name: leverage_ratio_pct, data_type: double, description: '{{ doc("leverage_ratio_pct") }}'}
          - {name: headroom_pct, data_type: double, description: '{{ doc("headroom_pct") }}'}
          - {name: provision, data_type: double, description: '{{ doc("budget_provision") }}'}
          - {name: net_income, data_type: double, description: '{{ doc("path_net_income") }}'}
          - {name: assets, data_type: double, description: '{{ doc("position_assets") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: risk_weights
        description: >-
          One row for each programme, with its live loans' risk-weighted assets by both approaches.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: balance, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: undrawn, data_type: double, description: '{{ doc("undrawn_commitment") }}'}
          - {name: standardised, data_type: double, description: '{{ doc("standardised_assets") }}'}
          - {name: irb, data_type: double, description: '{{ doc("irb_assets") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: reverse_stress
        description: >-
          One row, with the slump that takes the lender to one of its minimum ratios.
        columns:
          - {name: is_reached, data_type: boolean, description: '{{ doc("slump_is_reached") }}'}
          - {name: depth, data_type: double, description: '{{ doc("slump_depth") }}'}
          - {name: unemployment_rise_pct, data_type: double, description: '{{ doc("slump_unemployment") }}'}
          - {name: house_price_fall_pct, data_type: double, description: '{{ doc("slump_houses") }}'}
          - {name: property_price_fall_pct, data_type: double, description: '{{ doc("slump_property") }}'}
          - {name: provisions, data_type: double, description: '{{ doc("slump_provisions") }}'}
          - {name: quarter, data_type: integer, description: '{{ doc("slump_quarter") }}'}
          - {name: cet1_ratio_pct, data_type: double, description: '{{ doc("cet1_ratio_pct") }}'}
          - {name: leverage_ratio_pct, data_type: double, description: '{{ doc("leverage_ratio_pct") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: concentrations
        description: >-
          One row for each of the 1,000 largest borrowers, sectors, states, types of loan,
          programmes and values of a kept column.
        columns:
          - {name: dimension, data_type: varchar, description: '{{ doc("concentration_dimension") }}'}
          - {name: bucket, data_type: varchar, description: '{{ doc("concentration_bucket") }}'}
          - {name: loans, data_type: bigint, description: '{{ doc("loans") }}'}
          - {name: exposure, data_type: double, description: '{{ doc("concentration_exposure") }}'}
          - {name: loans_pct, data_type: double, description: '{{ doc("loans_pct") }}'}
          - {name: capital_pct, data_type: double, description: '{{ doc("capital_pct") }}'}
          - {name: expected_loss, data_type: double, description: '{{ doc("concentration_loss") }}'}
          - {name: tail_pct, data_type: double, description: '{{ doc("tail_pct") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: limits
        description: >-
          For each limit, one row for each thing that is over it, or else for the one that is
          nearest.
        columns:
          - {name: set_by, data_type: varchar, description: '{{ doc("limit_set_by") }}'}
          - {name: dimension, data_type: varchar, description: '{{ doc("concentration_dimension") }}'}
          - {name: bucket, data_type: varchar, description: '{{ doc("concentration_bucket") }}'}
          - {name: exposure, data_type: double, description: '{{ doc("limit_exposure") }}'}
          - {name: measure, data_type: varchar, description: '{{ doc("limit_measure") }}'}
          - {name: value, data_type: double, description: '{{ doc("limit_value") }}'}
          - {name: most, data_type: double, description: '{{ doc("limit_most") }}'}
          - {name: is_breached, data_type: boolean, description: '{{ doc("limit_is_breached") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: loan_watch_list
        description: >-
          One row for each of the 1,000 loans whose risk has risen most since the last earlier
          close.
        columns:
          - {name: position, data_type: integer, description: '{{ doc("watch_position") }}'}
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: line_id, data_type: varchar, description: '{{ doc("line_id") }}'}
          - {name: borrower_id, data_type: varchar, description: '{{ doc("borrower_id") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: balance, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: rise, data_type: double, description: '{{ doc("watch_rise") }}'}
          - {name: pd_1y, data_type: double, description: '{{ doc("weighted_pd_1y") }}'}
          - {name: pd_1y_then, data_type: double, description: '{{ doc("watch_then") }}'}
          - {name: coverage, data_type: double, description: '{{ doc("watch_coverage") }}'}
          - {name: coverage_then, data_type: double, description: '{{ doc("watch_then") }}'}
          - {name: risk_rating, data_type: varchar, description: '{{ doc("risk_rating") }}'}
          - {name: risk_rating_then, data_type: varchar, description: '{{ doc("watch_then") }}'}
          - {name: ageing, data_type: varchar, description: '{{ doc("ageing_band") }}'}
          - {name: ageing_then, data_type: varchar, description: '{{ doc("watch_then") }}'}
          - {name: since_date, data_type: date, description: '{{ doc("watch_since") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
