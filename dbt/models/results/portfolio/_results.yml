# Python creates these tables from the types given here.
sources:
  - name: results
    tables:
      - name: coefficients
        description: >-
          One row for each term of each fitted model.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: family, data_type: varchar, description: '{{ doc("family") }}'}
          - {name: model, data_type: varchar, description: '{{ doc("model") }}'}
          - {name: protocol, data_type: varchar, description: '{{ doc("protocol") }}'}
          - {name: term, data_type: varchar, description: '{{ doc("term") }}'}
          - {name: estimate, data_type: double, description: '{{ doc("estimate") }}'}
          - {name: standard_error, data_type: double, description: '{{ doc("standard_error") }}'}
          - {name: p_value, data_type: double, description: '{{ doc("p_value") }}'}
          - {name: hazard_ratio, data_type: double, description: '{{ doc("hazard_ratio") }}'}
          - {name: is_challenger, data_type: boolean, description: '{{ doc("is_challenger") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: metrics
        description: >-
          One row for each model, validation split and metric, pooled over a book's programmes. Out
          of time, the PD and LGD in use and their rivals also have rows for each programme.
        columns:
          - {name: family, data_type: varchar, description: '{{ doc("family") }}'}
          - {name: model, data_type: varchar, description: '{{ doc("model") }}'}
          - {name: protocol, data_type: varchar, description: '{{ doc("protocol") }}'}
          - {name: split, data_type: varchar, description: '{{ doc("split") }}'}
          - {name: metric, data_type: varchar, description: '{{ doc("metric") }}'}
          - {name: value, data_type: double, description: '{{ doc("metric_value") }}'}
          - {name: ci_low, data_type: double, description: '{{ doc("metric_low") }}'}
          - {name: ci_high, data_type: double, description: '{{ doc("metric_high") }}'}
          - {name: is_challenger, data_type: boolean, description: '{{ doc("is_challenger") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("tested_program") }}'}

      - name: challenger_runs
        description: >-
          One row, if the challengers' results are present: what they were computed from.
        columns:
          - {name: data_hash, data_type: varchar, description: '{{ doc("data_hash") }}'}
          - {name: settings, data_type: varchar, description: '{{ doc("settings") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: risk_measures
        description: >-
          One row for each book, scenario, horizon, measure and level.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: measure, data_type: varchar, description: '{{ doc("measure") }}'}
          - {name: level, data_type: double, description: '{{ doc("level") }}'}
          - {name: value, data_type: double, description: '{{ doc("measure_value") }}'}
          - {name: ci_low, data_type: double, description: '{{ doc("ci_low") }}'}
          - {name: ci_high, data_type: double, description: '{{ doc("ci_high") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: tranches
        description: >-
          One row for each book, scenario, horizon and tranche.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: attachment, data_type: double, description: '{{ doc("attachment") }}'}
          - {name: detachment, data_type: double, description: '{{ doc("detachment") }}'}
          - {name: expected_loss, data_type: double, description: '{{ doc("tranche_expected_loss") }}'}
          - {name: hit_probability, data_type: double, description: '{{ doc("hit_probability") }}'}
          - {name: wipe_out_probability, data_type: double, description: '{{ doc("wipe_out_probability") }}'}
          - {name: break_even_spread, data_type: double, description: '{{ doc("break_even_spread") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: loss_distribution
        description: >-
          One row for each book, scenario, horizon and bin of the simulated loss.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: loss_from, data_type: double, description: '{{ doc("loss_from") }}'}
          - {name: loss_to, data_type: double, description: '{{ doc("loss_to") }}'}
          - {name: probability, data_type: double, description: '{{ doc("probability") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: state_sensitivities
        description: >-
          One row for each state with enough history to fit how it follows the nation.
        columns:
          - {name: state, data_type: varchar, description: '{{ doc("state") }}'}
          - {name: unemployment_beta, data_type: double, description: '{{ doc("unemployment_beta") }}'}
          - {name: house_price_beta, data_type: double, description: '{{ doc("house_price_beta") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: reserves
        description: >-
          One row for each book, scenario, vintage and stage, with the sums over its lines.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: vintage, data_type: integer, description: '{{ doc("vintage") }}'}
          - {name: stage, data_type: integer, description: '{{ doc("stage") }}'}
          - {name: loans, data_type: bigint, description: '{{ doc("loans") }}'}
          - {name: exposure, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: stress_loss, data_type: double, description: '{{ doc("stress_loss") }}'}
          - {name: ecl_12m, data_type: double, description: '{{ doc("ecl_12m") }}'}
          - {name: ecl_lifetime, data_type: double, description: '{{ doc("ecl_lifetime") }}'}
          - {name: ifrs9_allowance, data_type: double, description: '{{ doc("ifrs9_allowance") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: guaranteed_ecl, data_type: double, description: '{{ doc("guaranteed_ecl") }}'}

      - name: candidate_reserves
        description: >-
          One row for each programme and PD model in use, with the weighted reserve had that model
          stood alone.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: model, data_type: varchar, description: '{{ doc("model") }}'}
          - {name: weight, data_type: double, description: '{{ doc("candidate_weight") }}'}
          - {name: ecl_lifetime, data_type: double, description: '{{ doc("ecl_lifetime") }}'}
          - {name: ecl_low, data_type: double, description: '{{ doc("ecl_range") }}'}
          - {name: ecl_high, data_type: double, description: '{{ doc("ecl_range") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: guarantees
        description: >-
          One row for each loss of a book that has guarantees, before and after them.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: measure, data_type: varchar, description: '{{ doc("guarantee_measure") }}'}
          - {name: level, data_type: double, description: '{{ doc("level") }}'}
          - {name: before_guarantees, data_type: double, description: '{{ doc("before_guarantees") }}'}
          - {name: after_guarantees, data_type: double, description: '{{ doc("after_guarantees") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: reconciliation
        description: >-
          One row for each book and step from the balances in its files to the reserved exposure.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: position, data_type: integer, description: '{{ doc("reconciliation_position") }}'}
          - {name: step, data_type: varchar, description: '{{ doc("reconciliation_step") }}'}
          - {name: loans, data_type: bigint, description: '{{ doc("reconciliation_lines") }}'}
          - {name: amount, data_type: 'decimal(28, 2)', description: '{{ doc("reconciliation_amount") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: account, data_type: varchar, description: '{{ doc("tied_account") }}'}

      - name: simulations
        description: >-
          One row for each book, scenario and horizon, with the dependence that it was simulated
          with.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: paths, data_type: bigint, description: '{{ doc("paths") }}'}
          - {name: correlation_source, data_type: varchar, description: '{{ doc("correlation_source") }}'}
          - {name: correlation, data_type: double, description: '{{ doc("correlation") }}'}
          - {name: sector_correlation, data_type: double, description: '{{ doc("sector_correlation") }}'}
          - {name: region_correlation, data_type: double, description: '{{ doc("region_correlation") }}'}
          - {name: macro_volatility, data_type: double, description: '{{ doc("macro_volatility") }}'}
          - name: loans_by_moments
            data_type: bigint
            description: >-
              Small lines that were drawn together, from their mean and variance given the factors.
              0 where every line was drawn exactly.
          - name: expected_loss_by_moments
            data_type: double
            description: The part of the expected loss that those small lines have, in currency.
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: risk_curves
        description: >-
          One row for each book, scenario, horizon, measure and level from 90% to 99.99%.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: measure, data_type: varchar, description: '{{ doc("measure") }}'}
          - {name: level, data_type: double, description: '{{ doc("level") }}'}
          - {name: value, data_type: double, description: '{{ doc("measure_value") }}'}
          - {name: ci_low, data_type: double, description: '{{ doc("ci_low") }}'}
          - {name: ci_high, data_type: double, description: '{{ doc("ci_high") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: tranche_distribution
        description: >-
          One row for each book, scenario, horizon, tranche and share of it that may be lost.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: attachment, data_type: double, description: '{{ doc("attachment") }}'}
          - {name: detachment, data_type: double, description: '{{ doc("detachment") }}'}
          - {name: loss_share, data_type: double, description: '{{ doc("loss_share") }}'}
          - {name: exceedance_probability, data_type: double, description: '{{ doc("exceedance_probability") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: contributions
        description: >-
          One row for each book, horizon and vintage, state, sector or programme, with its part of
          the unconditional expected shortfall.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: level, data_type: double, description: '{{ doc("level") }}'}
          - {name: dimension, data_type: varchar, description: '{{ doc("contribution_dimension") }}'}
          - {name: bucket, data_type: varchar, description: '{{ doc("bucket") }}'}
          - {name: loans, data_type: bigint, description: '{{ doc("loans") }}'}
          - {name: exposure, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: expected_loss, data_type: double, description: '{{ doc("horizon_expected_loss") }}'}
          - {name: es_contribution, data_type: double, description: '{{ doc("es_contribution") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: loss_paths
        description: >-
          One row for each book, scenario and quarter ahead, with no new lending. The first nine
          quarters' losses add up to the stress loss.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: quarter, data_type: integer, description: '{{ doc("path_quarter") }}'}
          - {name: defaults, data_type: double, description: '{{ doc("path_defaults") }}'}
          - {name: charge_offs, data_type: double, description: '{{ doc("path_charge_offs") }}'}
          - {name: balance, data_type: double, description: '{{ doc("path_balance") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: losses, data_type: double, description: '{{ doc("path_losses") }}'}
          - {name: recoveries, data_type: double, description: '{{ doc("path_recoveries") }}'}

      - name: capital
        description: >-
          One row for each book and Basel exposure class, with the sums over its lines.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: exposure_class, data_type: varchar, description: '{{ doc("exposure_class") }}'}
          - {name: loans, data_type: bigint, description: '{{ doc("loans") }}'}
          - {name: regulatory_ead, data_type: double, description: '{{ doc("regulatory_ead") }}'}
          - {name: capital, data_type: double, description: '{{ doc("capital") }}'}
          - {name: risk_weighted_assets, data_type: double, description: '{{ doc("risk_weighted_assets") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
